"""Beta(μν, (1 − μ)ν): μ is the mean and ν the precision."""

import math

import numpy as np
from numpy.typing import NDArray

from brimcast.arrays import Floats
from brimcast.kernels.compiler import inline, kernel
from brimcast.kernels.elementary import log
from brimcast.kernels.families import Terms
from brimcast.kernels.special import gamma_functions
from brimcast.kernels.streams import Stream, normal_pair, try_gamma, uniform


@inline
def terms(
    log_y: float,
    log_complement: float,
    inverse: tuple[float, float, float, float],
    precision: float,
    of_precision: tuple[float, float, float],
) -> Terms:
    """One reading's log density, score and information. `of_precision` is `gamma_functions(precision)`."""
    mean, complement, slope, bend = inverse
    a, b = mean * precision, complement * precision
    lgamma_a, digamma_a, trigamma_a = gamma_functions(a)
    lgamma_b, digamma_b, trigamma_b = gamma_functions(b)
    lgamma_sum, digamma_sum, trigamma_sum = of_precision

    density = lgamma_sum - lgamma_a - lgamma_b + (a - 1.0) * log_y + (b - 1.0) * log_complement
    by_a, by_b = log_y - digamma_a + digamma_sum, log_complement - digamma_b + digamma_sum
    rate = precision * slope
    by_eta, by_v = rate * (by_a - by_b), a * by_a + b * by_b
    eta_eta = rate * rate * (trigamma_a + trigamma_b)
    eta_v = rate * (a * trigamma_a - b * trigamma_b)
    v_v = a * a * trigamma_a + b * b * trigamma_b - precision * precision * trigamma_sum
    return density, by_eta, by_v, eta_eta - by_eta * bend, eta_v - by_eta, v_v - by_v, eta_eta, eta_v, v_v


@inline
def residual(y: float, mean: float, complement: float, precision: float) -> float:
    """(y − μ)/√var."""
    return (y - mean) * math.sqrt((1.0 + precision) / (mean * complement))


@inline
def _boosted_shape(shape: float) -> float:
    """The shape to draw a gamma with. The sampler needs at least 1, and `draw` corrects for the difference."""
    return shape + 1.0 if shape < 1.0 else shape


@kernel
def _redraw_gamma(stream: Stream, shape: float) -> tuple[Stream, float]:
    """Draw until the gamma sampler accepts. NaN where the shape is not finite."""
    drawn = math.nan
    while math.isnan(drawn) and shape < math.inf:
        stream, normal, _ = normal_pair(stream)
        stream, drawn = try_gamma(stream, shape, normal)
    return stream, drawn


@kernel
def draw(
    streams: NDArray[np.uint64], mean: Floats, complement: Floats, precision: Floats, spare: Floats, log_odds: Floats
) -> None:
    """Fill `log_odds` with a beta draw for each lane, as the log ratio of two gamma draws.

    All lanes try once together, and the few rejected try again alone.
    """
    for i in range(len(streams)):
        stream, first, second = normal_pair(streams[i])
        stream, log_odds[i] = try_gamma(stream, _boosted_shape(mean[i] * precision[i]), first)
        streams[i], spare[i] = try_gamma(stream, _boosted_shape(complement[i] * precision[i]), second)
    for i in range(len(streams)):
        if math.isnan(log_odds[i]):
            streams[i], log_odds[i] = _redraw_gamma(streams[i], _boosted_shape(mean[i] * precision[i]))
        if math.isnan(spare[i]):
            streams[i], spare[i] = _redraw_gamma(streams[i], _boosted_shape(complement[i] * precision[i]))
    boosted = 0
    for i in range(len(streams)):
        log_odds[i] = log(log_odds[i] / spare[i])
        boosted += min(mean[i], complement[i]) * precision[i] < 1.0
    if not boosted:
        # The streams move on all the same, so that a path does not depend on those beside it.
        for i in range(len(streams)):
            streams[i] = uniform(uniform(streams[i])[0])[0]
        return
    for i in range(len(streams)):
        # A gamma of shape a < 1 is one of shape a + 1 times U^(1/a), which only its logarithm can hold.
        a, b = mean[i] * precision[i], complement[i] * precision[i]
        stream, first = uniform(streams[i])
        streams[i], second = uniform(stream)
        lowered_a, lowered_b = log(first) / a, log(second) / b
        log_odds[i] += (lowered_a if a < 1.0 else 0.0) - (lowered_b if b < 1.0 else 0.0)
