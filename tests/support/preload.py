"""Importing this does the slow part of a server's or a worker's start: the imports, and loading the kernels."""

import os
from importlib import import_module

# As the command does, and before NumPy reads it.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Not `api.app`, since a server must set the environment before it imports the Prometheus client.
for module in ("cli", "serving.server", "serving.worker", "jobs.celery_worker", "api.routes.assets"):
    import_module(f"brimcast_service.{module}")
import_module("brimcast.warmup").warm_up()
