"""From one series' rows to regular steps: duplicates, stray dates and resampling."""

import math
from calendar import monthrange
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from itertools import groupby, pairwise

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice, some_of
from brimcast.series.time.inference import show

_PERIODS = {"daily": "P1D", "weekly": "P1W", "monthly": "P1M"}
# With fewer steps than this, there is no usual step to judge a date by.
_FEWEST_STEPS = 7
# A date is stray if it goes back by more than this many usual steps.
_STRAY_STEPS = 20
_SUNDAY = 6


def instant(moment: datetime) -> float:
    """Seconds since 1970. A time with no zone is taken as UTC."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return moment.timestamp()


def _aggregate(
    moments: list[datetime], values: Floats, how: str, key: Callable[[datetime], object]
) -> tuple[list[datetime], Floats]:
    """The "first", "last" or "mean" value of each run of moments with the same key, and the run's first moment.

    Gaps are ignored, unless a run has nothing else.
    """
    starts = []
    aggregates = []
    for _, group in groupby(zip(moments, values.tolist(), strict=True), key=lambda pair: key(pair[0])):
        run = list(group)
        first_moment, _ = run[0]
        starts.append(first_moment)
        known = [value for _, value in run if not math.isnan(value)]
        if not known:
            aggregates.append(math.nan)
        elif how == "mean":
            aggregates.append(sum(known) / len(known))
        elif how == "first":
            aggregates.append(known[0])
        else:
            aggregates.append(known[-1])
    return starts, np.array(aggregates)


def merge_duplicates(
    name: str, moments: list[datetime], values: Floats, lines: list[int], how: str
) -> tuple[list[datetime], Floats, list[Notice]]:
    """Keep one value for each time, or raise if `how` is "refuse".

    The rows must be in time order, and in file order within one time.
    """
    repeats = [index for index, (one, other) in enumerate(pairwise(map(instant, moments))) if one == other]
    if not repeats:
        return moments, values, []
    where = some_of([f"{show(moments[index])} (lines {lines[index]} and {lines[index + 1]})" for index in repeats])
    if how == "refuse":
        remedy = "Set duplicates=last, or first or mean."
        if len(repeats) > len(moments) / 4:
            remedy = (
                "If the rows belong to several series, set id_column=NAME; if to finer steps, add another"
                f" time_column=NAME. Otherwise: {remedy}"
            )
        elif any(moments[index].hour for index in repeats):
            remedy = f"If the clocks went back then, set timezone=NAME. Otherwise: {remedy}"
        raise InputError("duplicate_timestamps", f"{name} has duplicate dates: {where}. {remedy}")
    merged_moments, merged_values = _aggregate(moments, values, how, key=instant)
    message = f"{name} has duplicate dates, of which the {how} was taken: {where}."
    return merged_moments, merged_values, [Notice(code="duplicates_merged", message=message)]


def warn_of_stray_dates(name: str, moments: list[datetime], lines: list[int]) -> list[Notice]:
    """Warn of dates that leap far out and back in a file that is otherwise in order. They are probably mistyped."""
    steps = np.diff([instant(moment) for moment in moments])
    if len(steps) < _FEWEST_STEPS:
        return []
    usual = np.median(steps)
    # The sign makes this hold for a file that runs newest first too.
    backwards = np.flatnonzero(steps * np.sign(usual) < -_STRAY_STEPS * abs(usual))
    is_unordered = len(backwards) > max(1, len(steps) / 10)
    if len(backwards) == 0 or is_unordered:
        return []
    where = some_of(
        [f"{show(moments[index])} then {show(moments[index + 1])} (line {lines[index + 1]})" for index in backwards]
    )
    message = f"{name} has dates far out of order, which may be mistyped: {where}. They were taken as written."
    return [Notice(code="dates_out_of_order", message=message)]


def parse_resampling(resampling: str, frequency: str | None) -> tuple[str, str]:
    """Split the option `resample` into a period and "mean" or "last": "monthly_last" is ("P1M", "last")."""
    if resampling in ("mean", "last"):
        period = "" if frequency is None else frequency
        how = resampling
    elif "_" in resampling:
        period, how = resampling.split("_")
    else:
        period = resampling
        how = "mean"
    period = _PERIODS.get(period, period)
    if period not in _PERIODS.values():
        raise InputError("invalid_frequency", f"resample={resampling} needs frequency=P1D, P1W or P1M.")
    return period, how


def resample(moments: list[datetime], values: Floats, period: str, how: str) -> tuple[list[datetime], Floats]:
    """The mean or the last value of each day, week or month."""
    labels = [_period_label(moment, period, how) for moment in moments]
    return _aggregate(labels, values, how, key=lambda label: label)


def _period_label(moment: datetime, period: str, how: str) -> datetime:
    """The date that names the moment's period.

    A week is named by its Sunday. A month's mean is named by its first day, and its last value by its last.
    """
    day = datetime(moment.year, moment.month, moment.day)
    if period == "P1W":
        return day + timedelta(days=_SUNDAY - day.weekday())
    if period == "P1M" and how == "mean":
        return day.replace(day=1)
    if period == "P1M":
        _, days_in_month = monthrange(day.year, day.month)
        return day.replace(day=days_in_month)
    return day
