"""From the rows of a table to series."""

from collections import Counter, defaultdict
from datetime import datetime

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice, some_of
from brimcast.series import Series
from brimcast.series.readings import read_bounds
from brimcast.series.time.frequency import Frequency
from brimcast.series.time.moments import localise, read_zone
from brimcast_service import limits
from brimcast_service.intake.bounds import apply_capacity, find_bounds
from brimcast_service.intake.decimal_marks import find_decimal_mark
from brimcast_service.intake.grid import as_text
from brimcast_service.intake.numbers import Decimal, Markers, read_numbers, warn_of_unlisted_markers
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.roles import Roles
from brimcast_service.intake.split_numbers import check_split_numbers
from brimcast_service.intake.status_words import warn_of_status_words
from brimcast_service.intake.table import Column, Table
from brimcast_service.intake.time import regularising, spacing
from brimcast_service.intake.units import unify_units
from brimcast_service.intake.words import normalise
from brimcast_service.settings import Settings

_LONGEST_ID = 200


class SeriesBuilder:
    """Builds a series for each id and value column. On the way it gathers `notices` and the `decimal_marks` used."""

    def __init__(
        self,
        table: Table,
        roles: Roles,
        delimiter: str | None,
        markers: Markers,
        options: FileOptions,
        settings: Settings,
    ) -> None:
        self.table = table
        self.roles = roles
        self.delimiter = delimiter
        self.markers = markers
        self.options = options
        self.settings = settings
        self.notices: list[Notice] = []
        self.decimal_marks: set[Decimal] = set()

    def build(self) -> list[Series]:
        """Every series that has a reading."""
        rows_by_id = self._rows_by_id()
        count = len(rows_by_id) * len(self.roles.value_columns)
        limits.enforce(self.settings, "max_fleet_size", count, "The file's count of series")
        self._warn_of_similar_ids(list(rows_by_id))
        capacities = self._read_numbers(self.roles.capacity_column) if self.roles.capacity_column else None

        found = []
        empty = []
        total_steps = 0
        for column in self.roles.value_columns:
            numbers = self._read_numbers(column)
            series_of_column = []
            for row_id, rows in rows_by_id.items():
                series_id = self._series_id(row_id, column)
                if np.isnan(numbers[rows]).all():
                    empty.append(repr(series_id))
                    continue
                series = self._build_one(series_id, rows, numbers, capacities)
                series_of_column.append(series)
                total_steps += len(series)
                limits.enforce(self.settings, "max_file_cells", total_steps, "The count of steps in all series")
            if series_of_column and capacities is None:
                self._set_shared_bounds(column, series_of_column)
            found += series_of_column

        if not found:
            raise InputError("no_data", f"Every value of {some_of(empty)} is missing. Check value_column.")
        if empty:
            self._warn("empty_series", f"These have no readings and were left out: {some_of(empty)}.")
        return found

    def _warn(self, code: str, message: str) -> None:
        self.notices.append(Notice(code=code, message=message))

    def _rows_by_id(self) -> dict[str, list[int]]:
        """The rows of each id. Without an id column, all rows have the id ""."""
        id_column = self.roles.id_column
        if id_column is None:
            return {"": list(range(len(self.table.lines)))}
        rows_by_id = defaultdict(list)
        for row, cell in enumerate(id_column.cells):
            if cell == "":
                raise InputError(
                    "missing_id",
                    f"Line {self.table.lines[row]} has no id in the column {id_column.name!r}. Fill it"
                    " in on every row.",
                )
            row_id = " ".join(as_text(cell).split())
            rows_by_id[row_id].append(row)
        return rows_by_id

    def _warn_of_similar_ids(self, ids: list[str]) -> None:
        spellings = Counter(map(normalise, ids))
        alike = [repr(name) for name in ids if spellings[normalise(name)] > 1]
        if alike:
            message = f"These ids differ only in case or accents, and were kept apart: {some_of(alike)}."
            self._warn("similar_ids", message)

    def _series_id(self, row_id: str, column: Column) -> str:
        if not row_id:
            series_id = column.name
        elif len(self.roles.value_columns) > 1:
            series_id = f"{row_id}/{column.name}"
        else:
            series_id = row_id
        return series_id[:_LONGEST_ID]

    def _read_numbers(self, column: Column) -> Floats:
        if self.delimiter == "," and self.options.decimal != "point":
            self.notices += check_split_numbers(self.table, column, self.roles.time_columns)
        decimal, notices = find_decimal_mark(self.table, column, self.delimiter, self.options)
        self.notices += notices
        self.decimal_marks.add(decimal)
        numbers = read_numbers(column.name, column.cells, self.table.lines, decimal, self.markers)
        self.notices += warn_of_unlisted_markers(column.name, numbers)
        self.notices += warn_of_status_words(column.name, column.cells, numbers, self.markers)
        return numbers

    def _set_shared_bounds(self, column: Column, series_of_column: list[Series]) -> None:
        # One unit serves the whole column, so that a nearly empty reservoir is not taken for a fraction.
        values = np.concatenate([series.values for series in series_of_column])
        bounds, notices = find_bounds(column, values, self.options)
        self.notices += notices
        for series in series_of_column:
            series.bounds = read_bounds(bounds) if bounds else None

    def _build_one(self, series_id: str, rows: list[int], numbers: Floats, capacities: Floats | None) -> Series:
        """The series of these rows. `numbers` and `capacities` are whole columns."""
        name = repr(series_id)
        moments = None
        if self.roles.moments:
            moments, rows = self._sort_by_time(name, [self.roles.moments[row] for row in rows], rows)
        lines = [self.table.lines[row] for row in rows]

        if capacities is None:
            values, notices = unify_units(name, numbers[rows], lines, self.options)
            bounds = None
        else:
            values, bounds, notices = apply_capacity(name, numbers[rows], capacities[rows], self.options)
        self.notices += notices

        series = self._dated_series(name, moments, values, lines, bounds) if moments else Series(values, bounds=bounds)
        series.id = series_id
        limits.check_series(self.settings, series)
        gaps = int(np.isnan(series.values).sum())
        if gaps:
            marked = int(np.isnan(values).sum())
            self._warn(
                "gaps",
                f"{name} has {gaps} gaps in {len(series)} steps. {marked} of its rows are blank or marked as missing.",
            )
        return series

    def _sort_by_time(self, name: str, moments: list[datetime], rows: list[int]) -> tuple[list[datetime], list[int]]:
        """The times, in the caller's zone if there is one, and their rows, oldest first."""
        if self.options.timezone:
            moments = localise(moments, read_zone(self.options.timezone), "")
        self.notices += regularising.warn_of_stray_dates(name, moments, [self.table.lines[row] for row in rows])
        order = np.argsort([regularising.instant(moment) for moment in moments], kind="stable").tolist()
        return [moments[index] for index in order], [rows[index] for index in order]

    def _dated_series(
        self, name: str, moments: list[datetime], values: Floats, lines: list[int], bounds: list[float] | None
    ) -> Series:
        """A series at regular steps, with its times rounded, merged and resampled as the options ask."""
        options = self.options
        frequency = options.frequency
        zone = options.timezone
        if frequency and not options.resample:
            moments, notices = spacing.snap(name, moments, Frequency.parse(frequency))
            self.notices += notices
        moments, values, notices = regularising.merge_duplicates(name, moments, values, lines, options.duplicates)
        self.notices += notices
        if options.resample:
            frequency, how = regularising.parse_resampling(options.resample, frequency)
            moments, values = regularising.resample(moments, values, frequency, how)
            # Periods are named by dates, which have no zone.
            zone = None
            self._warn(
                "resampled",
                f"Each step of {frequency} holds the {how} of its readings. The first and the last"
                " may cover only part of theirs.",
            )
        elif frequency is None:
            spacing.refuse_changing_frequency(name, moments)
        try:
            # One reading has no frequency, and that should not fail the file's other series.
            if len(moments) == 1 and frequency is None and self._file_has_several_times():
                return Series(values, bounds=bounds)
            return Series(values, bounds=bounds, timestamps=moments, frequency=frequency, timezone=zone)
        except InputError as error:
            if error.code in ("irregular_timestamps", "duplicate_timestamps"):
                raise spacing.irregular_times_error(name, moments, error) from None
            raise InputError(error.code, f"{name}: {error.message}") from None

    def _file_has_several_times(self) -> bool:
        return self.roles.moments is not None and len(set(self.roles.moments)) > 1
