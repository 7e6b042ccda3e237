"""Weather runs: the future values of covariates that one entry brings, and how they replace those of other runs."""

import math
import time
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Flags, Floats, Integers
from brimcast.errors import InputError, Notice, some_of
from brimcast.series import Series
from brimcast.series.coarse import interpolation_warnings, is_held, steps_between
from brimcast.series.days import day_in_steps
from brimcast.series.feeds.sizes import is_still_resized, replacing_factor, times_text
from brimcast.series.gaps import last_step, on_grid
from brimcast.series.regridding import timeline_of
from brimcast.series.time.frequency import DAY
from brimcast.series.time.moments import instant, read_moment
from brimcast_service.operations.assets.history import step_of
from brimcast_service.store.assets import Rescaled, Run, Weather

_MOST_RUNS = 200
# Two changes of unit undo each other if together they come to less than this factor.
_NO_CHANGE = 1.5


class Replaced(NamedTuple):
    rows: Series
    weather: Weather
    warnings: list[Notice]


def read_issue_time(rows: Series, issued_at: str | None, last: int) -> float | None:
    """In seconds since 1970. One with no offset is on the asset's clock. `last` is the run's last step."""
    if issued_at is None:
        return None
    timeline, moment = timeline_of(rows), read_moment(issued_at, "/issued_at", with_fraction=True)
    issued = instant(moment if moment.tzinfo else moment.replace(tzinfo=timeline.start.tzinfo))
    # It would keep every true run out.
    if issued > max(time.time() + DAY, instant(timeline.at(last))):
        message = f"The run is said to be issued at {issued_at}, which is in the future and after its rows. Correct it."
        raise InputError("dated_in_future", message, "/issued_at")
    return issued


def _steps_of(rows: Series, run: Run) -> range:
    first, last = step_of(rows, run.first), step_of(rows, run.last)
    return range(0) if first is None or last is None else range(first, last + 1)


def _covered(rows: Series, runs: list[Run]) -> Flags:
    is_covered = np.zeros(len(rows), bool)
    for steps in (_steps_of(rows, run) for run in runs):
        is_covered[max(0, steps.start) : max(0, steps.stop)] = True
    return is_covered


def _with_rescaling(
    weather: Weather, rows: Series, name: str, column: Floats, first: int, factor: float
) -> tuple[Weather, list[Notice]]:
    since = rows.label(first)
    rescaled = {other: own for other, own in weather.rescaled.items() if other != name}
    earlier = weather.rescaled.get(name)
    undoes_earlier = earlier is not None and abs(math.log(earlier.factor * factor)) < math.log(_NO_CHANGE)
    # It may be the values that were replaced that had the wrong unit.
    if undoes_earlier or not is_still_resized(column, first, factor, day_in_steps(rows.time_cycles)):
        return weather.model_copy(update={"rescaled": rescaled}), []
    rescaled[name] = Rescaled(since=since, factor=factor)
    message = (
        f"The values of {name!r} from {since} on are {times_text(factor)} than those that they replace, and may be in"
        " another unit. They were stored as they are. If so, send them again in the earlier unit."
    )
    return weather.model_copy(update={"rescaled": rescaled}), [Notice(code="covariate_suspect", message=message)]


def _with_run(rows: Series, runs: list[Run], new: list[Run]) -> list[Run]:
    """The runs that can still keep an older one out. Of those with no time of issue, only the latest are kept."""
    origin = last_step(rows.values)

    def is_superseded(old: Run) -> bool:
        steps = _steps_of(rows, old)
        for run in (run for run in new if set(old.covariates) <= set(run.covariates)):
            if old.issued is None or run.issued is None:
                if old.issued == run.issued:
                    return True
            elif run.issued >= old.issued:
                own = _steps_of(rows, run)
                if own.start <= max(steps.start, origin + 1) and steps.stop <= own.stop:
                    return True
        return steps.stop <= origin + 1

    return ([run for run in runs if not is_superseded(run)] + new)[-_MOST_RUNS:]


def replace_runs(
    before: Series, after: Series, weather: Weather, sent: dict[str, Integers], issued: float | None
) -> Replaced:
    """`after` has an entry merged into the rows `before`. `sent` has each covariate's steps with no reading."""
    columns, warnings = dict(after.covariates), []
    is_ahead = np.isnan(after.values)
    kept_out, maybe_older, coarse = [], [], []
    spans: dict[tuple[int, int], list[str]] = {}
    for name, steps in sent.items():
        first, last = int(steps.min()), int(steps.max())
        spans.setdefault((first, last), []).append(name)
        stored = before.covariates.get(name, np.zeros(0))
        old: Floats = np.append(stored, np.full(len(after) - len(stored), np.nan))
        new, runs = columns[name].copy(), [run for run in weather.runs if name in run.covariates]

        own = on_grid(new[steps], steps - first, last + 1 - first)
        between = first + steps_between(own, after.time_cycles, is_held(new, name in after.categories))
        if len(between):
            coarse.append(name)
            # An older run's values between these would make a saw of the two.
            is_same_run = _covered(after, [run for run in runs if issued is not None and run.issued == issued])
            new[between[is_ahead[between] & ~is_same_run[between]]] = np.nan

        newer = [run for run in runs if issued is not None and run.issued is not None and run.issued > issued]
        is_kept = _covered(after, newer) & is_ahead
        if is_kept[steps].any():
            kept_out.append(name)
        columns[name] = new = np.where(is_kept, old, new)

        changed = steps[np.abs(new[steps] - old[steps]) > 0]
        ends_later = (_steps_of(after, run) for run in runs if run.issued is None and issued is None)
        if len(changed) and any(first < other.start and last < other.stop - 1 for other in ends_later):
            maybe_older.append(name)
        factor = (
            None if name in after.categories or name in maybe_older else replacing_factor(old[changed], new[changed])
        )
        if factor is not None:
            weather, told = _with_rescaling(weather, after, name, new, int(changed[0]), factor)
            warnings += told

    new_runs = [
        Run(covariates=names, first=after.label(first), last=after.label(last), issued=issued)
        for (first, last), names in spans.items()
    ]
    weather = weather.model_copy(update={"runs": _with_run(after, weather.runs, new_runs)})
    warnings += interpolation_warnings(coarse) + _order_warnings(kept_out, maybe_older)
    return Replaced(after.altered(covariates=columns), weather, warnings)


def _order_warnings(kept_out: list[str], maybe_older: list[str]) -> list[Notice]:
    notices = []
    if kept_out:
        message = (
            f"A newer run of {some_of(list(map(repr, kept_out)))} is stored, and stands. This one's values were taken"
            " only for the steps that no newer run covers."
        )
        notices.append(Notice(code="older_run", message=message))
    if maybe_older:
        message = (
            f"These values of {some_of(list(map(repr, maybe_older)))} begin and end earlier than those that they"
            ' replace, so they seem to be of an older run. Send each run with "issued_at", and the newer will stand.'
        )
        notices.append(Notice(code="maybe_older_run", message=message))
    return notices
