"""Future weather that does not behave as the covariate has: it stands still, or is out of step with the day."""

from typing import NamedTuple

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.series.gaps import last_step

_FEWEST_DAYS, _DAYS_COMPARED = 10, 30
# A value that stands still does so for so many steps, for half a day, and for so many times its longest earlier spell.
_FEWEST_STILL_STEPS, _TIMES_LONGER = 6, 4
# Rain is 0 for days on end, and a plan or a flag may hold for weeks.
_MOST_STILL_SHARE = 0.75
# A shift is at least so many hours, and so many times as far as any of nine days in ten strays.
_FEWEST_HOURS, _FEWEST_HOURS_WITHOUT_NIGHT, _TIMES_FURTHER = 1.5, 2.5, 3.0
# The daily wave of a covariate that keeps time is on average at least this much in step with itself.
_LEAST_REGULARITY, _LEAST_LIKENESS = 0.95, 0.8
# As shares of its greatest value: it is dark under the first, and surely light over the second.
_DARK, _LIGHT = 0.002, 0.15


class Stretch(NamedTuple):
    first: int
    last: int


def find_standstill(column: Floats, stop: int, day: int) -> Stretch | None:
    """The longest run of one value that reaches past the step `stop`, if it is like none before."""
    steps = np.flatnonzero(~np.isnan(column))
    starts = np.flatnonzero(np.diff(column[steps], prepend=np.nan) != 0)
    if len(starts) < 2:
        return None
    firsts, lasts = steps[starts], steps[np.append(starts[1:], len(steps)) - 1]
    lengths = np.diff(starts, append=len(steps))
    run = int(np.where(lasts >= stop, lengths, 0).argmax())
    earlier = lengths[:run]
    if lasts[run] < stop or earlier.sum() < max(_FEWEST_DAYS * day, 60):
        return None
    # One earlier spell may have been the same fault.
    longest = int(np.sort(earlier)[-min(2, len(earlier))])
    is_often_still = longest >= max(day, 3) or earlier[earlier > 1].sum() > _MOST_STILL_SHARE * earlier.sum()
    # Cloud cover rests at 0 now and then, and so may do so for longer. Sunshine rests every night, and no longer.
    rests = np.count_nonzero(earlier[column[firsts[:run]] == column[firsts[run]]] > 1)
    may_rest = 1 < rests < 0.9 * earlier.sum() / day - 1
    if is_often_still or may_rest or lengths[run] < max(_FEWEST_STILL_STEPS, day // 2, _TIMES_LONGER * longest):
        return None
    return Stretch(int(firsts[run]), int(lasts[run]))


def _whole_days(column: Floats, end: int, day: int, most: int) -> Floats:
    """A row for each of the latest days before a step."""
    count = min(most, end // day)
    return column[end - count * day : end].reshape(count, day)


def find_shift(column: Floats, stop: int, day: int) -> tuple[Stretch, float] | None:
    """The latest days, if their daily wave is so many hours later than usual."""
    end = last_step(column) + 1
    if end <= stop or day < 8:
        return None
    days = _whole_days(column, end, day, _DAYS_COMPARED + (end - stop) // day)
    is_lit = np.abs(days) > _DARK * np.fmax.reduce(days, axis=None, initial=0.0)
    has_night = len(days) > 0 and bool((np.mean(is_lit | np.isnan(days), axis=0) < 0.25).any())
    if has_night:
        # Clouds move the peak of the light, but not dawn and dusk.
        days = np.where(np.isnan(days), np.nan, is_lit)
    firsts = end - day * np.arange(len(days), 0, -1)
    waves = days @ np.exp(2j * np.pi * np.arange(day) / day)
    is_whole = np.abs(waves) > 1e-9 * np.abs(days).sum(axis=1)
    firsts, waves = firsts[is_whole], waves[is_whole] / np.abs(waves[is_whole])
    # A shift that has lasted some days must not count as usual.
    earlier = waves[: max(_FEWEST_DAYS, len(waves) // 2)]
    if len(waves) <= _FEWEST_DAYS or firsts[-1] + day <= stop or abs(earlier.mean()) < _LEAST_REGULARITY:
        return None
    hours = np.angle(waves / earlier.mean()) * 12 / np.pi
    fewest = _FEWEST_HOURS if has_night else _FEWEST_HOURS_WITHOUT_NIGHT
    is_off = np.abs(hours) >= max(fewest, _TIMES_FURTHER * np.quantile(np.abs(hours[: len(earlier)]), 0.9))
    # A front can move one day's wave of temperature, but hardly two days' by the same.
    if not (is_off[-1] and (has_night or (is_off[-2] and abs(hours[-1] - hours[-2]) < _FEWEST_HOURS))):
        return None
    since = int(np.flatnonzero(~is_off).max(initial=-1)) + 1
    # A shift leaves the day's shape as it was.
    usual = days[is_whole][: len(earlier)].mean(axis=0)
    moved = np.roll(days[is_whole][-1], -round(hours[-1] * day / 24))
    if np.corrcoef(usual, moved)[0, 1] < _LEAST_LIKENESS:
        return None
    return Stretch(int(firsts[since]), end - 1), float(hours[-1])


def _with_neighbours(flags: Flags, day: int) -> Flags:
    """Those times of day at which the flag holds, and also does an hour before and after."""
    hour = max(1, day // 24)
    return flags & np.roll(flags, hour) & np.roll(flags, -hour)


def find_impossible(column: Floats, stop: int, day: int) -> Stretch | None:
    """For a covariate with a night: the future values that are dark in broad day, or bright in the night."""
    days = _whole_days(column, min(stop, len(column)), day, _DAYS_COMPARED)
    future = column[stop:]
    if len(days) < _FEWEST_DAYS or day < 8 or not len(future):
        return None
    most = float(np.fmax.reduce(days, axis=None, initial=0.0))
    is_dark, counts = np.abs(days) <= _DARK * most, np.count_nonzero(~np.isnan(days), axis=0)
    # A few days may have had the same fault.
    dark_shares = is_dark.sum(axis=0) / np.maximum(counts, 1)
    is_night = _with_neighbours((dark_shares >= 0.9) & (counts >= _FEWEST_DAYS), day)
    is_bright = (days > _LIGHT * most).sum(axis=0) > counts / 2
    is_day = _with_neighbours((dark_shares <= 0.1) & (counts >= _FEWEST_DAYS), day) & is_bright
    if not (is_night.any() and is_day.any()):
        return None
    times = np.arange(len(future)) % day
    steps = np.flatnonzero((is_day[times] & (future <= 0)) | (is_night[times] & (future > _LIGHT * most)))
    return Stretch(stop + int(steps[0]), stop + int(steps[-1])) if len(steps) else None
