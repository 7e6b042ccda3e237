"""Keeping the MA polynomial invertible: all its reflection coefficients must lie inside (−1, 1)."""

import math

from brimcast.arrays import Floats, Integers
from brimcast.kernels.compiler import kernel
from brimcast.kernels.vectors import fill

# Where 1 − κ² is no more than this, the polynomial counts as not invertible.
_LEAST_ROOM = 1e-12


@kernel
def barrier(lags: Integers, coefficients: Floats, steps: Floats) -> float:
    """−Σ log(1 − κ²) over the reflection coefficients κ, or infinity where the polynomial is not invertible.

    `steps` is 1 + len(lags) rows by 1 + the largest lag. Row 0 is left holding κ, and the rest its derivatives.
    """
    for row in range(len(steps)):
        fill(steps[row], 0.0)
    for j, lag in enumerate(lags):
        steps[0, lag] = coefficients[j]
        steps[1 + j, lag] = 1.0
    total = 0.0
    for order in range(steps.shape[1] - 1, 0, -1):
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
            for row in range(1, len(steps)):
                d_kappa, d_near, d_far = steps[row, order], steps[row, i], steps[row, order - i]
                steps[row, i] = (d_near - reflection * d_far + d_kappa * (2 * reflection * new_near - far)) / room
                steps[row, order - i] = (
                    d_far - reflection * d_near + d_kappa * (2 * reflection * new_far - near)
                ) / room
    return total


@kernel
def add_barrier(steps: Floats, weight: float, first: int, score: Floats, information: Floats) -> None:
    """Add the barrier's gradient and Gauss-Newton curvature for the MA parameters, which begin at `first`."""
    for order in range(1, steps.shape[1]):
        reflection = steps[0, order]
        room = 1.0 - reflection * reflection
        gradient = 2.0 * reflection / room
        curvature = 2.0 * (1.0 + reflection * reflection) / (room * room)
        for i in range(len(steps) - 1):
            score[first + i] -= weight * gradient * steps[1 + i, order]
            for j in range(len(steps) - 1):
                information[first + i, first + j] += weight * curvature * steps[1 + i, order] * steps[1 + j, order]
