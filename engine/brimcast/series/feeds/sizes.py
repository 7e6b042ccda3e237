"""A change of unit: from some step on, a column's values are of a size that they have never had for so long."""

import math
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats

_FEWEST_BEFORE, _FEWEST_DAYS_BEFORE = 24, 5
_LEAST_FACTOR = 2.9
# In logarithms, the new size is so many times as far from the usual one as any earlier stretch was.
_TIMES_FURTHER = 2.0
# A unit leaves the moves from step to step the same shares of the size, to within this factor. A calm does not.
_OTHER_SHAPE = 2.0
_MOVE_OF_A_LEVEL, _TIMES_A_LEVELS_MOVE = 0.05, 10
# At least this share of the change comes at once, since a lake or a season can drift as far.
_ABRUPT_SHARE = 0.6
# A seam is this many times any earlier jump, in logarithms, and holds for so many steps. The weather's own move may
# take it down to this share of the least factor.
_TIMES_ANY_JUMP, _STEPS_OF_A_SEAM, _SEAM_SHARE, _MOST_SEAMS = 1.4, 6, 0.85, 30
# Cloud and rain change by more than this from step to step, and a seam does not show in them.
_SMOOTH_JUMP = 0.2
# The weather moves the size too, so this share of a known change is enough to go on with it.
_STILL_RESIZED = 0.25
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


class _Sizes:
    """The logarithms of a column's absolute values, of which none is 0."""

    def __init__(self, magnitudes: Floats, day: int) -> None:
        self._magnitudes, self._logs, self._day = magnitudes, np.log(magnitudes), day
        self._sums = np.concatenate([[0.0], np.cumsum(self._logs)])

    def _mean(self, start: int, stop: int) -> float:
        return float(self._sums[stop] - self._sums[start]) / (stop - start)

    def likeliest_splits(self, first: int, last: int) -> list[int]:
        """Where the means before and after differ most for their lengths, and where the largest single jump is."""
        sums, splits = self._sums, np.arange(first, last + 1)
        after = len(self._logs) - splits
        contrasts = ((sums[-1] - sums[splits]) / after - sums[splits] / splits) ** 2 * splits * after
        jumps = np.abs(self._logs[splits] - self._logs[splits - 1])
        return sorted({int(splits[contrasts.argmax()]), int(splits[jumps.argmax()])})

    def _furthest_before(self, split: int) -> float:
        """How far an earlier stretch has strayed, if it was as long as the one after the split."""
        # A few long stretches would not show how far one can stray.
        length = min(len(self._logs) - split, max(1, split // 8))
        means = (self._sums[length : split + 1] - self._sums[: split + 1 - length]) / length
        # Nor would a few days.
        return float(np.abs(means - self._mean(0, split)).max()) * (1 + _FEWEST_DAYS_BEFORE * self._day / split)

    def change_at(self, split: int) -> float | None:
        """The change of the log size at a split, if it is abrupt, like nothing before, and leaves the shape alone."""
        stop = len(self._logs)
        change, near = self._mean(split, stop) - self._mean(0, split), min(max(3, self._day), stop - split, split)
        side, size = math.copysign(1, change), abs(change)
        at_once = self._mean(split, split + near) - self._mean(split - near, split)
        # Values near 0 weigh heavily in a logarithm, and not at all in a plain mean.
        of_means = math.log(self._magnitudes[split:].mean() / self._magnitudes[:split].mean())
        if size < math.log(_LEAST_FACTOR) or min(side * at_once, side * of_means) < _ABRUPT_SHARE * size:
            return None
        furthest = self._furthest_before(split)
        is_plain = size > math.log(_ONLY_POWERS_OF_TEN) + furthest
        if not is_plain and (size < _TIMES_FURTHER * furthest or stop > 2 * split):
            return None
        moves = np.abs(np.diff(self._logs))
        before, after = moves[: split - 1].mean(), moves[split:].mean()
        if before < _MOVE_OF_A_LEVEL:
            # A level is best compared with the one just before it, and has jumped in one step.
            jump = float(self._logs[split] - self._logs[split - 1])
            return jump if side * jump > max(_ABRUPT_SHARE * size, _TIMES_A_LEVELS_MOVE * after) else None
        return change if is_plain or before / _OTHER_SHAPE < after < before * _OTHER_SHAPE else None


def find_resizing(column: Floats, day: int, fewest_after: int) -> Resizing | None:
    """Zeros have no size, and are passed over. `day` is the steps in a day."""
    steps = np.flatnonzero(np.abs(column) > 0)
    magnitudes, fewest_before = np.abs(column[steps]), max(_FEWEST_BEFORE, _FEWEST_DAYS_BEFORE * day)
    if len(steps) < fewest_before + fewest_after or magnitudes.max() < _LEAST_FACTOR * magnitudes.min():
        return None
    sizes = _Sizes(magnitudes, day)
    for split in sizes.likeliest_splits(fewest_before, len(steps) - fewest_after):
        change = sizes.change_at(split)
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


def is_still_resized(column: Floats, first: int, factor: float, day: int) -> bool:
    """Whether the values from a step on have kept a size that is so many times the earlier one."""
    # The days just before it may themselves have been in another unit.
    before, after = (
        np.abs(part[~np.isnan(part)]) for part in (column[: max(first // 2, 10 * day)][:first], column[first:])
    )
    if not (before.any() and after.any()):
        return False

    def share_of_change(values: Floats) -> float:
        return math.log(max(values.mean(), 1e-100) / before.mean()) / math.log(factor)

    # A step back of the same size ends it, where calm weather would not.
    sizes = after[after > 0]
    jumps = np.diff(np.log(sizes)) / math.log(factor)
    backs = np.flatnonzero((jumps < -_ABRUPT_SHARE) & (sizes[:-1] > sizes.mean() / 2))[-_MOST_SEAMS:] + 1
    has_gone_back = any(share_of_change(sizes[back:]) < 0.5 for back in backs[backs <= len(sizes) - _STEPS_OF_A_SEAM])
    return not has_gone_back and min(share_of_change(after), share_of_change(after[-10 * day :])) > _STILL_RESIZED


def find_seam(column: Floats, day: int) -> Resizing | None:
    """Where a smooth covariate goes on at another size from one step to the next, as it never has from such a level."""
    steps = np.flatnonzero(np.abs(column) > 0)
    sizes, fewest_before = np.abs(column[steps]), _FEWEST_DAYS_BEFORE * day
    # A component of the wind passes through 0, and a daily flow may be turned up at will.
    if day == 1 or (column < 0).any() or len(steps) <= fewest_before + _STEPS_OF_A_SEAM:
        return None
    jumps = np.where(np.diff(steps) == 1, np.diff(np.log(sizes)), 0)
    is_candidate = (np.abs(jumps) > _SEAM_SHARE * math.log(_LEAST_FACTOR)) & (
        sizes[:-1] > sizes[:fewest_before].mean() / 3
    )
    is_candidate[:fewest_before] = is_candidate[-_STEPS_OF_A_SEAM + 1 :] = False
    if not is_candidate.any() or np.abs(jumps).mean() > _SMOOTH_JUMP:
        return None
    for place in np.flatnonzero(is_candidate)[:_MOST_SEAMS].tolist():
        side, split = math.copysign(1, jumps[place]), place + 1
        # A small value changes by large factors all the time.
        largest = (side * jumps[:place][sizes[:place] > min(sizes[place], sizes[:place].mean()) / 2]).max(initial=0)
        stays = math.log(
            sizes[split : split + _STEPS_OF_A_SEAM].mean() / sizes[split - _STEPS_OF_A_SEAM : split].mean()
        )
        is_seam = side * jumps[place] > _TIMES_ANY_JUMP * largest and side * stays > _ABRUPT_SHARE * abs(jumps[place])
        factor = math.exp(jumps[place])
        if is_seam and is_still_resized(column, int(steps[split]), factor, day):
            return Resizing(int(steps[split]), int(steps[-1]), factor)
    return None
