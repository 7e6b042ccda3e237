"""From one series' rows to regular steps: duplicates, stray dates and resampling."""

from calendar import monthrange
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from itertools import groupby, pairwise

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice, some_of
from brimcast.series.time.inference import show
from brimcast_service.intake.options import FileOptions

_PERIODS = {"daily": "P1D", "weekly": "P1W", "monthly": "P1M"}
_FEWEST_STEPS = 7
_STRAY_STEPS = 20


def instant(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _reduce(
    keys: list[datetime], values: Floats, how: str, identity: Callable[[datetime], object]
) -> tuple[list[datetime], Floats]:
    """One value for each run of equal keys. Gaps count only where a run has nothing else."""
    moments, reduced = [], []
    for _, group in groupby(zip(keys, values.tolist(), strict=True), key=lambda pair: identity(pair[0])):
        pairs = list(group)
        known = [value for _, value in pairs if value == value] or [np.nan]
        moments.append(pairs[0][0])
        reduced.append(sum(known) / len(known) if how == "mean" else known[0 if how == "first" else -1])
    return moments, np.array(reduced)


def merge_duplicates(
    name: str, moments: list[datetime], values: Floats, lines: list[int], how: str
) -> tuple[list[datetime], Floats, list[Notice]]:
    """The rows are in time order, and in file order within one time."""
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
    return *_reduce(moments, values, how, instant), [
        Notice(code="duplicates_merged", message=f"{name} has duplicate dates, of which the {how} was taken: {where}.")
    ]


def stray_dates(name: str, moments: list[datetime], lines: list[int]) -> list[Notice]:
    """In a file that is otherwise in order, a date that leaps far out and back is probably mistyped."""
    steps = np.diff([instant(moment) for moment in moments])
    usual = np.median(steps) if len(steps) >= _FEWEST_STEPS else 0.0
    backwards = np.flatnonzero(steps * np.sign(usual) < -_STRAY_STEPS * abs(usual))
    if not 0 < len(backwards) <= max(1, len(steps) / 10):
        return []
    where = some_of(
        [f"{show(moments[index])} then {show(moments[index + 1])} (line {lines[index + 1]})" for index in backwards]
    )
    return [
        Notice(
            code="dates_out_of_order",
            message=f"{name} has dates far out of order, which may be mistyped: {where}. They were taken as written.",
        )
    ]


def resampling_of(options: FileOptions) -> tuple[str, str]:
    """The period as a frequency, and "mean" or "last"."""
    period, _, how = (options.resample or "").partition("_")
    if period in ("mean", "last"):
        period, how = options.frequency or "", period
    period = _PERIODS.get(period, period)
    if period not in _PERIODS.values():
        raise InputError("invalid_frequency", f"resample={options.resample} needs frequency=P1D, P1W or P1M.")
    return period, how or "mean"


def resample(moments: list[datetime], values: Floats, period: str, how: str) -> tuple[list[datetime], Floats]:
    """A week is named by its Sunday. A month's mean is named by its first day, and its last value by its last."""

    def label(moment: datetime) -> datetime:
        day = datetime(moment.year, moment.month, moment.day)
        if period == "P1M":
            return day.replace(day=1 if how == "mean" else monthrange(day.year, day.month)[1])
        return day + timedelta(days=6 - day.weekday()) if period == "P1W" else day

    return _reduce([label(moment) for moment in moments], values, how, lambda key: key)
