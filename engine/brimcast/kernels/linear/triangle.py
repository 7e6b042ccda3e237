"""Least squares through the triangle R of a QR factorisation, which is built up a block of readings at a time.

Unlike the normal equations, this keeps its digits where lags are nearly collinear, as those of daily storage are.
"""

import math

from brimcast.arrays import Floats
from brimcast.kernels.compiler import kernel
from brimcast.kernels.vectors import add_multiple, dot, fill

# A block of this many readings stays in the processor's cache.
BLOCK = 256
# A row whose squares sum to less counts as zero, since its reciprocal would overflow.
_NEGLIGIBLE = 1e-280


@kernel
def absorb(
    triangle: Floats, rows: Floats, less_first_lag: Floats, is_used: Floats, factors: Floats, block: Floats
) -> None:
    """Fold the used rows, with each reading times its factor, into the triangle by Householder reflections.

    `less_first_lag` is 1 for each row that enters as its excess over row 1, the first lag, and otherwise 0.
    """
    size, count = rows.shape
    for start in range(0, count, block.shape[1]):
        width = min(block.shape[1], count - start)
        for j in range(size):
            source, first_lag, scales, target = rows[j, start:], rows[1, start:], factors[start:], block[j]
            taken, kept = less_first_lag[j], is_used[j]
            for i in range(width):
                target[i] = (source[i] - taken * first_lag[i]) * scales[i] * kept
            fill(target[width:], 0.0)
        for j in range(size):
            squares = dot(block[j], block[j])
            if squares < _NEGLIGIBLE:
                continue
            norm = math.copysign(math.sqrt(triangle[j, j] ** 2 + squares), triangle[j, j])
            head = triangle[j, j] + norm
            triangle[j, j] = -norm
            for k in range(j + 1, size):
                amount = (head * triangle[j, k] + dot(block[j], block[k])) / (norm * head)
                triangle[j, k] -= amount * head
                add_multiple(block[k], -amount, block[j])


@kernel
def solve_upper(triangle: Floats, vector: Floats) -> None:
    """Replace the vector v by the x of R x = v. An unused row gets 0."""
    for j in range(len(vector) - 1, -1, -1):
        rest = vector[j]
        for k in range(j + 1, len(vector)):
            rest -= triangle[j, k] * vector[k]
        vector[j] = rest / triangle[j, j] if triangle[j, j] != 0.0 else 0.0


@kernel
def solve_transposed(triangle: Floats, vector: Floats) -> None:
    """Replace the vector v by the x of R' x = v. An unused row gets 0."""
    for j in range(len(vector)):
        rest = vector[j]
        for k in range(j):
            rest -= triangle[k, j] * vector[k]
        vector[j] = rest / triangle[j, j] if triangle[j, j] != 0.0 else 0.0
