"""Residuals from a filled table."""

import math

from brimcast.arrays import Floats
from brimcast.kernels.arma.layout import (
    DISPERSION,
    ERROR,
    INNER_COMPLEMENT,
    INNER_MEAN,
    LOG_COMPLEMENT,
    LOG_Y,
    MASS_AT_ONE,
    MASS_AT_ZERO,
    Structure,
)
from brimcast.kernels.compiler import inline, kernel
from brimcast.kernels.elementary import clip, exp, log1mexp, log_probability
from brimcast.kernels.families import BETA, INFLATED_BETA, KUMARASWAMY, beta, inflated_beta, kumaraswamy, unit_weibull
from brimcast.kernels.links import COMPLEMENT, LOCATION
from brimcast.kernels.special import normal_quantile
from brimcast.kernels.streams import open_stream, uniform
from brimcast.kernels.vectors import copy

STANDARD, LINK, RAW = range(3)
RESIDUAL_CODES = {"standard": STANDARD, "link": LINK, "raw": RAW}
# A log probability is held between these, so that its normal quantile is finite.
_LOWEST_LOG_TAIL = -600.0
_HIGHEST_LOG_TAIL = -1e-260
# For the place of a reading within a bound's mass. No caller's seed is as large, so no path shares these streams.
_PLACE_SEED = 2**53


@inline
def _held_log(tail: float) -> float:
    return clip(math.log(tail), _LOWEST_LOG_TAIL, _HIGHEST_LOG_TAIL)


@kernel
def fill_residuals(structure: Structure, table: Floats, kind: int, out: Floats) -> None:
    """The standard kind is (y − μ)/√var for the beta family, and the quantile residual for the others."""
    if kind == LINK:
        copy(out, table[ERROR])
    elif kind == RAW:
        for t in range(len(out)):
            out[t] = exp(table[LOG_Y, t]) - table[LOCATION, t]
    elif structure.family == BETA:
        for t in range(len(out)):
            precision = max(table[DISPERSION, t], structure.least_precision)
            out[t] = beta.residual(exp(table[LOG_Y, t]), table[LOCATION, t], table[COMPLEMENT, t], precision)
    elif structure.family == INFLATED_BETA:
        for t in range(len(out)):
            at_zero, at_one = table[MASS_AT_ZERO, t], table[MASS_AT_ONE, t]
            inside = 1.0 - at_zero - at_one
            law = inflated_beta.Law(at_zero, at_one, inside, table[INNER_MEAN, t], table[INNER_COMPLEMENT, t])
            _, place = uniform(open_stream(_PLACE_SEED, t))
            tails = inflated_beta.tails(table[LOG_Y, t], table[LOG_COMPLEMENT, t], law, table[DISPERSION, t], place)
            out[t] = normal_quantile(_held_log(tails[0]), _held_log(tails[1]))
    else:
        is_kumaraswamy = structure.family == KUMARASWAMY
        if is_kumaraswamy:
            level = kumaraswamy.level_of(structure.quantile)
        else:
            level = unit_weibull.level_of(structure.quantile)
        for t in range(len(out)):
            log_location = log_probability(table[LOCATION, t], table[COMPLEMENT, t])
            if is_kumaraswamy:
                out[t] = kumaraswamy.log_survival(table[LOG_Y, t], log_location, table[DISPERSION, t], level)
            else:
                out[t] = unit_weibull.log_cdf(table[LOG_Y, t], log_location, table[DISPERSION, t], level)
        # Kumaraswamy gave the upper tail, whose normal quantile has the opposite sign.
        sign = -1.0 if is_kumaraswamy else 1.0
        for t in range(len(out)):
            tail = clip(out[t], _LOWEST_LOG_TAIL, _HIGHEST_LOG_TAIL)
            out[t] = sign * normal_quantile(tail, log1mexp(tail))
