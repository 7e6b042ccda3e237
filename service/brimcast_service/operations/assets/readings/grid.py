"""An asset's steps, which stay open until it has enough readings, and the rows that fall between them."""

from contextlib import suppress
from datetime import datetime
from math import gcd

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice
from brimcast.models.auto.orders import FEWEST_READINGS
from brimcast.series import Series
from brimcast.series.regridding import occupied_steps, regridded, timeline_of
from brimcast.series.time.frequency import DAY, Frequency
from brimcast.series.time.moments import instant
from brimcast.series.time.placing import is_on_grid, read_timestamps
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.schemas.readings import AssetReadings

# So many readings in one entry show their own step.
_FEWEST_TO_TELL = 4
_MINUTE = 60


def is_open(rows: Series) -> bool:
    """A few timestamps can suggest a wrong step, and the weather's say nothing of the readings'."""
    return int(np.count_nonzero(~np.isnan(rows.values))) < FEWEST_READINGS


def _between_steps(count: int, rows: Series, fate: str) -> Notice:
    message = (
        f"Rows with no reading that fall between the asset's steps of {timeline_of(rows).frequency} {fate}: {count}."
        ' To keep them, give the asset a finer "frequency".'
    )
    return Notice(code="rows_between_steps", message=message)


def _by_first_readings(rows: Series, settings: AssetSettings, moments: list[datetime]) -> tuple[Series, list[Notice]]:
    """Rows that hold only weather, on the grid of these moments. Those that fall between its steps are dropped."""
    own = timeline_of(regridded(Series([None]), settings.frequency, settings.timezone, moments))
    steps = occupied_steps(rows)
    between = steps[~np.array(is_on_grid(own, [timeline_of(rows).at(step) for step in steps.tolist()]), bool)]
    kept = rows.altered()
    kept.rearrange(lambda column: np.where(np.isin(np.arange(len(column)), between), np.nan, column))
    moved = regridded(kept, str(own.frequency), settings.timezone, moments)
    return moved, [_between_steps(len(between), moved, "were dropped")] if len(between) else []


def with_room_for(
    rows: Series, settings: AssetSettings, moments: list[datetime], values: Floats
) -> tuple[Series, list[Notice]]:
    """Rows whose steps are still open, on a grid that has an entry's moments too."""
    has_only_weather = rows.timeline is not None and np.isnan(rows.values).all()
    if has_only_weather and np.count_nonzero(~np.isnan(values)) >= _FEWEST_TO_TELL:
        return _by_first_readings(rows, settings, moments)
    if settings.frequency is None and len(occupied_steps(rows)) >= FEWEST_READINGS:
        # So many rows show a step, which is kept unless a reading needs a finer one.
        timeline = timeline_of(rows)
        if all(is_on_grid(timeline, moments)):
            return rows, []
        if timeline.frequency.unit in ("seconds", "days") and not np.isnan(values).all():
            start = instant(timeline.start)
            offsets = (_MINUTE * round((instant(moment) - start) / _MINUTE) for moment in moments)
            step = timeline.frequency.count * (DAY if timeline.frequency.unit == "days" else 1)
            days, rest = divmod(gcd(step, *offsets), DAY)
            finer = Frequency("seconds", days * DAY + rest) if rest else Frequency("days", days)
            with suppress(InputError):
                return regridded(rows, str(finer), settings.timezone, moments), []
    return regridded(rows, settings.frequency, settings.timezone, moments), []


def without_rows_between(rows: Series, entry: AssetReadings) -> tuple[AssetReadings, Notice] | None:
    """The entry without its weather between the asset's steps. None unless that leaves rows, and all are on steps."""
    if rows.timeline is None or not (entry.covariates or entry.past_covariates):
        return None
    is_kept = is_on_grid(rows.timeline, read_timestamps(entry.timestamps, len(entry.values), "/timestamps"))
    if not any(is_kept) or any(
        value is not None and not kept for value, kept in zip(entry.values, is_kept, strict=True)
    ):
        return None

    def kept_of(column: object) -> object:
        # A column of the wrong length is refused later.
        if not isinstance(column, list) or len(column) != len(is_kept):
            return column
        return [cell for cell, kept in zip(column, is_kept, strict=True) if kept]

    fields = {name: kept_of(getattr(entry, name)) for name in ("timestamps", "values", "capacity")}
    for kind in ("covariates", "past_covariates"):
        fields[kind] = {name: kept_of(column) for name, column in getattr(entry, kind).items()}
    return entry.model_copy(update=fields), _between_steps(is_kept.count(False), rows, "were left out")
