"""From the rows of a table to readings for assets.

A delivery may be one row for each asset, or only a weather forecast, so it need not make a series. The asset has the
steps and the bounds.
"""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats, to_nullable
from brimcast.errors import InputError, Notice
from brimcast.series.time.inference import show
from brimcast.series.time.moments import read_zone
from brimcast_service import limits
from brimcast_service.intake import ids
from brimcast_service.intake.assembly import SeriesBuilder
from brimcast_service.intake.bounds import find_bounds
from brimcast_service.intake.time.duplicates import merge_duplicates
from brimcast_service.intake.time.reading import Times
from brimcast_service.intake.time.regularising import regularise
from brimcast_service.intake.time.rows import Rows
from brimcast_service.intake.units import unify_units
from brimcast_service.schemas.readings import AssetReadings


class Delivery(NamedTuple):
    """What a file holds for one key, or why that cannot be read."""

    key: str
    readings: AssetReadings | InputError
    # For an asset that is made from the file, with what was assumed about them.
    bounds: list[float] | None
    bounds_notices: list[Notice]
    # The rows whose local time comes twice, where the file does not say which is meant.
    guessed: tuple[tuple[int, datetime], ...] = ()

    def for_zone(self, zone: str | None) -> "Delivery":
        """For an asset in the file's zone, without the guessed offsets, so that its stored readings settle those."""
        if not self.guessed or isinstance(self.readings, InputError):
            return self
        timestamps = list(self.readings.timestamps)
        for row, moment in self.guessed:
            if zone and moment.tzinfo == read_zone(zone):
                timestamps[row] = moment.replace(tzinfo=None).isoformat()
        return self._replace(readings=self.readings.model_copy(update={"timestamps": timestamps}))


def _without_blank_rows(rows: Rows) -> Rows:
    return rows.where(np.count_nonzero(~np.isnan(rows.numbers), axis=1) > 0)


def _ceiling(readings: AssetReadings) -> float | None:
    """The capacity that a new asset takes for its ceiling, and sets its alerts by: that at the last reading."""
    if not isinstance(readings.capacity, list):
        return None
    stated = [(step, capacity) for step, capacity in enumerate(readings.capacity) if capacity is not None]
    if not stated:
        return None
    last_reading = max((step for step, value in enumerate(readings.values) if value is not None), default=0)
    so_far = [capacity for step, capacity in stated if step <= last_reading]
    return so_far[-1] if so_far else stated[0][1]


class DeliveryBuilder(SeriesBuilder):
    def deliveries(self) -> list[Delivery]:
        """One for each id and value column."""
        times = self.roles.times
        if times is None:
            raise InputError("time_column_needed", "Readings for assets need dates. Name them with time_column=NAME.")
        rows_by_id = self._rows_by_id()
        count = len(rows_by_id) * len(self.roles.value_columns)
        limits.enforce(self.settings, "max_batch_entries", count, "The file's count of series")
        self.notices += ids.warn_of_similar_ids(list(rows_by_id))
        self._find_misspelt_ids(rows_by_id)
        capacities = self._read_numbers(self.roles.capacity_column) if self.roles.capacity_column else None
        self.covariates = self._read_covariates()

        found = []
        for column in self.roles.value_columns:
            numbers = self._read_numbers(column)
            has_size = self.options.upper is not None or not np.isnan(numbers).all()
            bounds, notices = find_bounds(column, numbers, self.options) if has_size else (None, [])
            for row_id, rows in rows_by_id.items():
                key = self._series_id(row_id, column)
                try:
                    dated = self._dated(repr(key), self._aligned(rows, numbers, capacities), times, rows)
                except InputError as error:
                    found.append(Delivery(key, error, None, []))
                    continue
                readings, guessed = self._readings(key, dated), self._guessed(dated)
                if ceiling := _ceiling(readings):
                    found.append(Delivery(key, readings, [self.options.lower or 0.0, ceiling], [], guessed))
                else:
                    found.append(Delivery(key, readings, bounds, notices, guessed))
        return found

    def _on_steps(self, name: str, dated: Rows, times: Times) -> Rows:
        """The rows as the options ask for them. Without a step among those, the asset's own decides what fits."""
        if self.options.frequency or self.options.resample:
            dated, _, _, notices = regularise(name, dated, times, self.options)
        else:
            dated, notices = merge_duplicates(name, dated, self.options, times.are_local)
        self.notices += notices
        return dated

    def _dated(self, name: str, aligned: Floats, times: Times, rows: list[int]) -> Rows:
        dated = self._sort_by_time(name, aligned, times, rows)
        if self.roles.capacity_column is None:
            dated.numbers[:, 0], notices = unify_units(name, dated.numbers[:, 0], dated.lines, self.options)
            self.notices += notices
        dated = _without_blank_rows(dated)
        return _without_blank_rows(self._on_steps(name, dated, times)) if len(dated) else dated

    def _guessed(self, dated: Rows) -> tuple[tuple[int, datetime], ...]:
        rows = enumerate(zip(dated.moments, dated.lines, strict=True))
        return tuple((row, moment) for row, (moment, line) in rows if line in self.guessed_lines and not moment.fold)

    def _readings(self, key: str, dated: Rows) -> AssetReadings:
        values, *others = dated.numbers.T
        columns = [
            (covariate, own) for covariate, own in zip(self.covariates, others, strict=False) if not np.isnan(own).all()
        ]
        return AssetReadings.model_construct(
            asset=key,
            timestamps=[show(moment) for moment in dated.moments],
            values=to_nullable(values),
            covariates={column.name: column.written(own) for column, own in columns if not column.is_past_only},
            past_covariates={column.name: column.written(own) for column, own in columns if column.is_past_only},
            capacity=to_nullable(np.where(others[-1] > 0, others[-1], np.nan)) if self.roles.capacity_column else None,
        )
