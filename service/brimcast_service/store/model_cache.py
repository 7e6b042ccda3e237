"""Loaded models, kept for their next use."""

import threading
from collections import OrderedDict
from typing import Any

from brimcast_service.store.references import StoredModelRef

# A loaded model keeps up to about 100 numbers a step, so this is at most some 200 MB.
_CACHED_STEPS = 250_000
_STEPS_PER_ENTRY = 200


class ModelCache:
    """The models that were used last, up to a total length of their series. Safe to share between threads.

    The key is a version's identity, which changes with every write, so a stale model is never found.
    """

    def __init__(self) -> None:
        self._entries: OrderedDict[tuple[Any, ...], StoredModelRef] = OrderedDict()
        self._steps = 0
        self._lock = threading.Lock()

    def get(self, identity: tuple[Any, ...]) -> StoredModelRef | None:
        with self._lock:
            if identity not in self._entries:
                return None
            self._entries.move_to_end(identity)
            return self._entries[identity]

    def add(self, identity: tuple[Any, ...], loaded: StoredModelRef) -> None:
        with self._lock:
            if identity not in self._entries:
                self._entries[identity] = loaded
                self._steps += len(loaded.model.series) + _STEPS_PER_ENTRY
            while self._steps > _CACHED_STEPS and len(self._entries) > 1:
                _, oldest = self._entries.popitem(last=False)
                self._steps -= len(oldest.model.series) + _STEPS_PER_ENTRY
