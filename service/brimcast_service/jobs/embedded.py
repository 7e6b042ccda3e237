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
    def __init__(self, backend: Backend) -> None:
        self._backend, self._stopping = backend, False
        self._signals = [threading.Event() for _ in range(backend.settings.job_threads or core_count())]
        self._threads = [
            threading.Thread(target=self._work, args=(signal,), name="jobs", daemon=True) for signal in self._signals
        ]
        for thread in self._threads:
            thread.start()

    def wake(self, ready_chunks: int) -> None:
        for signal in self._signals if ready_chunks else ():
            signal.set()

    def broker_status(self) -> BrokerStatus:
        return "none"

    def stop(self) -> None:
        """Chunks that have begun are finished and stored. The rest wait in the database."""
        self._stopping = True
        self.wake(1)
        for thread in self._threads:
            thread.join()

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
