"""Orbits of the maps that drive βARC.

A map doubles a rounding error at about every step. So these use the C library's `pow` and round each operation on
its own, as other programs do, and their orbits then agree.
"""

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.compiler import unfused_entry

MULTIPLICATIVE, PIECEWISE_LINEAR, LOGISTIC, MANNEVILLE_POMEAU = range(4)


@unfused_entry
def orbits(kind: int, parameters: Floats, start: float, length: int) -> Floats:
    """The first `length` points of the orbit from `start`: a row for each value of the map's parameter."""
    out = np.zeros((len(parameters), length))
    points = np.zeros(len(parameters))
    for i in range(len(points)):
        points[i] = start
    for t in range(length):
        for i in range(len(points)):
            out[i, t] = points[i]
        for i in range(len(points)):
            x, theta = points[i], parameters[i]
            if kind == PIECEWISE_LINEAR:
                points[i] = x / theta if x < theta else theta * (x - theta) / (1.0 - theta)
            elif kind == LOGISTIC:
                points[i] = theta * x * (1.0 - x)
            else:
                grown = theta * x if kind == MULTIPLICATIVE else x + x ** (1.0 + theta)
                points[i] = grown - np.floor(grown)
    return out
