"""Telling the level of a store from the output of a plant."""

from collections.abc import Mapping

import numpy as np

from brimcast.arrays import Floats
from brimcast.series.days import day_in_steps

_FEWEST_MOVES = 20
# A store's move in a day, as a share of how far it usually is from its median. Wind has about 1, and sunshine more.
_DAILY_SHARE = 0.3
# A few weeks may not show how far a store goes, so its move is also judged by its level.
_SHARE_OF_LEVEL = 0.03
# Over a month a store moves further, and output that follows the seasons is hard to tell from it.
_MONTHLY_SHARE = 0.75
_STEPS_A_YEAR_OF_MONTHS = 40


def has_coarse_steps(cycles: Mapping[str, float]) -> bool:
    return cycles.get("yearly", np.inf) < _STEPS_A_YEAR_OF_MONTHS


def moves_like_a_store(values: Floats, cycles: Mapping[str, float]) -> bool:
    """Whether the readings stay close to those of half a day and of a day before."""
    day = day_in_steps(cycles)
    moves = [np.abs(values[lag:] - values[:-lag]) for lag in {max(1, day // 2), day}]
    moves = [own[~np.isnan(own)] for own in moves]
    moves = [own for own in moves if len(own) >= _FEWEST_MOVES]
    if not moves:
        return False
    known = values[~np.isnan(values)]
    spread, move = np.abs(known - np.median(known)).mean(), max(own.mean() for own in moves)
    if has_coarse_steps(cycles):
        return bool(move < _MONTHLY_SHARE * spread)
    return bool(move < max(_DAILY_SHARE * spread, _SHARE_OF_LEVEL * np.abs(known).mean()))
