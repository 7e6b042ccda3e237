"""Between the parameters of a recursive model as users see them, and as the kernels estimate them.

A constant precision or shape is estimated as its logarithm, and an inflation as its log odds.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy import special

from brimcast.arrays import Floats
from brimcast.errors import InputError
from brimcast.kernels.arma.layout import LARGEST_DISPERSION

DISPERSIONS = ("precision", "shape")
INFLATIONS = ("inflation.zero", "inflation.one")
_SMALLEST_DISPERSION = 1e-6


def range_fault(values: Mapping[str, float]) -> str | None:
    """What is wrong with the first value that its parameter cannot take, or None."""
    for name, value in values.items():
        if name in DISPERSIONS and not _SMALLEST_DISPERSION <= value <= LARGEST_DISPERSION:
            return f"A precision or shape must lie between 1e-6 and 1e12, but this is {value:g}"
        if name in INFLATIONS and not 0 < value < 1:
            return f"{name} must lie strictly between 0 and 1, but this is {value:g}"
        if name == "d" and not abs(value) < 0.5:
            return f"d must lie strictly between −0.5 and 0.5, but this is {value:g}"
    return None


def to_estimates(values: Mapping[str, float], names: list[str], pointer: str) -> Floats:
    """The kernels' value for each name, or NaN where none is given. Raises InputError for one out of range."""
    fault = range_fault(values)
    if fault:
        raise InputError("invalid_parameter", f"{fault}.", pointer)
    estimates = np.array([values.get(name, math.nan) for name in names], dtype=np.float64)
    for i, name in enumerate(names):
        if name in DISPERSIONS:
            estimates[i] = math.log(estimates[i])
        elif name in INFLATIONS:
            estimates[i] = special.logit(estimates[i])
    return estimates


def from_estimates(estimates: Floats, names: list[str]) -> tuple[Floats, Floats]:
    """The reverse of `to_estimates`, and the derivative of each value by its estimate."""
    values, slopes = estimates.copy(), np.ones(len(names))
    for i, name in enumerate(names):
        if name in DISPERSIONS:
            values[i] = slopes[i] = math.exp(estimates[i])
        elif name in INFLATIONS:
            values[i] = special.expit(estimates[i])
            slopes[i] = values[i] * (1 - values[i])
    return values, slopes
