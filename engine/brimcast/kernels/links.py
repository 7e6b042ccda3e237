"""Links between a probability and the real line."""

import math

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.compiler import entry, inline, kernel
from brimcast.kernels.elementary import clip, exp, expm1, log, log1p
from brimcast.kernels.special import normal_cdf, normal_density, normal_quantile

LOGIT, PROBIT, CLOGLOG, LOGLOG, CAUCHIT, IDENTITY = range(6)
LINK_CODES = {
    "logit": LOGIT,
    "probit": PROBIT,
    "cloglog": CLOGLOG,
    "loglog": LOGLOG,
    "cauchit": CAUCHIT,
    "identity": IDENTITY,
}

# The rows that `invert_link` fills: μ, 1 − μ, dμ/dη, and d²μ/dη² over dμ/dη.
LOCATION, COMPLEMENT, SLOPE, BEND = range(4)


@inline
def log_both_sides(log_odds: float) -> tuple[float, float]:
    """log y and log(1 − y), from the log odds of y. Log odds keep their digits near either bound."""
    shared = log1p(exp(-abs(log_odds)))
    return min(log_odds, 0.0) - shared, -max(log_odds, 0.0) - shared


@kernel
def apply_link(link: int, log_odds: Floats, linked: Floats) -> None:
    """Fill `linked` with g(y), for each y given as its log odds."""
    if link == LOGIT:
        for i in range(len(linked)):
            linked[i] = log_odds[i]
    elif link in (CLOGLOG, LOGLOG):
        # The two are mirror images: loglog(y) = −cloglog(1 − y).
        sign = 1.0 if link == CLOGLOG else -1.0
        for i in range(len(linked)):
            linked[i] = sign * log(-log_both_sides(sign * log_odds[i])[1])
    else:
        for i in range(len(linked)):
            log_y, log_complement = log_both_sides(log_odds[i])
            if link == PROBIT:
                linked[i] = normal_quantile(log_y, log_complement)
            elif link == CAUCHIT:
                nearer = math.exp(min(log_y, log_complement))
                linked[i] = math.copysign(1.0 / math.tan(math.pi * nearer), log_odds[i])
            else:
                linked[i] = math.exp(log_y)


@inline
def _store(out: Floats, i: int, location: float, complement: float, slope: float, bend: float) -> None:
    out[LOCATION, i] = location
    out[COMPLEMENT, i] = complement
    out[SLOPE, i] = slope
    out[BEND, i] = bend


@kernel
def invert_link(link: int, predictor: Floats, out: Floats) -> None:
    """Fill the rows LOCATION, COMPLEMENT, SLOPE and BEND of `out` for each predictor η.

    Each predictor is first clipped, so that μ and 1 − μ both stay above 1e-100.
    """
    if link == LOGIT:
        for i in range(len(predictor)):
            odds = exp(clip(predictor[i], -200.0, 200.0))
            complement = 1.0 / (1.0 + odds)
            location = odds * complement
            _store(out, i, location, complement, location * complement, complement - location)
    elif link in (CLOGLOG, LOGLOG):
        sign = 1.0 if link == CLOGLOG else -1.0
        for i in range(len(predictor)):
            hazard = exp(clip(sign * predictor[i], -200.0, 5.4))
            survived, failed = exp(-hazard), -expm1(-hazard)
            location, complement = (failed, survived) if sign > 0 else (survived, failed)
            _store(out, i, location, complement, hazard * survived, sign * (1.0 - hazard))
    elif link == PROBIT:
        for i in range(len(predictor)):
            z = clip(predictor[i], -21.0, 21.0)
            _store(out, i, normal_cdf(z), normal_cdf(-z), normal_density(z), -z)
    elif link == CAUCHIT:
        for i in range(len(predictor)):
            z = clip(predictor[i], -1e50, 1e50)
            slope = 1.0 / (1.0 + z * z)
            below, above = math.atan2(1.0, -z) / math.pi, math.atan2(1.0, z) / math.pi
            _store(out, i, below, above, slope / math.pi, -2.0 * z * slope)
    else:
        for i in range(len(predictor)):
            _store(out, i, max(predictor[i], 1e-100), max(1.0 - predictor[i], 1e-100), 1.0, 0.0)


@entry
def to_link_scale(link: int, log_odds: Floats) -> Floats:
    """g(y), for each y given as its log odds."""
    linked = np.zeros(len(log_odds))
    apply_link(link, log_odds, linked)
    return linked
