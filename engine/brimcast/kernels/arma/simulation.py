"""Sample paths, many side by side, so that the recursion and the sampler both vectorise."""

import math

import numpy as np
from numpy.typing import NDArray

from brimcast.arrays import Floats
from brimcast.kernels.arma.layout import (
    CONSTANT,
    LARGEST_DISPERSION,
    Structure,
    feedback_link,
    feeds_back_data,
    largest,
    positions,
)
from brimcast.kernels.arma.likelihood import varying_precision
from brimcast.kernels.arma.polynomials import AR, MA, POLYNOMIAL_ROWS, expand, polynomial_width
from brimcast.kernels.arma.sample import log_odds_of, spread_of
from brimcast.kernels.compiler import entry, kernel
from brimcast.kernels.elementary import clip, log1mexp, log_probability
from brimcast.kernels.families import BETA, INFLATED_BETA, KUMARASWAMY, beta, inflated_beta, kumaraswamy, unit_weibull
from brimcast.kernels.links import COMPLEMENT, LOCATION, apply_link, invert_link
from brimcast.kernels.streams import open_stream, uniform
from brimcast.kernels.vectors import add_multiple, add_product, copy, fill

# How many paths are drawn side by side. A lane is one path's column in the working arrays.
LANES = 64
# Rows 0 to 3 of the lanes belong to `links.invert_link`.
_PREDICTOR, _REGRESSION, _DISPERSION, _DRAWN, _GUARDED, _LINKED = range(4, 10)
_MASS_AT_ZERO, _MASS_AT_ONE, _INNER_MEAN, _INNER_COMPLEMENT, _ROWS = range(10, 15)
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


@kernel
def _draw_inflated(structure: Structure, streams: NDArray[np.uint64], coefficients: Floats, lanes: Floats) -> None:
    """The same for the inflated family, whose bounds have infinite log odds. `coefficients` begin at the precision."""
    at_zero, at_one = lanes[_MASS_AT_ZERO], lanes[_MASS_AT_ONE]
    mean, complement = lanes[_INNER_MEAN], lanes[_INNER_COMPLEMENT]
    for i in range(len(streams)):
        zero = inflated_beta.inflation_of(structure.inflation_zero, coefficients[structure.inflation_zero, i])
        one = inflated_beta.inflation_of(structure.inflation_one, coefficients[-1, i])
        law = inflated_beta.law_of(lanes[LOCATION, i], lanes[COMPLEMENT, i], zero, one)
        at_zero[i], at_one[i], _, mean[i], complement[i] = law
    beta.draw(streams, mean, complement, lanes[_DISPERSION], lanes[_LINKED], lanes[_DRAWN])
    for i in range(len(streams)):
        streams[i], outcome = uniform(streams[i])
        if outcome < at_zero[i]:
            lanes[_DRAWN, i] = -math.inf
        elif 1.0 - outcome < at_one[i]:
            lanes[_DRAWN, i] = math.inf


@kernel
def _set_dispersion(structure: Structure, coefficients: Floats, regressors: Floats, t: int, lanes: Floats) -> None:
    """Fill each lane's dispersion. A varying precision depends on the lane's previous value, and on its regressors."""
    predictor = lanes[_DISPERSION]
    copy(predictor, coefficients[0])
    if structure.precision_link != CONSTANT:
        for i in range(len(predictor)):
            predictor[i] += coefficients[1, i] * spread_of(lanes[_GUARDED, i])
    for k in range(structure.precision_regressors):
        add_multiple(predictor, regressors[structure.regressors + k, t], coefficients[2 + k])
    for i in range(len(predictor)):
        dispersion = varying_precision(structure.precision_link, predictor[i])[0]
        lanes[_DISPERSION, i] = clip(dispersion, structure.least_precision, LARGEST_DISPERSION)


@kernel
def _fill_lag_effects(
    structure: Structure, polynomials: Floats, past_errors: Floats, ar: Floats, ma: Floats, carried: Floats
) -> None:
    """From one set of polynomials: the coefficient of each term, and what the past errors add to each step ahead."""
    for j in range(len(ar)):
        ar[j] = polynomials[AR, structure.ar.terms[j]]
    for j in range(len(ma)):
        ma[j] = polynomials[MA, structure.ma.terms[j]]
    for ahead in range(len(carried)):
        carried[ahead] = 0.0
        for lag in structure.ma.terms:
            if 0 < lag - ahead <= len(past_errors):
                carried[ahead] += polynomials[MA, lag] * past_errors[ahead - lag]


@entry
def simulate(
    structure: Structure,
    parameters: Floats,
    regressors: Floats,
    offsets: Floats,
    past: Floats,
    past_errors: Floats,
    seed: int,
    first_path: int,
    count: int,
) -> Floats:
    """The log odds of `count` paths, one a row. Paths take the rows of `parameters` in turn.

    `past` holds the last `structure.start` steps in two rows: the readings as they are fed back, and their log odds.
    `regressors` and `offsets` cover those steps and then the steps to draw. `past_errors` may reach further back.
    """
    memory, steps = structure.start, len(offsets) - structure.start
    width = min(LANES, count)
    at = positions(structure)
    low, high = log_odds_of(structure.guard_low), log_odds_of(structure.guard_high)

    # Each set of parameters is multiplied out once, and its row lengthened by what that gives. Long memory has many
    # terms, but few of them reach only as far back as a drawn error. The others act through the carried sums.
    drawn_terms = 0
    for lag in structure.ma.terms:
        drawn_terms += lag < steps
    reach = min(steps, largest(structure.ma.terms))
    ar = at.end
    ma = ar + len(structure.ar.terms)
    carried = ma + drawn_terms
    sets = np.zeros((min(count, len(parameters)), carried + reach))
    polynomials = np.zeros((POLYNOMIAL_ROWS, polynomial_width(structure)))
    for i in range(len(sets)):
        row = sets[i]
        copy(row[:ar], parameters[i])
        expand(structure, parameters[i], polynomials)
        _fill_lag_effects(structure, polynomials, past_errors, row[ar:ma], row[ma:carried], row[carried:])

    paths = np.zeros((count, steps))
    lanes = np.zeros((_ROWS, width))
    coefficients = np.zeros((sets.shape[1], width))
    # Ring buffers that hold each lane's latest steps.
    deviations, errors = np.zeros((memory + 1, width)), np.zeros((reach + 1, width))
    streams = np.zeros(width, np.uint64)
    predictor, regression, linked = lanes[_PREDICTOR], lanes[_REGRESSION], lanes[_LINKED]
    of_dispersion = coefficients[at.dispersion : at.end]
    subtracted = 0.0 if feeds_back_data(structure) else 1.0
    predicted = lanes[LOCATION] if feeds_back_data(structure) else predictor

    for base in range(0, count, width):
        for i in range(width):
            streams[i] = open_stream(seed, first_path + base + i)
            own_set = sets[(base + i) % len(sets)]
            for k in range(len(coefficients)):
                coefficients[k, i] = own_set[k]
        for t in range(len(offsets)):
            ahead = t - memory
            fill(regression, 0.0)
            for k in range(structure.regressors):
                add_multiple(regression, regressors[k, t], coefficients[structure.intercepts + k])
            if ahead < 0:
                # A known step only fills the ring buffer.
                fill(linked, past[0, t])
                fill(lanes[_GUARDED], clip(past[1, t], low, high))
            else:
                for i in range(width):
                    predictor[i] = regression[i] + offsets[t] + structure.intercepts * coefficients[0, i]
                if ahead < reach:
                    add_multiple(predictor, 1.0, coefficients[carried + ahead])
                for j, lag in enumerate(structure.ar.terms):
                    add_product(predictor, coefficients[ar + j], deviations[(t - lag) % len(deviations)])
                for j, lag in enumerate(structure.ma.terms):
                    if lag > ahead:
                        break
                    add_product(predictor, coefficients[ma + j], errors[(ahead - lag) % len(errors)])
                invert_link(structure.link, predictor, lanes)
                if ahead == 0 or structure.precision_link != CONSTANT:
                    _set_dispersion(structure, of_dispersion, regressors, t, lanes)
                if structure.family == INFLATED_BETA:
                    _draw_inflated(structure, streams, of_dispersion, lanes)
                else:
                    _draw(structure, streams, lanes)
                for i in range(min(width, count - base)):
                    paths[base + i, ahead] = lanes[_DRAWN, i]
                for i in range(width):
                    lanes[_GUARDED, i] = clip(lanes[_DRAWN, i], low, high)
                apply_link(feedback_link(structure), lanes[_GUARDED], linked)
                error = errors[ahead % len(errors)]
                for i in range(width):
                    error[i] = linked[i] - predicted[i]
            deviation = deviations[t % len(deviations)]
            for i in range(width):
                deviation[i] = linked[i] - subtracted * regression[i]
    return paths
