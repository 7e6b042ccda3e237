"""A change of unit: from some step on, a column's values are of a size that they have never had for so long."""

import math
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats

_FEWEST_BEFORE = 24
_LEAST_FACTOR = 2.5
# The new size lies beyond the furthest earlier one by this factor, and by this share of that one's own departure.
_BEYOND, _BEYOND_SHARE = 1.3, 0.5
# At least this share of the change comes at once, since a lake or a season can drift as far.
_ABRUPT_SHARE = 0.6
# Between knots, miles an hour, feet, km/h, powers of ten, cubic feet, and joules an hour.
_FACTORS = (1.852, 1.944, 2.237, 3.281, 3.6, 10, 35.31, 100, 1000, 3600, 1e6)
# The weather blurs a factor, and one this large can be little else.
_ONLY_POWERS_OF_TEN = 50


class Resizing(NamedTuple):
    first: int
    last: int
    factor: float


def times_text(factor: float) -> str:
    """Such as "about 1,000 times smaller"."""
    times = max(factor, 1 / factor)
    nearest = min(_FACTORS, key=lambda known: abs(math.log(times / known)))
    if abs(math.log(times / nearest)) < 0.1:
        times = nearest
    elif times > _ONLY_POWERS_OF_TEN:
        times = 10 ** round(math.log10(times))
    return f"about {float(f'{times:.2g}'):,.10g} times {'larger' if factor > 1 else 'smaller'}"


def _likeliest_splits(sizes: Floats, sums: Floats, fewest_after: int) -> set[int]:
    """Where the means before and after differ most for their lengths, and where the largest single jump is."""
    splits = np.arange(_FEWEST_BEFORE, len(sizes) - fewest_after + 1)
    after = len(sizes) - splits
    contrasts = ((sums[-1] - sums[splits]) / after - sums[splits] / splits) ** 2 * splits * after
    return {int(splits[contrasts.argmax()]), int(splits[np.abs(sizes[splits] - sizes[splits - 1]).argmax()])}


def _change_at(sizes: Floats, sums: Floats, split: int, nearby: int) -> float | None:
    """The change of the log size at a split, if it is abrupt and like nothing before."""
    count = len(sizes) - split
    usual, now = sums[split] / split, (sums[-1] - sums[split]) / count
    near = min(nearby, count, split)
    at_once = (sums[split + near] - 2 * sums[split] + sums[split - near]) / near
    side = math.copysign(1, now - usual)
    if min(abs(now - usual), side * at_once / _ABRUPT_SHARE) < math.log(_LEAST_FACTOR):
        return None
    if side * at_once < _ABRUPT_SHARE * abs(now - usual):
        return None
    # A few long stretches would not show how far a stretch can stray.
    length = min(count, max(1, split // 8))
    furthest = float((side * ((sums[length : split + 1] - sums[: split + 1 - length]) / length - usual)).max())
    if abs(now - usual) < furthest + max(math.log(_BEYOND), _BEYOND_SHARE * furthest):
        return None
    # A level is best compared with the one just before it.
    is_level = float(np.abs(np.diff(sizes[:split])).mean()) < 0.05
    return float(at_once if is_level else now - usual)


def find_resizing(column: Floats, day: int, fewest_after: int) -> Resizing | None:
    """Zeros have no size, and are passed over. `day` is the steps in a day."""
    steps = np.flatnonzero(np.abs(column) > 0)
    if len(steps) < _FEWEST_BEFORE + fewest_after:
        return None
    sizes = np.log(np.abs(column[steps]))
    if np.ptp(sizes) < math.log(_LEAST_FACTOR):
        return None
    sums = np.concatenate([[0.0], np.cumsum(sizes)])
    for split in sorted(_likeliest_splits(sizes, sums, fewest_after)):
        change = _change_at(sizes, sums, split, max(3, day))
        if change is not None:
            return Resizing(int(steps[split]), int(steps[-1]), math.exp(change))
    return None


def replacing_factor(replaced: Floats, sent: Floats) -> float | None:
    """The factor between two forecasts of the same steps, if it is steady and is one between two units."""
    is_pair = (np.abs(replaced) > 0) & (np.abs(sent) > 0)
    old, new = replaced[is_pair], sent[is_pair]
    if len(old) < 6 or min(np.ptp(old), np.ptp(new)) == 0:
        return None
    factor = float(np.abs(new).sum() / np.abs(old).sum())
    times = abs(math.log(factor))
    if times < math.log(_FACTORS[0]) - 0.1:
        return None
    # The weather itself can double from one run to the next, so a small factor needs closer agreement.
    is_known = min(abs(times - math.log(known)) for known in _FACTORS) < 0.15 * times
    is_steady = np.abs(new / factor - old).sum() < 0.15 * times * np.abs(old).sum()
    has_same_course = times > math.log(_LEAST_FACTOR) or np.corrcoef(old, new)[0, 1] > 0.9
    return factor if is_known and is_steady and has_same_course else None


def is_still_resized(column: Floats, first: int, factor: float) -> bool:
    """Whether the values from a step on are nearer to so many times the earlier ones than to those."""
    before, after = (np.abs(part[~np.isnan(part)]) for part in (column[:first], column[first:]))
    if not (before.any() and after.any()):
        return False
    return bool(math.log(after.mean() / before.mean()) / math.log(factor) > 0.25)
