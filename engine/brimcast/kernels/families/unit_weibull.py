"""F(y) = ρ^((log y / log μ)^λ): μ is the ρ-quantile and λ the shape. `level` is log(−log ρ)."""

import math

from brimcast.kernels.compiler import inline
from brimcast.kernels.elementary import exp, log, log_probability
from brimcast.kernels.families import Terms

_EULER = 0.5772156649015329


@inline
def level_of(quantile: float) -> float:
    return math.log(-math.log(quantile))


@inline
def terms(
    log_y: float, inverse: tuple[float, float, float, float], shape: float, log_shape: float, level: float
) -> Terms:
    """One reading's log density, score and information."""
    location, complement, slope, bend = inverse
    log_location = log_probability(location, complement)
    log_log_y = log(-log_y)
    excess = shape * (log_log_y - log(-log_location))
    exponential = exp(level + excess)
    density = log_shape + level + excess - exponential - log_y - log_log_y

    # q = log(−log μ) is the location of the Gumbel variable log(−log y).
    q_by_eta = slope / (location * log_location)
    rate = shape * q_by_eta
    by_eta = rate * (exponential - 1.0)
    centre = 1.0 - _EULER - level
    return (
        density,
        by_eta,
        1.0 + excess * (1.0 - exponential),
        rate * rate * exponential - by_eta * (bend - slope / location - q_by_eta),
        -by_eta - rate * exponential * excess,
        excess * (exponential * (1.0 + excess) - 1.0),
        rate * rate,
        -rate * centre,
        math.pi**2 / 6 + centre * centre,
    )


@inline
def log_cdf(log_y: float, log_location: float, shape: float, level: float) -> float:
    return -exp(level + shape * log(log_y / log_location))


@inline
def log_quantile(probability: float, log_location: float, shape: float, level: float) -> float:
    """log y for the y at which F(y) is the given probability."""
    return log_location * exp((log(-log(probability)) - level) / shape)
