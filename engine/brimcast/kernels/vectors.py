"""Small vector and matrix routines. At these sizes a call to BLAS costs more than the arithmetic."""

import math

from brimcast.arrays import Floats
from brimcast.kernels.compiler import inline, kernel, reduction

_SMALLEST_PIVOT = 1e-12


@inline
def padded(length: int) -> int:
    """A whole number of vectors, since a scalar remainder costs as much as the rest."""
    return (length + 31) // 32 * 32


@reduction
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@reduction
def weighted_dot(weights: Floats, left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(weights)):
        total += weights[i] * left[i] * right[i]
    return total


@inline
def fill(target: Floats, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@inline
def copy(target: Floats, source: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@inline
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@inline
def add_product(target: Floats, left: Floats, right: Floats) -> None:
    for i in range(len(target)):
        target[i] += left[i] * right[i]


@kernel
def factorise(matrix: Floats, size: int) -> bool:
    """Overwrite the first `size` rows' lower triangle with its Cholesky factor, whose diagonal is kept as reciprocals.

    False where the matrix is not positive definite.
    """
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = rest * matrix[j, j]
            elif rest > _SMALLEST_PIVOT * matrix[i, i] and rest > 0.0:
                matrix[i, i] = 1.0 / math.sqrt(rest)
            else:
                return False
    return True


@kernel
def solve_positive(matrix: Floats, target: Floats, solution: Floats) -> bool:
    """Solve by Cholesky, overwriting the lower triangle. False where the matrix is not positive definite."""
    size = len(target)
    if not factorise(matrix, size):
        return False
    for i in range(size):
        rest = target[i]
        for k in range(i):
            rest -= matrix[i, k] * solution[k]
        solution[i] = rest * matrix[i, i]
    for i in range(size - 1, -1, -1):
        rest = solution[i]
        for k in range(i + 1, size):
            rest -= matrix[k, i] * solution[k]
        solution[i] = rest * matrix[i, i]
    return True


@inline
def leave_out(unknown: int, matrix: Floats, target: Floats) -> None:
    """Change a symmetric system so that this unknown comes out as zero, and the others as if it were not there."""
    for i in range(len(target)):
        matrix[unknown, i] = matrix[i, unknown] = 0.0
    matrix[unknown, unknown] = 1.0
    target[unknown] = 0.0
