"""Threads that repeat a step for as long as the process serves."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

import structlog

from brimcast_service.store.outages import UNAVAILABLE, log_unavailable

log = structlog.get_logger()


class Background:
    """Repeats a step on a thread, from the moment that it is made. Nothing that the step raises ends the thread.

    The step returns True if there is more to do at once. Otherwise the next comes after a nudge or `pause_seconds`,
    but no sooner than `shortest_seconds` after the last began.
    """

    def __init__(
        self,
        name: str,
        step: Callable[[], bool | None],
        pause_seconds: float | None,
        prepare: Callable[[], None] | None = None,
        shortest_seconds: float = 0,
    ) -> None:
        self.name = name
        self._step = step
        self._pause_seconds = pause_seconds
        self._prepare = prepare
        self._shortest_seconds = shortest_seconds
        self._nudged = threading.Event()
        self._is_stopping = False
        self._thread = threading.Thread(target=self._loop, name=name, daemon=True)
        self._thread.start()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def nudge(self) -> None:
        """End the pause."""
        self._nudged.set()

    def begin_to_stop(self) -> None:
        self._is_stopping = True
        self.nudge()

    def stop(self, timeout: float | None = None) -> None:
        """Wait for the step that has begun, and start no other."""
        self.begin_to_stop()
        self._thread.join(timeout)

    def _loop(self) -> None:
        if self._prepare is not None:
            self._prepare()
        while not self._is_stopping:
            has_more, earliest = False, time.monotonic() + self._shortest_seconds
            # Even reporting a failure can fail, as when memory is short.
            with suppress(BaseException):
                has_more = self._reported_step()
            if not has_more:
                self._nudged.wait(self._pause_seconds)
                time.sleep(max(0, earliest - time.monotonic()))
                self._nudged.clear()

    def _reported_step(self) -> bool:
        try:
            return bool(self._step())
        except UNAVAILABLE as error:
            log_unavailable(error)
        except BaseException:
            log.exception(f"{self.name}_failed")
        return False
