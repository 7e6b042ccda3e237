"""Draws from a multivariate normal law."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.compiler import entry
from brimcast.kernels.streams import normal_pair, open_stream
from brimcast.kernels.vectors import add_multiple, fill


@entry
def mirrored_normals(mean: Floats, root: Floats, pairs: int, seed: int) -> Floats:
    """Draws with covariance R R', one a row, in pairs that mirror each other about the mean. `pairs` is even."""
    normals, shifts = np.zeros((root.shape[1], pairs)), np.zeros(pairs)
    half = pairs // 2
    for k in range(len(normals)):
        first, second = normals[k, :half], normals[k, half:]
        for i in range(half):
            # Paths use the streams from 0 upwards.
            _, first[i], second[i] = normal_pair(open_stream(seed, -1 - k * half - i))
    draws = np.zeros((2 * pairs, len(mean)))
    for j in range(len(mean)):
        fill(shifts, 0.0)
        for k in range(len(normals)):
            add_multiple(shifts, root[j, k], normals[k])
        for i in range(pairs):
            draws[2 * i, j] = mean[j] + shifts[i]
            draws[2 * i + 1, j] = mean[j] - shifts[i]
    return draws
