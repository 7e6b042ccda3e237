"""Sharing one process's memory between the requests that it answers at once.

A request claims memory as it learns its sizes. Claims that fit in the budget go ahead. One request at a time may go
past it, so the largest allowed request can always run, and none waits for ever on another that also waits.
"""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from brimcast_service.errors import NoRoomError
from brimcast_service.settings import MEBIBYTE, variable

# A request that needs less takes no part in the budget. The number of threads bounds those.
_SMALL_BYTES = 8 * MEBIBYTE
_RETRY = {"Retry-After": "5"}
_current: ContextVar["Claim | None"] = ContextVar("memory", default=None)


class Budget:
    """Safe to share between threads."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._lock = threading.Lock()
        self._held: dict[Claim, int] = {}
        # In the order in which they first found no room.
        self._waiting: dict[Claim, None] = {}
        self._overdrawn: Claim | None = None

    def try_to_hold(self, claim: "Claim", size: int) -> bool:
        """Let the claim hold this much, or else put it in line."""
        with self._lock:
            if sum(self._held.values()) - self._held.get(claim, 0) + size > self._size and self._overdrawn is not claim:
                self._waiting.setdefault(claim)
                if self._overdrawn is not None or next(iter(self._waiting)) is not claim:
                    return False
                self._overdrawn = claim
            self._waiting.pop(claim, None)
            self._held[claim] = size
            return True

    @contextmanager
    def claim(self) -> Iterator["Claim"]:
        """A claim that `need` adds to, for as long as the block runs. Threads that the block starts share it."""
        claim = Claim(self)
        token = _current.set(claim)
        try:
            yield claim
        finally:
            _current.reset(token)
            self._release(claim)

    def _release(self, claim: "Claim") -> None:
        if claim is self._overdrawn:
            # A request's data may linger in cycles, as through an error's traceback.
            gc.collect()
        with self._lock:
            self._held.pop(claim, None)
            self._waiting.pop(claim, None)
            if claim is self._overdrawn:
                self._overdrawn = None


class Claim:
    """What one request needs: the most that it has asked for each purpose."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._parts: dict[str, int] = {}
        self.seconds_waited = 0.0

    @property
    def is_large(self) -> bool:
        return sum(self._parts.values()) >= _SMALL_BYTES

    def add(self, purpose: str, size: float) -> None:
        self._parts[purpose] = max(self._parts.get(purpose, 0), int(size))

    def try_to_hold(self) -> bool:
        return not self.is_large or self._budget.try_to_hold(self, sum(self._parts.values()))


def no_room() -> NoRoomError:
    message = (
        "Other large requests are using the server's memory. Try again shortly, or raise"
        f" {variable('request_memory_bytes')}."
    )
    return NoRoomError("memory_busy", message, _RETRY)


def need(purpose: str, size: float) -> None:
    """Claim memory for the request that is being answered, if any. Raises NoRoomError where it has to wait."""
    claim = _current.get()
    if claim is not None:
        claim.add(purpose, size)
        if not claim.try_to_hold():
            raise no_room()
