"""F(y) = 1 − (1 − y^ν)^b, with b set so that μ is the chosen quantile.

Shapes run into the thousands on daily data, where μ^ν underflows and b overflows. So everything goes through
L(s) = log(−log(1 − e^s)), which tends to s. `level` is log(−log(1 − quantile)), and log b = level − L(ν log μ).
"""

import math

from brimcast.kernels.compiler import inline
from brimcast.kernels.elementary import exp, expm1, log, log1mexp, log_probability
from brimcast.kernels.families import Terms
from brimcast.kernels.special import gamma_functions

_DIGAMMA_AT_2 = 1.0 - 0.5772156649015329
_TRIGAMMA_AT_2 = math.pi**2 / 6 - 1.0
# Past this, 1 − e^−x is 1 to double precision.
_FAR = 37.0
# How near b may come to a point where the information is 0/0.
_POLE_MARGIN = 1e-6


@inline
def level_of(quantile: float) -> float:
    return math.log(-math.log1p(-quantile))


@inline
def _log_hazard(s: float) -> tuple[float, float, float, float]:
    """L(s), L′(s), e^s / (1 − e^s) and −log(1 − e^s)."""
    held = -_FAR if s < -_FAR else s
    power, rest = exp(held), -expm1(held)
    hazard = -log_probability(rest, power)
    odds = power / rest
    return log(hazard) + (s - held), odds / hazard, odds, hazard


@inline
def _information(log_b: float) -> tuple[float, float]:
    """The expected information for log ν with itself, and with log b."""
    held = min(log_b, _FAR)
    b = exp(held)
    # The first result is 0/0 at b = 2, and the second at b = 1.
    b = b + 2.0 * _POLE_MARGIN if abs(b - 1.0) < _POLE_MARGIN or abs(b - 2.0) < _POLE_MARGIN else b
    _, digamma, trigamma = gamma_functions(b)
    excess = digamma + (log_b - held) - _DIGAMMA_AT_2
    alone = 1.0 + b / (b - 2.0) * (excess * excess - (trigamma - _TRIGAMMA_AT_2))
    return alone, -(b * excess + 1.0) / (b - 1.0)


@inline
def terms(
    log_y: float, inverse: tuple[float, float, float, float], shape: float, log_shape: float, level: float
) -> Terms:
    """One reading's log density, score and information.

    The density is differentiated by s = ν log μ and w = ν log y, and the chain rule then gives η and v.
    """
    location, complement, slope, bend = inverse
    s, w = shape * log_probability(location, complement), shape * log_y
    of_s, rate_s, odds_s, _ = _log_hazard(s)
    of_w, rate_w, odds_w, hazard_w = _log_hazard(w)
    log_b = level - of_s
    exponential = exp(log_b + of_w)
    density = log_shape + log_b + w - log_y - exponential + hazard_w

    by_s, by_w = rate_s * (exponential - 1.0), 1.0 - exponential * rate_w + odds_w
    s_s = by_s * (1.0 + odds_s - rate_s) - rate_s * rate_s * exponential
    s_w = rate_s * rate_w * exponential
    w_w = (odds_w - exponential * rate_w) * (1.0 + odds_w)
    relative_slope = slope / location
    s_by_eta = shape * relative_slope
    by_eta, by_v = by_s * s_by_eta, 1.0 + s * by_s + w * by_w

    alone, with_b = _information(log_b)
    b_by_eta, b_by_v = -rate_s * s_by_eta, -rate_s * s
    return (
        density,
        by_eta,
        by_v,
        -s_s * s_by_eta * s_by_eta - by_eta * (bend - relative_slope),
        -s_by_eta * (by_s + s * s_s + w * s_w),
        1.0 - by_v - (s * s * s_s + 2.0 * s * w * s_w + w * w * w_w),
        b_by_eta * b_by_eta,
        b_by_eta * (with_b + b_by_v),
        alone + b_by_v * (2.0 * with_b + b_by_v),
    )


@inline
def log_survival(log_y: float, log_location: float, shape: float, level: float) -> float:
    """log(1 − F(y))."""
    return -exp(level + _log_hazard(shape * log_y)[0] - _log_hazard(shape * log_location)[0])


@inline
def log_quantile(survival: float, log_location: float, shape: float, level: float) -> float:
    """log y for the y that is exceeded with the given probability."""
    of_w = log(-log(survival)) - level + _log_hazard(shape * log_location)[0]
    exact = log1mexp(-exp(of_w))
    return (of_w if of_w < -_FAR else exact) / shape
