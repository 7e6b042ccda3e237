"""Between the user's units and the open unit interval, where the bounded models live."""

import math
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.errors import InputError, Notice, some_of
from brimcast.kernels.links import IDENTITY
from brimcast.kernels.scaling import survey, to_log_odds, to_user_units
from brimcast.series.earlier import Tally, extent
from brimcast.series.gaps import carry_forward
from brimcast.series.readings import Series
from brimcast.series.time.frequency import WORKING_DAYS, Frequency
from brimcast.series.unrestricted import restriction_warnings, unrestricted

UNIT_BOUNDS = (0.0, 1.0)
UNBOUNDED = (-math.inf, math.inf)
DEFAULT_MARGIN = 0.05
# Spill and dead storage reach this share of the range past a bound. Anything further is an error in the data.
_TOLERATED_EXCESS = 0.25
# A value is worth a warning within this share of the range from a bound, if also a hundred times nearer than usual.
_NEAR = 1e-3
_DAILY = Frequency("days", 1)
_DAYS_TO_MISS_WEEKENDS = 15
# For each warning that counts steps: what it says of them, with {} for the bounds, and what follows from that.
_FLAWS = {
    "gaps": ("steps have no reading", ". They add nothing to the fit."),
    "restricted_readings": (
        "readings lie under restrictions",
        ". Each counts as it would have been without them, or as a gap where it does not tell that.",
    ),
    "no_capacity": ("readings have no capacity above the floor", ", and count as gaps."),
    "treated_as_gaps": ("values lie far outside the bounds {}", ", and count as gaps."),
    "clipped": ("values lie a little outside the bounds {}", ", and were clipped to them."),
    "held_inside": (
        "values touch a bound",
        ", but the model was fitted without a margin. They are held just inside it. Refit the model.",
    ),
    "near_bound": (
        "values lie very near a bound",
        '. On the link scale they are extreme, and can pull paths onto the bound. Fit with "margin": 0.05.',
    ),
}


class Scaled(NamedTuple):
    """A series as a model sees it. `values` are in the user's units, with far-out ones as gaps if so asked."""

    values: Floats
    low: float
    high: float
    margin: float
    # On the unit scale: what is fed back into a recursion is held between these.
    guard_low: float
    guard_high: float
    # How many steps have a reading, and the first and the last of those steps.
    readings: int
    first: int
    last: int
    is_constant: bool
    # The least and the greatest reading. For a tail, these and `is_constant` are of the whole series.
    least: float
    most: float

    @property
    def is_bounded(self) -> bool:
        return self.high < math.inf

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low, self.high

    def log_odds(self) -> Floats:
        """The log odds of the values on the unit scale, as the one row of an array."""
        return to_log_odds(self.values, self.low, self.high, self.margin, self.guard_low, self.guard_high)

    def clipped(self) -> Floats:
        """The values in the user's units, held within the bounds."""
        return np.clip(self.values, self.low, self.high)

    def unit(self) -> Floats:
        """The values on the unit scale: m + (1 − 2m)·y, for a margin m and a share y of the range."""
        return self.margin + (1 - 2 * self.margin) * (self.clipped() - self.low) / (self.high - self.low)

    def from_link(self, link: int, linked: Floats) -> Floats:
        """Values on a link's scale in the user's units, inside the bounds. A contiguous array is changed in place."""
        values = np.ascontiguousarray(linked)
        to_user_units(link, values.reshape(-1), self.low, self.high, float(self.margin))
        return values

    def from_unit(self, unit: Floats) -> Floats:
        """The reverse of `unit`."""
        return self.from_link(IDENTITY, unit.copy())


def interior(low: float, high: float) -> tuple[float, float]:
    """The range of values that count as strictly inside the bounds. Past it, they differ from one by rounding."""
    if high == math.inf:
        return low, high
    return low + 1e-15 * abs(low) + 1e-100 * (high - low), high - 1e-15 * max(abs(high), high - low)


def scale(series: Series, default_bounds: tuple[float, float], margin: float | None) -> Scaled:
    """Check a series against its bounds, and settle its margin and the limits of what a recursion is fed.

    A `margin` of None means no margin, unless a value touches a bound.
    """
    given = unrestricted(series, default_bounds)
    series = given.at_last_capacity()
    low, high = default_bounds if series.bounds is None else series.bounds
    values = series.values
    span = high - low
    readings, first, last, least, most, least_inside, most_inside = survey(values, *interior(low, high))
    if least < low - _TOLERATED_EXCESS * span or most > high + _TOLERATED_EXCESS * span:
        far = far_out(values, low, high)
        if series.out_of_bounds != "gap":
            raise _out_of_bounds(series, far, low, high) if given.capacity is None else _past_capacity(given, far)
        return scale(series.replace(np.where(far, np.nan, values)), default_bounds, margin)
    if not readings:
        raise InputError(
            "too_short",
            "The series has no readings inside its bounds, only gaps. Check the values, bounds and restrictions.",
            "/series/values",
        )
    if series.earlier is not None:
        before = series.earlier.extremes
        least, least_inside = min(least, before.least), min(least_inside, before.least_inside)
        most, most_inside = max(most, before.most), max(most_inside, before.most_inside)
    if margin is None:
        touches_bound = least != least_inside or most != most_inside
        margin = DEFAULT_MARGIN if touches_bound else 0.0
    if margin:
        guard_low, guard_high = margin, 1 - margin
    elif span < math.inf:
        # Halfway from the record to the bound, or further, so that a path can still set a new record.
        guard_low = min(0.01, (least_inside - low) / span / 2)
        guard_high = max(0.99, (1 + (most_inside - low) / span) / 2)
    else:
        guard_low, guard_high = UNBOUNDED
    is_constant = least == most or least >= high or most <= low
    return Scaled(values, low, high, margin, guard_low, guard_high, readings, first, last, is_constant, least, most)


def _flaws(series: Series, scaled: Scaled, is_linked: bool) -> dict[str, Flags]:
    """The steps that each of the warnings in _FLAWS counts."""
    values, is_gap = scaled.values, np.isnan(series.values)
    flaws = {"gaps": is_gap}
    if series.restrictions:
        flaws["restricted_readings"] = series.effects().is_restricted & ~is_gap
        series = unrestricted(series, scaled.bounds)
    if series.capacity is not None:
        flaws["no_capacity"] = (carry_forward(series.capacity) == scaled.low) & ~is_gap
    if series.out_of_bounds == "gap":
        flaws["treated_as_gaps"] = np.isnan(values) & ~np.isnan(series.at_last_capacity().values)
    if scaled.least < scaled.low or scaled.most > scaled.high:
        flaws["clipped"] = (values < scaled.low) | (values > scaled.high)
    if is_linked and not scaled.margin:
        shares = (values - scaled.low) / (scaled.high - scaled.low)
        distances = np.minimum(shares, 1 - shares)
        flaws["held_inside"] = distances <= 0
        is_near = (distances > 0) & (distances < _NEAR)
        flaws["near_bound"] = is_near & (distances < 0.01 * np.nanmedian(distances)) if is_near.any() else is_near
    return flaws


def tally_flaws(series: Series, scaled: Scaled, is_linked: bool) -> dict[str, Tally]:
    """For each kind of flaw that the series has, how many steps have it, and the first of them."""
    tallies = {} if series.earlier is None else dict(series.earlier.flaws)
    for code, flags in _flaws(series, scaled, is_linked).items():
        count = int(np.count_nonzero(flags))
        if count and code in tallies:
            tallies[code] = Tally(tallies[code].steps + count, tallies[code].first)
        elif count:
            tallies[code] = Tally(count, series.label(int(flags.argmax())))
    return tallies


def describe(series: Series, scaled: Scaled, is_linked: bool) -> list[Notice]:
    """Warnings of what was done to the data. `is_linked` means that the model needs values inside the bounds."""
    bounds = f"[{scaled.low:g}, {scaled.high:g}]"
    tallies = tally_flaws(series, scaled, is_linked)

    def counted(*codes: str) -> list[Notice]:
        found = []
        for code in (code for code in codes if code in tallies):
            (steps, first), (subject, consequence) = tallies[code], _FLAWS[code]
            message = f"{steps} of {series.whole_length} {subject.format(bounds)} (the first is at {first})"
            found.append(Notice(code=code, message=message + consequence))
        return found

    notices = [*series.notices, *counted("gaps"), *_weekend_notices(series), *counted("no_capacity")]
    notices += counted("restricted_readings") + restriction_warnings(series, scaled.bounds)
    notices += _capacity_notices(series, scaled) + counted("treated_as_gaps", "clipped")
    if (scaled.low, scaled.high) == (0, 100) and 0 < scaled.most <= 1:
        message = f'No value is above 1, but the bounds are {bounds}. If they are fractions, set "bounds": [0, 1].'
        notices.append(Notice(code="maybe_fractions", message=message))
    if scaled.margin and is_linked:
        message = (
            f"The model's support was widened by a margin of {scaled.margin:g}, so that readings on the"
            f" bounds {bounds} can be fitted. Forecasts are clipped back to the bounds."
        )
        notices.append(Notice(code="margin", message=message))
    return notices + counted("held_inside", "near_bound")


def _weekend_notices(series: Series) -> list[Notice]:
    """Names the frequency for daily readings that leave out every weekend."""
    timeline, is_gap = series.timeline, np.isnan(series.values)
    if timeline is None or timeline.frequency != _DAILY or len(series) < _DAYS_TO_MISS_WEEKENDS or not is_gap.any():
        return []
    is_weekend = (timeline.start.weekday() + np.arange(len(series))) % 7 >= WORKING_DAYS
    if not is_gap[is_weekend].all() or is_gap[~is_weekend].mean() > 0.5:
        return []
    message = (
        "No Saturday or Sunday has a reading, yet the forecast covers every day. To forecast working days alone, send"
        ' "timestamps" with "frequency": "business_day".'
    )
    return [Notice(code="weekends_missing", message=message)]


def _capacity_notices(series: Series, scaled: Scaled) -> list[Notice]:
    """Says how a capacity that changes was treated."""
    if series.capacity is None:
        return []
    least, most = extent(series.capacity, None if series.earlier is None else series.earlier.capacity_range)
    if least == most:
        return []
    message = (
        f"The capacity runs from {least:g} to {most:g}, so the model follows each reading's"
        f' share of it. Its figures are for the last capacity, {scaled.high:g}, unless "future_capacity" is set.'
    )
    return [Notice(code="capacity_changes", message=message)]


def far_out(values: Floats, low: float, high: float, share: float = _TOLERATED_EXCESS) -> Flags:
    """True for each value that is further outside the range than this share of its width."""
    excess = share * (high - low)
    return (values < low - excess) | (values > high + excess)


def _past_capacity(series: Series, far: Flags) -> InputError:
    """The error for values far outside the floor and their own step's capacity."""
    assert series.capacity is not None
    first = int(far.argmax())
    return InputError(
        "out_of_bounds",
        f"{np.count_nonzero(far)} of {len(series)} values lie far outside their capacity (the first is"
        f" {series.values[first]:g} at {series.label(first)}, where the bounds are [{series.floor:g},"
        f' {carry_forward(series.capacity)[first]:g}]). Send "capacity" in the unit of the readings. If they are'
        ' faulty, send null for them or set "out_of_bounds": "gap". For a derating that ends, use a restriction.',
        "/series/values",
    )


def _out_of_bounds(series: Series, far: Flags, low: float, high: float) -> InputError:
    """The error for values far outside the bounds, with the remedy for their likeliest cause."""
    strays = series.values[far]
    # `some_of` shows only the first few and counts the rest, so the rest need no label.
    places = [""] * len(strays)
    for i, step in enumerate(np.flatnonzero(far)[:6]):
        places[i] = series.label(step)
    as_gaps = 'send null for them or set "out_of_bounds": "gap"'
    if (low, high) == UNIT_BOUNDS and strays.min() > 0 and strays.max() <= 125:
        remedy = 'If they are percentages, set "bounds": [0, 100].'
    elif np.ptp(strays) == 0 or len(strays) < len(series) / 10:
        remedy = f'If they mark missing or faulty readings, {as_gaps}. Otherwise correct "bounds".'
    else:
        remedy = (
            f'The values run from {np.nanmin(series.values):g} to {np.nanmax(series.values):g}: set "bounds"'
            " to the floor and the ceiling in that unit."
        )
    return InputError(
        "out_of_bounds",
        f"{len(strays)} of {len(series)} values lie far outside the bounds [{low:g}, {high:g}] (the first is"
        f" {strays[0]:g}; they are at {some_of(places)}). {remedy}",
        "/series/values",
    )
