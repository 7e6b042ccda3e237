"""Keeping the MA side invertible: each factor's reflection coefficients must lie inside (−1, 1), and so must 2d."""

import math

from brimcast.arrays import Floats, Integers
from brimcast.kernels.arma.layout import Structure, feeds_back_data, largest, positions
from brimcast.kernels.compiler import inline, kernel
from brimcast.kernels.vectors import fill

# Where 1 − κ² is no more than this, the polynomial counts as not invertible.
_LEAST_ROOM = 1e-12


@kernel
def factor_barrier(lags: Integers, coefficients: Floats, steps: Floats) -> float:
    """−Σ log(1 − κ²) over the reflection coefficients κ, or infinity where the polynomial is not invertible.

    `steps` has room for 1 + len(lags) rows by 1 + the largest lag. Row 0 is left holding κ, the rest its derivatives.
    """
    for row in range(1 + len(lags)):
        fill(steps[row], 0.0)
    for j, lag in enumerate(lags):
        steps[0, lag] = coefficients[j]
        steps[1 + j, lag] = 1.0
    total = 0.0
    for order in range(largest(lags), 0, -1):
        reflection = steps[0, order]
        room = 1.0 - reflection * reflection
        if not room > _LEAST_ROOM:
            return math.inf
        total -= math.log(room)
        # Levinson's recursion backwards, on a coefficient and its mirror image at once.
        for i in range(1, order // 2 + 1):
            near, far = steps[0, i], steps[0, order - i]
            new_near, new_far = (near - reflection * far) / room, (far - reflection * near) / room
            steps[0, i], steps[0, order - i] = new_near, new_far
            # The same step, differentiated by each MA parameter.
            for row in range(1, 1 + len(lags)):
                d_kappa, d_near, d_far = steps[row, order], steps[row, i], steps[row, order - i]
                steps[row, i] = (d_near - reflection * d_far + d_kappa * (2 * reflection * new_near - far)) / room
                steps[row, order - i] = (
                    d_far - reflection * d_near + d_kappa * (2 * reflection * new_far - near)
                ) / room
    return total


@inline
def _derivatives(reflection: float) -> tuple[float, float]:
    """The first two derivatives of −log(1 − κ²)."""
    room = 1.0 - reflection * reflection
    return 2.0 * reflection / room, 2.0 * (1.0 + reflection * reflection) / (room * room)


@kernel
def _add_factor_barrier(
    lags: Integers, steps: Floats, weight: float, first: int, score: Floats, information: Floats
) -> None:
    for order in range(1, 1 + largest(lags)):
        gradient, curvature = _derivatives(steps[0, order])
        for i in range(len(lags)):
            score[first + i] -= weight * gradient * steps[1 + i, order]
            for j in range(len(lags)):
                information[first + i, first + j] += weight * curvature * steps[1 + i, order] * steps[1 + j, order]


@inline
def barrier(structure: Structure, parameters: Floats, steps: Floats) -> float:
    """The barrier of the whole MA side. `steps` holds a table for the regular factor and one for the seasonal."""
    if feeds_back_data(structure):
        # The link's slope scales each coefficient there, so the roots tell nothing.
        return 0.0
    at = positions(structure)
    total = factor_barrier(structure.ma.lags, parameters[at.ma :], steps[0])
    total += factor_barrier(structure.ma.seasonal_lags, parameters[at.seasonal_ma :], steps[1])
    if structure.long_memory:
        room = 1.0 - (2.0 * parameters[at.d]) ** 2
        total += -math.log(room) if room > _LEAST_ROOM else math.inf
    return total


@kernel
def add_barrier(
    structure: Structure, parameters: Floats, steps: Floats, weight: float, score: Floats, information: Floats
) -> None:
    """Add the barrier's gradient and Gauss-Newton curvature. Call `barrier` first."""
    at = positions(structure)
    _add_factor_barrier(structure.ma.lags, steps[0], weight, at.ma, score, information)
    _add_factor_barrier(structure.ma.seasonal_lags, steps[1], weight, at.seasonal_ma, score, information)
    if structure.long_memory:
        gradient, curvature = _derivatives(2.0 * parameters[at.d])
        score[at.d] -= 2.0 * weight * gradient
        information[at.d, at.d] += 4.0 * weight * curvature
