"""Small jobs for a Cholesky factor, where NumPy's calls would cost many times the arithmetic."""

import math

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.compiler import entry
from brimcast.kernels.vectors import dot, factorise, fill


@entry
def nested_deviances(rows: Floats) -> Floats:
    """n·log(residual sum) for the last row regressed on an intercept and the first 0, 1, … of the other rows.

    The rows are centred in place.
    """
    size, count = rows.shape
    gram, ones = np.zeros((size, size)), np.zeros(count)
    fill(ones, 1.0)
    for i in range(size):
        row = rows[i]
        mean = dot(row, ones) / count
        for t in range(count):
            row[t] -= mean
        for j in range(i + 1):
            gram[i, j] = dot(row, rows[j])
        # The slight ridge lets collinear rows through.
        gram[i, i] = gram[i, i] * (1 + 1e-10) + 1e-20
    factorise(gram, size)
    # The factor's last row holds what each row in turn explains of the target, and then what is left.
    deviances = np.zeros(size)
    residual_sum = 1.0 / gram[-1, -1] ** 2
    for j in range(size - 1, -1, -1):
        deviances[j] = count * math.log(residual_sum)
        residual_sum += gram[-1, j - 1] ** 2
    return deviances


@entry
def inverse_root(matrix: Floats) -> tuple[Floats, float]:
    """R such that R R' is the inverse of the matrix, and the largest variance inflation: infinite if there is no R."""
    size = len(matrix)
    factor, root = np.zeros((size, size)), np.zeros((size, size))
    for i in range(size):
        for j in range(size):
            factor[i, j] = matrix[i, j]
    if not factorise(factor, size):
        return root, math.inf
    inflation = 0.0
    for j in range(size):
        # Row j of R is column j of the factor's inverse.
        for i in range(j, size):
            rest = 1.0 if i == j else 0.0
            for k in range(j, i):
                rest -= factor[i, k] * root[j, k]
            root[j, i] = rest * factor[i, i]
        inflation = max(inflation, matrix[j, j] * dot(root[j], root[j]))
    return root, inflation
