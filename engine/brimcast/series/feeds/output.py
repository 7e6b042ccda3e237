"""No output, or lastingly less, than the weather and the time of day gave in the weeks before."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats

# A plant that stands still reads at most this share of its capacity.
IDLE = 0.005
# The latest days are on trial, and are left out of what is usual. Where steps are days or longer, these count steps.
_DAYS_ON_TRIAL, _FEWEST_DAYS_BEFORE, _FEWEST_STEPS_BEFORE = 14, 7, 30
_FEWEST_LEVELS, _LEAST_SWING, _LEAST_CORRELATION = 4, 1.5, 0.7
_RIDGE, _BINS = 0.003, 12
# An outage has lost so many average days' output, and so many times what the usual still spells have.
_LOST_DAYS, _TIMES_THE_USUAL_LOSS, _SPELLS_SET_ASIDE = 0.9, 6.0, 2
# A shortfall lasts so many days, leaves at most this share, and is so many standard errors deep.
_FEWEST_SHORT_DAYS, _MOST_AVAILABLE, _STANDARD_ERRORS, _WORST_DAYS = 4, 0.8, 4.5, 2
# Output can be a fraction of itself for good reasons, so only a larger factor is taken for a unit.
LEAST_FACTOR_OF_OUTPUT = 8


class Loss(NamedTuple):
    first: int
    last: int
    available: float
    # Whether the readings still follow the weather, at a size that only another unit explains.
    is_in_miniature: bool = False


def _daily_profile(shares: Floats, before: int, day: int) -> Floats:
    """For each step, the mean of the earlier readings at its time of day."""
    steps = np.flatnonzero(~np.isnan(shares[:before]))
    sums, counts = np.bincount(steps % day, shares[steps], day), np.bincount(steps % day, minlength=day)
    means = sums / np.maximum(counts, 1)
    # Without a night, the differences between hours are mostly chance.
    has_night = means.min() < 0.1 * means.max()
    return np.resize(means if has_night else (means + shares[steps].mean()) / 2, len(shares))


def expected_output(shares: Floats, weather: Sequence[Floats], before: int, day: int) -> Floats:
    """What each step would have given, by the steps before one. NaN where it has no reading or lacks weather.

    It is a rising curve of one index, which weighs the covariates and their squares by the time of day.
    """
    profile = _daily_profile(shares, before, day)
    is_known = ~np.isnan(np.sum([shares, *weather], axis=0))
    earlier = np.flatnonzero(is_known[:before])
    if not weather or len(earlier) < _FEWEST_STEPS_BEFORE:
        return np.where(np.isnan(shares), np.nan, profile)
    table = np.array(weather)
    table = (table - table[:, earlier].mean(axis=1)[:, None]) / np.maximum(table[:, earlier].std(axis=1), 1e-100)[
        :, None
    ]
    # A parabola is not to be trusted beyond what it has seen.
    table = np.clip(table, table[:, earlier].min(axis=1)[:, None], table[:, earlier].max(axis=1)[:, None])
    scaled = profile / max(profile.mean(), 1e-100)
    terms = np.vstack([np.ones(len(shares)), scaled, table, table * scaled, table**2 * scaled])
    own = terms[:, earlier]
    weights = np.linalg.solve(own @ own.T + _RIDGE * len(earlier) * np.eye(len(own)), own @ shares[earlier])
    index = weights @ terms
    order = earlier[np.argsort(index[earlier])]
    edges = np.linspace(0, len(order), _BINS + 1).astype(int)
    centres, levels = (np.add.reduceat(column[order], edges[:-1]) / np.diff(edges) for column in (index, shares))
    expected = np.interp(index, centres, np.maximum.accumulate(levels))
    return np.where(is_known, np.where(profile > 0, expected, 0), np.nan)


def _outage(shares: Floats, expected: Floats, idle_from: int, before: int, day: int) -> Loss | None:
    lost = np.nan_to_num(expected)
    a_day = day * float(np.nanmean(shares[:before]))
    spells = np.bincount(np.cumsum(shares[:idle_from] > IDLE), np.where(shares <= IDLE, lost, 0)[:idle_from], 3)
    # The few largest may have been outages too.
    usual_loss = np.sort(spells)[-1 - _SPELLS_SET_ASIDE]
    if lost[idle_from:].sum() < max(_LOST_DAYS * a_day * (1 if day > 1 else 2), _TIMES_THE_USUAL_LOSS * usual_loss):
        return None
    # It may have begun in the night, but it shows only once there is something to lose.
    return Loss(idle_from + int((lost[idle_from:] > IDLE).argmax()), len(shares) - 1, 0.0)


def _shortfall(shares: Floats, expected: Floats, covariates: int, before: int, day: int) -> Loss | None:
    is_known = ~np.isnan(expected)
    # Whole days, counted back from the last reading.
    days_ago = (len(shares) - 1 - np.flatnonzero(is_known)) // day
    came, due = np.bincount(days_ago, shares[is_known]), np.bincount(days_ago, expected[is_known])
    on_trial = -(-(len(shares) - before) // day)
    if np.count_nonzero(due[on_trial:]) < _FEWEST_DAYS_BEFORE:
        return None
    # A day's error grows with what it should give.
    sizes = np.where(due > 0, due + due[on_trial:].mean() / 2, 0)
    errors = ((came - due) / np.sqrt(np.maximum(sizes, 1e-100)))[on_trial:]
    carry_over = np.clip(errors[1:] @ errors[:-1] / max(errors @ errors, 1e-100), 0, 0.8)
    variance = errors @ errors / np.count_nonzero(due[on_trial:]) * (1 + carry_over) / (1 - carry_over)
    # A fit errs more on new days than on its own (Akaike's prediction error).
    variance *= 1 + 2 * covariates / np.count_nonzero(due[on_trial:])

    def deviation_of(size: Floats) -> Floats:
        # What is usual is itself known only from so many days.
        return np.maximum(np.sqrt(variance * size * (1 + size / sizes[on_trial:].sum())), 1e-100)

    days = int((np.cumsum((due - came)[:on_trial]) / deviation_of(np.cumsum(sizes[:on_trial]))).argmax()) + 1
    available = came[:days].sum() / max(due[:days].sum(), 1e-100)
    is_lasting = np.count_nonzero((came < (1 + available) / 2 * due)[:days]) >= max(_FEWEST_SHORT_DAYS, 0.7 * days)
    is_going_on = came[:2].sum() < (1 + available) / 2 * due[:2].sum()
    # A weather forecast can be far out for a day or two, so it must be as deep without its worst days.
    is_kept = np.argsort(np.argsort((came - due)[:days])) >= _WORST_DAYS
    is_deep = (due - came)[:days][is_kept].sum() > _STANDARD_ERRORS * deviation_of(sizes[:days][is_kept].sum())
    if not is_deep or available > _MOST_AVAILABLE or not (is_lasting and is_going_on):
        return None
    # It began where the readings turn from being nearer to the whole to being nearer to this share.
    leanings = np.nan_to_num((1 + available) / 2 * expected - shares)[before:]
    first = before + int(np.cumsum(leanings[::-1])[::-1].argmax())
    first += int((expected[first:] > IDLE).argmax())
    return Loss(
        first, len(shares) - 1, float(np.nansum(shares[first:][is_known[first:]]) / np.nansum(expected[first:]))
    )


def moves_like_output(values: Floats, day: int) -> bool:
    """Whether small readings rise and fall as output does. A plant that stands still reads one amount, or noise."""
    known = values[~np.isnan(values)]
    if len(np.unique(known)) <= _FEWEST_LEVELS or known.max() < _LEAST_SWING * known.min():
        return False
    changes = np.diff(known)
    if np.count_nonzero(changes < 0) < _FEWEST_LEVELS / 2:
        return False
    return day == 1 or bool(np.abs(changes).mean() < np.abs(known - np.median(known)).mean())


def steps_before_trial(length: int, day: int) -> int:
    return length - min(_DAYS_ON_TRIAL * day, length // 3)


def find_loss(shares: Floats, weather: Sequence[Floats], day: int, suspect_from: int | None) -> Loss | None:
    """`shares` are of the capacity, and end with a reading. Those from the step `suspect_from` are never the usual."""
    idle_from = int(np.flatnonzero(shares > IDLE).max(initial=-1)) + 1
    if idle_from == len(shares) and not weather:
        return None
    fewest = max(_FEWEST_STEPS_BEFORE, _FEWEST_DAYS_BEFORE * day)
    before = min(idle_from, steps_before_trial(len(shares), day))
    if suspect_from is not None and suspect_from >= 2 * fewest:
        before = min(before, suspect_from)
    if before < fewest or np.count_nonzero(shares[:before] > IDLE) < _FEWEST_STEPS_BEFORE:
        return None
    expected = expected_output(shares, weather, before, day)
    outage = _outage(shares, expected, idle_from, before, day) if idle_from < len(shares) else None
    # Without weather, a dull fortnight cannot be told from a fault.
    loss = outage if outage is not None or not weather else _shortfall(shares, expected, len(weather), before, day)
    if loss is None or loss.available > 1 / LEAST_FACTOR_OF_OUTPUT:
        return loss
    is_due = expected[loss.first :] > expected[loss.first :].mean(where=expected[loss.first :] >= 0) / 2
    came, due = shares[loss.first :][is_due], expected[loss.first :][is_due]
    follows = min(np.ptp(came), np.ptp(due)) > 0 and np.corrcoef(came, due)[0, 1] > _LEAST_CORRELATION
    if np.mean(came > 0) < 0.8 or not (moves_like_output(shares[loss.first :], day) or (follows and len(came) >= 10)):
        return loss
    return loss._replace(available=float(came.sum() / due.sum()), is_in_miniature=True)
