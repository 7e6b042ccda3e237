"""Running jobs inside `brimcast serve`, on a thread for each core. The kernels release the GIL."""

import os
import sys
import threading
from contextlib import suppress
from functools import partial

from brimcast.studies.cores import core_count
from brimcast_service.jobs.background import Background
from brimcast_service.jobs.refresher import start_refresher
from brimcast_service.jobs.worker import take_turn
from brimcast_service.schemas.probes import BrokerStatus
from brimcast_service.store.backend import Backend

_NICENESS = 12


def _yield_to_requests() -> None:
    if sys.platform == "linux":
        # Here a thread has its own priority.
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _NICENESS)


class EmbeddedRunner:
    """Threads that sleep until they are woken, and then work until nothing is ready. One more refreshes assets."""

    def __init__(self, backend: Backend, count: int | None = None) -> None:
        count = count or backend.settings.job_threads or core_count()
        step = partial(take_turn, backend)
        self._runners = [Background("runner", step, None, _yield_to_requests) for _ in range(count)]
        self._threads = [*self._runners, start_refresher(backend, self._wake_runners)]

    def wake(self, ready: int) -> None:
        if ready > 0:
            for thread in self._threads:
                thread.nudge()

    def _wake_runners(self) -> None:
        for thread in self._runners:
            thread.nudge()

    def broker_status(self) -> BrokerStatus:
        return "none"

    def stop(self) -> None:
        """Wait until the chunks that have begun are finished and stored. The rest wait in the database."""
        for thread in self._threads:
            thread.begin_to_stop()
        for thread in self._threads:
            thread.stop()
