"""Logarithms and exponentials as branch-free polynomials. A call into the C library stops a loop vectorising."""

import math

import numpy as np

from brimcast.kernels.compiler import inline

# log 2 in two parts, so that multiples of the first are exact.
_LOG2_HIGH = 0.693147180369123816490
_LOG2_LOW = 1.90821492927058770002e-10
# Adding this rounds a number to a whole one, and leaves that in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_SMALLEST_NORMAL = 2.0**-1022

_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(13, 1, -1))
_ATANH_SERIES = tuple(2 / power for power in range(21, 1, -2))
_SINE_SERIES = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(19, 0, -2))


@inline
def horner(x: float, coefficients: tuple[float, ...]) -> float:
    """A polynomial at x, from an even number of coefficients, highest power first."""
    square = x * x
    # Odd and even powers are summed apart, so that the processor can work on both at once.
    odd, even = coefficients[0], coefficients[1]
    for i in range(2, len(coefficients), 2):
        odd, even = odd * square + coefficients[i], even * square + coefficients[i + 1]
    return odd * x + even


@inline
def clip(x: float, low: float, high: float) -> float:
    """x held between `low` and `high`. Unlike min and max, this lets NaN through."""
    raised = low if x < low else x
    return high if raised > high else raised


@inline
def _split_exp(x: float) -> tuple[float, float]:
    """exp(x) as scale · (1 + excess), with the scale a power of two."""
    held = clip(x, -708.0, 709.0)
    shifted = held * (1 / math.log(2.0)) + _ROUNDER
    power = shifted - _ROUNDER
    rest = held - power * _LOG2_HIGH - power * _LOG2_LOW
    # 2^power, made by writing the power into the exponent bits of a double.
    scale = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return scale, rest + rest * rest * horner(rest, _EXP_SERIES)


@inline
def exp(x: float) -> float:
    """e^x. It saturates at e^-708 and e^709, so it is never zero and never infinite."""
    scale, excess = _split_exp(x)
    return scale + scale * excess


@inline
def expm1(x: float) -> float:
    """e^x − 1, accurate near x = 0."""
    scale, excess = _split_exp(x)
    return (scale - 1.0) + scale * excess


@inline
def log(x: float) -> float:
    """The natural logarithm. Subnormal numbers count as zero."""
    # x = 2^power · fraction, with the fraction between √½ and √2. Then log(fraction) = 2·atanh(ratio).
    bits = np.float64(x).view(np.int64)
    power = (bits - _SQRT_HALF_BITS) >> 52
    fraction = np.int64(bits - (power << 52)).view(np.float64)
    ratio = (fraction - 1.0) / (fraction + 1.0)
    square = ratio * ratio
    tail = ratio * square * horner(square, _ATANH_SERIES) + power * _LOG2_LOW
    result = float(power * _LOG2_HIGH + (2.0 * ratio + tail))
    result = result if x < math.inf else x
    result = -math.inf if x < _SMALLEST_NORMAL else result
    return math.nan if x < 0.0 else result


@inline
def log1p(x: float) -> float:
    """log(1 + x), accurate near x = 0."""
    rounded = 1.0 + x
    return log(rounded) + (x - (rounded - 1.0)) / rounded


@inline
def log_probability(p: float, complement: float) -> float:
    """log p, taking the digits that p has lost near 1 from 1 − p."""
    lost = (1.0 - p) - complement
    return log(p) + (lost if p > 0.5 else 0.0)


@inline
def log1mexp(x: float) -> float:
    """log(1 − e^x) for negative x."""
    scale, excess = _split_exp(x)
    return log_probability((1.0 - scale) - scale * excess, scale + scale * excess)


@inline
def sine(angle: float) -> float:
    """The sine of an angle within ±π/2."""
    return angle * horner(angle * angle, _SINE_SERIES)
