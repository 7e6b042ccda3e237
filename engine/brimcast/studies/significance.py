"""Whether a test by replications has enough of them to reject at all."""

from brimcast.errors import Notice

# A verdict rejects where a p-value is under one in this many, which is 5%.
_ONE_IN = 20


def too_few_replications(kept: int, tests: int = 1) -> list[Notice]:
    """A warning where the smallest possible p-value, 1 / (kept + 1), is not under 5% shared among so many tests."""
    needed = _ONE_IN * tests
    if kept >= needed:
        return []
    level = "5%" if tests == 1 else f"5% shared among {tests} tests"
    message = (
        f"With {kept} usable replications no p-value can be under {1 / (kept + 1):.3g}, so nothing can be rejected at"
        f" {level}, whatever the readings. Use at least {needed} replications."
    )
    return [Notice(code="too_few_replications", message=message)]
