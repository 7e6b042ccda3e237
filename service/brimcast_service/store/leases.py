"""Keeping a lease while its work goes on."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from brimcast_service.store.outages import UNAVAILABLE

_RENEWALS_PER_LEASE = 4


@contextmanager
def kept_alive(renew: Callable[[], None], lease_seconds: float) -> Iterator[None]:
    """Renew a lease from another thread for as long as the block runs."""
    finished = threading.Event()

    def keep_renewing() -> None:
        while not finished.wait(lease_seconds / _RENEWALS_PER_LEASE):
            with suppress(*UNAVAILABLE):
                renew()

    threading.Thread(target=keep_renewing, name="lease", daemon=True).start()
    try:
        yield
    finally:
        finished.set()
