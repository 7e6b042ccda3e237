"""`brimcast serve`: one process, or a process for each core under a supervisor."""

import os
import socket
import sys
import tempfile
from functools import partial

import structlog

from brimcast.studies.cores import core_count
from brimcast_service.errors import SetupError
from brimcast_service.jobs.sweeper import Runner
from brimcast_service.serving import connections, startup
from brimcast_service.settings import Settings
from brimcast_service.store.backend import Backend

log = structlog.get_logger()
# Requests are mostly arithmetic, so more threads would add only memory and waiting.
_THREADS_PER_CORE = 3
_FEWEST_THREADS = 6
_KEPT_CONNECTIONS = 10


def serve(settings: Settings, host: str, port: int) -> None:
    """Serve the API until the process is told to stop."""
    from brimcast_service.api.access import is_loopback

    backend = startup.open_backend(settings)
    if not (is_loopback(host) or settings.allow_anonymous or backend.keys.any_exist()):
        raise SetupError(
            f"Listening on {host} would let anyone on the network in, since there is no API key. Create one"
            " with `brimcast keys create`, or pass --allow-anonymous behind a proxy that checks callers."
        )
    # Before the port opens, so that no request waits on the compiler.
    startup.load_kernels()
    processes = _process_count(settings)
    if processes == 1:
        # Meant for another program, it would mix that one's metrics with ours.
        os.environ.pop("PROMETHEUS_MULTIPROC_DIR", None)
        _serve_alone(backend, host, port)
        return
    backend.database.close()
    with tempfile.TemporaryDirectory(prefix="brimcast-metrics-", ignore_cleanup_errors=True) as folder:
        # The Prometheus client reads this as it is imported.
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        _serve_supervised(settings, host, port, processes)


def _process_count(settings: Settings) -> int:
    # Elsewhere there is no fork, or the system's libraries do not survive one.
    if sys.platform != "linux":
        return 1
    try:
        tempfile.gettempdir()
    except FileNotFoundError:
        log.warning("one_process", message="Several processes need a folder for their metrics. Make TMPDIR writable.")
        return 1
    return core_count() if settings.processes is None else settings.processes


def _thread_count(processes: int) -> int:
    return max(_FEWEST_THREADS, _THREADS_PER_CORE * core_count() // processes)


def _broker(settings: Settings) -> Runner | None:
    if settings.broker_url is None:
        return None
    # Celery is imported only where it is used.
    from brimcast_service.jobs.broker import Broker, celery_app

    return Broker(celery_app(settings.broker_url.get_secret_value()))


def _listen(host: str, port: int, processes: int) -> list[socket.socket]:
    listeners = connections.listen(host, port)
    shown_host = f"[{host}]" if ":" in host else host
    log.info("listening", url=f"http://{shown_host}:{listeners[0].getsockname()[1]}", processes=processes)
    return listeners


def _serve_alone(backend: Backend, host: str, port: int) -> None:
    from brimcast_service.api.app import create_app
    from brimcast_service.jobs.embedded import EmbeddedRunner

    runner = _broker(backend.settings)
    if runner is None:
        runner = EmbeddedRunner(backend)
    app = create_app(backend, runner, _thread_count(1))
    startup.freeze_heap()
    connections.serve_listeners(app, _listen(host, port, 1))


def _serve_supervised(settings: Settings, host: str, port: int, processes: int) -> None:
    from brimcast_service.api.app import create_app
    from brimcast_service.serving.job_process import JobProcesses
    from brimcast_service.serving.supervisor import Supervisor

    others = []
    runner = _broker(settings)
    if runner is None:
        runner = JobProcesses(settings, processes)
        others = runner.children
    # Neither has a connection or a thread yet, so each child can use its copy.
    backend = Backend(settings, kept_connections=max(2, _KEPT_CONNECTIONS // processes))
    app = create_app(backend, runner, _thread_count(processes))
    startup.freeze_heap()
    servers = [partial(connections.serve_channel, app)] * processes
    Supervisor(_listen(host, port, processes), servers, others).run()
