"""Running jobs inside `brimcast serve`, on a thread for each core. The kernels release the GIL."""

import os
import sys
import threading
from contextlib import suppress

import structlog

from brimcast.studies.cores import core_count
from brimcast_service.jobs.worker import run_next_chunk
from brimcast_service.schemas.probes import BrokerStatus
from brimcast_service.store.backend import Backend
from brimcast_service.store.database import UNAVAILABLE, log_unavailable

log = structlog.get_logger()
_NICENESS = 12


class EmbeddedRunner:
    """Threads that sleep until they are woken, and then run chunks until none is ready."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._stopping = False
        thread_count = backend.settings.job_threads or core_count()
        self._signals = [threading.Event() for _ in range(thread_count)]
        self._threads = [
            threading.Thread(target=self._work, args=(signal,), name="jobs", daemon=True) for signal in self._signals
        ]
        for thread in self._threads:
            thread.start()

    def wake(self, ready_chunks: int) -> None:
        if ready_chunks > 0:
            self._wake_all()

    def broker_status(self) -> BrokerStatus:
        return "none"

    def stop(self) -> None:
        """Wait until the chunks that have begun are finished and stored. The rest wait in the database."""
        self._stopping = True
        self._wake_all()
        for thread in self._threads:
            thread.join()

    def _wake_all(self) -> None:
        for signal in self._signals:
            signal.set()

    def _work(self, signal: threading.Event) -> None:
        if sys.platform == "linux":
            # Here a thread has its own priority, so requests can go before jobs.
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _NICENESS)
        while not self._stopping:
            signal.wait()
            signal.clear()
            try:
                while not self._stopping and run_next_chunk(self._backend):
                    pass
            except UNAVAILABLE as error:
                log_unavailable(error)
            except Exception:
                log.exception("runner_failed")
