"""Answering probes promptly while every request thread is busy."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from brimcast_service.errors import RETRY_SOON, NotReadyError
from brimcast_service.schemas.probes import Readiness

Result = TypeVar("Result")
# On a busy server the check waits for Python's global lock at every step, so after this long the last one answers.
_PATIENCE_SECONDS = 0.2
_LONGEST_CHECK_SECONDS = 10
_THREADS = 3


class Prober:
    """Threads that only probes use. They start on first use, so this may be made before a fork."""

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="probe")
        self._check: asyncio.Future[Readiness] | None = None
        self._check_began = 0.0
        self._last_check: asyncio.Future[Readiness] | None = None

    def run(self, work: Callable[[], Result]) -> asyncio.Future[Result]:
        return asyncio.wrap_future(self._threads.submit(work))

    async def readiness(self, check: Callable[[], Readiness]) -> Readiness:
        """What a check gives or raises, or if that is slow, what the one before it did. One runs at a time."""
        if self._check is None or self._check.done():
            self._last_check, self._check = self._check, self.run(check)
            self._check_began = time.monotonic()
        current, last = self._check, self._last_check
        deadline = self._check_began + _LONGEST_CHECK_SECONDS
        # A failure is not repeated unchecked, so that a server is ready as soon as it can be.
        was_ready = last is not None and last.exception() is None
        await asyncio.wait([current], timeout=_PATIENCE_SECONDS if was_ready else max(0, deadline - time.monotonic()))
        if current.done():
            return current.result()
        if last is not None and was_ready and time.monotonic() < deadline:
            return last.result()
        message = f"The database has not answered for {_LONGEST_CHECK_SECONDS} seconds. Check it and its network."
        raise NotReadyError("database_unavailable", message, RETRY_SOON)
