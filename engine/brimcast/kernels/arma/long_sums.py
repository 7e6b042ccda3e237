"""Sums over the hundreds of lags of long memory, for one step after another.

Such a sum is limited by its loads. So every fourth step reads the far values once for itself and the next three, and
keeps their shares in `pending`. Each step then adds the few values that have come since. A row of coefficients must
have `SPARE_LAGS` zeros past its last lag.
"""

from brimcast.arrays import Floats
from brimcast.kernels.compiler import inline, reduction

_BLOCK = 4
SPARE_LAGS = _BLOCK - 1


@reduction
def _shifted_dots(values: Floats, weights: Floats) -> tuple[float, float, float, float]:
    """Σ values[i] · weights[i + shift], for the shifts 0 to 3."""
    first = second = third = fourth = 0.0
    for i in range(len(values)):
        first += values[i] * weights[i]
        second += values[i] * weights[i + 1]
        third += values[i] * weights[i + 2]
        fourth += values[i] * weights[i + 3]
    return first, second, third, fourth


@inline
def reverse(coefficients: Floats, backwards: Floats) -> None:
    """Put the coefficient of each lag at `backwards[-lag]`, so that they run the same way as past values."""
    for lag in range(1, len(coefficients)):
        backwards[-lag] = coefficients[lag]


@inline
def sum_of_past(backwards: Floats, values: Floats, t: int, start: int, pending: Floats) -> float:
    """Σ c_lag · values[t − lag]. Call it for every t in turn, from `start` up."""
    since = (t - start) % _BLOCK
    if since == 0:
        reach = min(t, len(backwards) - _BLOCK)
        shares = _shifted_dots(values[t - reach : t], backwards[-reach - SPARE_LAGS :])
        pending[3], pending[2], pending[1], pending[0] = shares
    total = pending[since]
    for lag in range(1, since + 1):
        total += backwards[-lag] * values[t - lag]
    return total


@inline
def sum_of_future(coefficients: Floats, values: Floats, t: int, pending: Floats) -> float:
    """Σ c_lag · values[t + lag]. Call it for every t in turn, from the last down."""
    since = (len(values) - 1 - t) % _BLOCK
    if since == 0:
        reach = len(coefficients) - _BLOCK
        pending[0], pending[1], pending[2], pending[3] = _shifted_dots(values[t + 1 : t + 1 + reach], coefficients[1:])
    total = pending[since]
    for lag in range(1, since + 1):
        total += coefficients[lag] * values[t + lag]
    return total
