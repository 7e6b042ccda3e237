"""Running jobs inside `brimcast serve`, on a thread for each core. The kernels release the GIL."""

import os
import sys
import threading
from contextlib import suppress
from functools import partial

from brimcast.studies.cores import core_count
from brimcast_service.jobs.background import Background
from brimcast_service.jobs.worker import run_next_chunk
from brimcast_service.schemas.probes import BrokerStatus
from brimcast_service.store.backend import Backend

_NICENESS = 12


def _yield_to_requests() -> None:
    if sys.platform == "linux":
        # Here a thread has its own priority.
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _NICENESS)


class EmbeddedRunner:
    """Threads that sleep until they are woken, and then run chunks until none is ready."""

    def __init__(self, backend: Backend) -> None:
        count = backend.settings.job_threads or core_count()
        step = partial(run_next_chunk, backend)
        self._threads = [Background("runner", step, None, _yield_to_requests) for _ in range(count)]

    def wake(self, ready_chunks: int) -> None:
        if ready_chunks > 0:
            for thread in self._threads:
                thread.nudge()

    def broker_status(self) -> BrokerStatus:
        return "none"

    def stop(self) -> None:
        """Wait until the chunks that have begun are finished and stored. The rest wait in the database."""
        for thread in self._threads:
            thread.begin_to_stop()
        for thread in self._threads:
            thread.stop()
