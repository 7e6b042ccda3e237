"""Sample paths, many side by side, so that the recursion and the sampler both vectorise."""

import numpy as np
from numpy.typing import NDArray

from brimcast.arrays import Floats
from brimcast.kernels.arma.layout import FIXED, LARGEST_DISPERSION, Structure, positions
from brimcast.kernels.arma.likelihood import varying_precision
from brimcast.kernels.arma.sample import log_odds_of, spread_of
from brimcast.kernels.compiler import entry, inline, kernel
from brimcast.kernels.elementary import clip, log1mexp, log_probability
from brimcast.kernels.families import BETA, KUMARASWAMY, beta, kumaraswamy, unit_weibull
from brimcast.kernels.links import COMPLEMENT, LOCATION, apply_link, invert_link
from brimcast.kernels.streams import open_stream, uniform
from brimcast.kernels.vectors import add_product, copy, fill

# How many paths are drawn side by side. A lane is one path's column in the working arrays.
LANES = 64
# Rows 0 to 3 of the lanes belong to `links.invert_link`.
_PREDICTOR, _REGRESSION, _DISPERSION, _DRAWN, _GUARDED, _LINKED, _ROWS = range(4, 11)
# The Kumaraswamy and unit-Weibull densities are computed from log y, which must stay a negative number.
_LOWEST_LOG_Y = -1e100
_HIGHEST_LOG_Y = -1e-250


@kernel
def _draw(structure: Structure, streams: NDArray[np.uint64], lanes: Floats) -> None:
    """Draw each lane's next value, as log odds, into the _DRAWN row. The _LINKED row serves as scratch space."""
    location, complement = lanes[LOCATION], lanes[COMPLEMENT]
    dispersion = lanes[_DISPERSION]
    drawn = lanes[_DRAWN]
    if structure.family == BETA:
        beta.draw(streams, location, complement, dispersion, lanes[_LINKED], drawn)
        return
    log_location = lanes[_LINKED]
    for i in range(len(streams)):
        streams[i], drawn[i] = uniform(streams[i])
        log_location[i] = log_probability(location[i], complement[i])
    if structure.family == KUMARASWAMY:
        level = kumaraswamy.level_of(structure.quantile)
        for i in range(len(streams)):
            drawn[i] = kumaraswamy.log_quantile(drawn[i], log_location[i], dispersion[i], level)
    else:
        level = unit_weibull.level_of(structure.quantile)
        for i in range(len(streams)):
            drawn[i] = unit_weibull.log_quantile(drawn[i], log_location[i], dispersion[i], level)
    for i in range(len(streams)):
        log_y = clip(drawn[i], _LOWEST_LOG_Y, _HIGHEST_LOG_Y)
        drawn[i] = log_y - log1mexp(log_y)


@inline
def _set_dispersion(structure: Structure, coefficients: Floats, lanes: Floats) -> None:
    """Fill each lane's dispersion. A varying precision depends on the lane's previous value."""
    for i in range(lanes.shape[1]):
        varying = structure.precision_link != FIXED
        predictor = coefficients[0, i] + (coefficients[-1, i] * spread_of(lanes[_GUARDED, i]) if varying else 0.0)
        dispersion = varying_precision(structure.precision_link, predictor)[0]
        lanes[_DISPERSION, i] = clip(dispersion, structure.least_precision, LARGEST_DISPERSION)


@entry
def simulate(
    structure: Structure,
    parameters: Floats,
    regressors: Floats,
    offsets: Floats,
    past: Floats,
    seed: int,
    first_path: int,
    count: int,
) -> Floats:
    """The log odds of `count` paths, one a row. Paths take the rows of `parameters` in turn.

    `past` holds the last `structure.start` steps in three rows: g(y), the errors and the log odds.
    `regressors` and `offsets` cover those steps and then the steps to draw.
    """
    memory = structure.start
    width = min(LANES, count)
    ar, ma, dispersion = positions(structure, regressors)
    low, high = log_odds_of(structure.guard_low), log_odds_of(structure.guard_high)
    paths = np.zeros((count, len(offsets) - memory))
    lanes = np.zeros((_ROWS, width))
    coefficients = np.zeros((parameters.shape[1], width))
    # Ring buffers that hold each lane's latest steps.
    ring = memory + 1
    deviations, errors = np.zeros((ring, width)), np.zeros((ring, width))
    streams = np.zeros(width, np.uint64)
    predictor, regression, linked = lanes[_PREDICTOR], lanes[_REGRESSION], lanes[_LINKED]

    for base in range(0, count, width):
        for i in range(width):
            streams[i] = open_stream(seed, first_path + base + i)
            own_parameters = parameters[(base + i) % len(parameters)]
            for k in range(len(coefficients)):
                coefficients[k, i] = own_parameters[k]
        for t in range(len(offsets)):
            fill(regression, 0.0)
            for k in range(len(regressors)):
                for i in range(width):
                    regression[i] += coefficients[structure.intercepts + k, i] * regressors[k, t]
            if t < memory:
                # A known step only fills the ring buffers.
                fill(linked, past[0, t])
                fill(predictor, past[0, t] - past[1, t])
                fill(lanes[_GUARDED], clip(past[2, t], low, high))
            else:
                copy(predictor, regression)
                for i in range(width):
                    predictor[i] += offsets[t] + structure.intercepts * coefficients[0, i]
                for j, lag in enumerate(structure.ar_lags):
                    add_product(predictor, coefficients[ar + j], deviations[(t - lag) % ring])
                for j, lag in enumerate(structure.ma_lags):
                    add_product(predictor, coefficients[ma + j], errors[(t - lag) % ring])
                invert_link(structure.link, predictor, lanes)
                if t == memory or structure.precision_link != FIXED:
                    _set_dispersion(structure, coefficients[dispersion:], lanes)
                _draw(structure, streams, lanes)
                for i in range(min(width, count - base)):
                    paths[base + i, t - memory] = lanes[_DRAWN, i]
                for i in range(width):
                    lanes[_GUARDED, i] = clip(lanes[_DRAWN, i], low, high)
                apply_link(structure.link, lanes[_GUARDED], linked)
            slot = t % ring
            for i in range(width):
                deviations[slot, i], errors[slot, i] = linked[i] - regression[i], linked[i] - predictor[i]
    return paths
