"""Moving a series that has dates to another grid: one that starts earlier, or has another step or time zone."""

from collections.abc import Sequence
from datetime import datetime, timezone

import numpy as np

from brimcast.arrays import Integers
from brimcast.series.gaps import on_grid
from brimcast.series.readings import Series
from brimcast.series.time.frequency import Frequency
from brimcast.series.time.inference import place
from brimcast.series.time.moments import localise, read_zone
from brimcast.series.time.rounding import to_minutes
from brimcast.series.time.timeline import Timeline

# One timestamp shows no step, so any will do until the next comes.
_FOR_ONE_TIMESTAMP = Frequency("days", 1)


def timeline_of(series: Series) -> Timeline:
    """The timeline of a series that is known to have dates."""
    assert series.timeline is not None
    return series.timeline


def occupied_steps(series: Series) -> Integers:
    """The steps that have a reading, a covariate or a capacity."""
    columns = [series.values, *series.covariates.values()]
    if series.capacity is not None:
        columns.append(series.capacity)
    return np.flatnonzero(~np.isnan(columns).all(axis=0))


def started_earlier(series: Series, steps: int) -> Series:
    """The series with so many gaps before it."""
    longer = series.replace(series.values)
    longer.rearrange(lambda column: np.concatenate([np.full(steps, np.nan), column]))
    longer.timeline = timeline_of(series).from_index(-steps)
    return longer


def _moments(timeline: Timeline, steps: Integers, zone_name: str | None) -> list[datetime]:
    """The steps' timestamps, for a grid in this zone. A time with an offset keeps its instant, and a date its date."""
    moments = [timeline.at(step) for step in steps.tolist()]
    if zone_name == timeline.zone_name:
        return moments
    if timeline.frequency.unit != "seconds" or timeline.start.tzinfo is None:
        return [moment.replace(tzinfo=None) for moment in moments]
    return [moment.astimezone(timezone(moment.utcoffset())) for moment in moments]  # type: ignore[arg-type]


def regridded(series: Series, frequency: str | None, zone_name: str | None, further: Sequence[datetime] = ()) -> Series:
    """The series on the grid of its occupied steps and these further moments. A missing frequency is inferred.

    Raises InputError where they do not lie on one grid.
    """
    steps = occupied_steps(series)
    moments = [] if series.timeline is None else _moments(series.timeline, steps, zone_name)
    if zone_name is not None:
        zone = read_zone(zone_name)
        moments, further = localise(moments, zone, "/timezone"), localise(list(further), zone, "/timestamps")
    step = None if frequency is None else Frequency.parse(frequency)
    rounded = to_minutes([*moments, *further], step, "/timestamps")
    moments, further = rounded[: len(moments)], rounded[len(moments) :]
    known = {_identity(moment) for moment in moments}
    moments += {_identity(moment): moment for moment in further if _identity(moment) not in known}.values()

    timeline, positions = place(moments, _FOR_ONE_TIMESTAMP if step is None and len(moments) == 1 else step)
    moved = series.replace(series.values)
    moved.rearrange(lambda column: on_grid(column[steps], positions[: len(steps)], int(positions.max()) + 1))
    moved.timeline = timeline
    return moved


def _identity(moment: datetime) -> datetime | float:
    # The two hours that repeat as the clocks go back compare as equal, so a zoned time is not its own key.
    # A time with no zone must stay apart from all zoned ones, so that the mix is refused.
    return moment if moment.tzinfo is None else moment.timestamp()
