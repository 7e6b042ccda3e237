"""Residuals from a filled table."""

from brimcast.arrays import Floats
from brimcast.kernels.arma.layout import DISPERSION, ERROR, LOG_Y, Structure
from brimcast.kernels.compiler import kernel
from brimcast.kernels.elementary import clip, exp, log1mexp, log_probability
from brimcast.kernels.families import BETA, KUMARASWAMY, beta, kumaraswamy, unit_weibull
from brimcast.kernels.links import COMPLEMENT, LOCATION
from brimcast.kernels.special import normal_quantile
from brimcast.kernels.vectors import copy

STANDARD, LINK, RAW = range(3)
RESIDUAL_CODES = {"standard": STANDARD, "link": LINK, "raw": RAW}
# A log probability is held between these, so that its normal quantile is finite.
_LOWEST_LOG_TAIL = -600.0
_HIGHEST_LOG_TAIL = -1e-260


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
