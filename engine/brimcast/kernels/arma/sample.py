"""Laying a series out in a table."""

import math

from brimcast.arrays import Floats
from brimcast.kernels.arma.layout import (
    CONSTANT,
    COUNTED,
    LINKED,
    LOG_COMPLEMENT,
    LOG_ODDS,
    LOG_Y,
    OBSERVED,
    SPARE,
    SPREAD,
    THROUGH_ERROR,
    THROUGH_GAP,
    Structure,
    feedback_link,
)
from brimcast.kernels.compiler import inline, kernel
from brimcast.kernels.elementary import clip, exp, log
from brimcast.kernels.links import apply_link, log_both_sides


@inline
def log_odds_of(value: float) -> float:
    return log(value / (1.0 - value))


@inline
def spread_of(log_odds: float) -> float:
    """y(1 − y), which drives a varying precision."""
    odds = exp(-abs(log_odds))
    return odds / ((1.0 + odds) * (1.0 + odds))


@kernel
def load_sample(structure: Structure, log_odds: Floats, table: Floats) -> bool:
    """Fill the data rows, and tell whether there are gaps. A gap's rows repeat the reading before it."""
    low, high = log_odds_of(structure.guard_low), log_odds_of(structure.guard_high)
    latest = 0.0
    has_gaps = False
    for t in range(len(log_odds)):
        observed = not math.isnan(log_odds[t])
        latest = log_odds[t] if observed else latest
        has_gaps |= not observed and t >= structure.start
        table[LOG_ODDS, t] = latest
        table[OBSERVED, t] = observed or t < structure.start
        table[COUNTED, t] = observed and t >= structure.first_counted
    for t in range(table.shape[1]):
        table[LOG_Y, t], table[LOG_COMPLEMENT, t] = log_both_sides(table[LOG_ODDS, t])
        # Unclipped, one value near a bound drags every later mean onto it.
        table[SPARE, t] = clip(table[LOG_ODDS, t], low, high)
        table[THROUGH_GAP, t], table[THROUGH_ERROR, t] = 1.0 - table[OBSERVED, t], table[OBSERVED, t]
    apply_link(feedback_link(structure), table[SPARE], table[LINKED])
    if structure.precision_link != CONSTANT:
        for t in range(table.shape[1] - 1):
            table[SPREAD, t + 1] = spread_of(table[SPARE, t])
    return has_gaps
