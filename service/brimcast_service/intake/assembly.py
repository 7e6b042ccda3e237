"""From the rows of a table to series."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice, some_of
from brimcast.series import Series
from brimcast.series.readings import read_bounds
from brimcast.series.time.moments import read_zone
from brimcast_service import limits
from brimcast_service.intake import ids
from brimcast_service.intake.bounds import apply_capacity, find_bounds
from brimcast_service.intake.covariates import Covariate, read_covariate
from brimcast_service.intake.decimal_marks import find_decimal_mark
from brimcast_service.intake.gaps import warn_of_gaps
from brimcast_service.intake.numbers import Decimal, Markers, read_numbers, warn_of_unlisted_markers
from brimcast_service.intake.options import CovariateColumns, FileOptions
from brimcast_service.intake.roles import Roles
from brimcast_service.intake.split_numbers import check_split_numbers
from brimcast_service.intake.status_words import warn_of_status_words
from brimcast_service.intake.table import Column, Table
from brimcast_service.intake.time.local import LocalTimes
from brimcast_service.intake.time.reading import Times
from brimcast_service.intake.time.regularising import regularise
from brimcast_service.intake.time.rows import Rows
from brimcast_service.intake.time.spacing import warn_of_stray_dates
from brimcast_service.intake.time.stated_zones import converted_notice
from brimcast_service.intake.units import unify_units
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
        self.covariates: list[Covariate] = []
        # The lines for which the caller's zone has two instants, of which the first was guessed.
        self.guessed_lines: set[int] = set()

    def build(self) -> list[Series]:
        """Every series that has a reading."""
        rows_by_id = self._rows_by_id()
        count = len(rows_by_id) * len(self.roles.value_columns)
        limits.enforce(self.settings, "max_fleet_size", count, "The file's count of series")
        self.notices += ids.warn_of_similar_ids(list(rows_by_id))
        misspelt = self._find_misspelt_ids(rows_by_id)
        capacities = self._read_numbers(self.roles.capacity_column) if self.roles.capacity_column else None
        self.covariates = self._read_covariates()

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
                try:
                    series = self._build_one(series_id, rows, numbers, capacities)
                except InputError as error:
                    # A few scattered rows make no regular series, and the id is then the thing to mend.
                    if row_id in misspelt:
                        raise InputError(error.code, f"{misspelt[row_id]} If so, correct it. {error.message}") from None
                    raise
                series_of_column.append(series)
                total_steps += len(series) * (1 + len(self.covariates))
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
        return ids.rows_by_id(id_column, self.table.lines)

    def _find_misspelt_ids(self, rows_by_id: dict[str, list[int]]) -> dict[str, str]:
        """Warn of each id that may be misspelt, and return what was said of it."""
        moments = self.roles.times.moments if self.roles.times else None
        misspelt = ids.find_misspelt_ids(rows_by_id, moments, self.table.lines)
        for doubt in misspelt.values():
            self._warn("id_maybe_misspelt", f"{doubt} It was kept apart. If it is misspelt, correct it in the file.")
        return misspelt

    def _series_id(self, row_id: str, column: Column) -> str:
        if not row_id:
            series_id = column.name
        elif len(self.roles.value_columns) > 1:
            series_id = f"{row_id}/{column.name}"
        else:
            series_id = row_id
        return series_id[:_LONGEST_ID]

    def _read_numbers(self, column: Column) -> Floats:
        if self.delimiter == "," and self.options.decimal != "point" and column.kind != "empty":
            self.notices += check_split_numbers(self.table, column, self.roles.time_columns)
        decimal, notices = find_decimal_mark(self.table, column, self.delimiter, self.options)
        self.notices += notices
        self.decimal_marks.add(decimal)
        numbers = read_numbers(column.name, column.cells, self.table.lines, decimal, self.markers)
        self.notices += warn_of_unlisted_markers(column.name, numbers)
        self.notices += warn_of_status_words(column.name, column.cells, numbers, self.markers)
        return numbers

    def _read_covariates(self) -> list[Covariate]:
        columns = self.roles.covariate_columns + self.roles.past_covariate_columns
        limits.enforce(self.settings, "max_covariates", len(columns), "The number of covariates")
        covariates = []
        for column in columns:
            is_past_only = column in self.roles.past_covariate_columns
            covariate, notices = read_covariate(
                self.table, column, is_past_only, self.delimiter, self.markers, self.options
            )
            covariates.append(covariate)
            self.notices += notices
        return covariates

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
        aligned = self._aligned(rows, numbers, capacities)
        times = self.roles.times
        if times is None:
            aligned, bounds = self._in_one_unit(name, aligned, [self.table.lines[row] for row in rows])
            series = self._series_of(aligned, bounds)
        else:
            dated = self._sort_by_time(name, aligned, times, rows)
            aligned, bounds = self._in_one_unit(name, dated.numbers, dated.lines)
            series = self._dated_series(name, replace(dated, numbers=aligned), times, bounds)

        series.id = series_id
        limits.check_series(self.settings, series)
        self.notices += warn_of_gaps(series, aligned[:, 0])
        return series

    def _aligned(self, rows: list[int], numbers: Floats, capacities: Floats | None) -> Floats:
        """A row for each of these. The readings come first, then the covariates, and any capacities last."""
        columns = [numbers, *(covariate.numbers for covariate in self.covariates)]
        if capacities is not None:
            columns.append(capacities)
        return np.column_stack([column[rows] for column in columns])

    def _in_one_unit(self, name: str, aligned: Floats, lines: list[int]) -> tuple[Floats, list[float] | None]:
        """The aligned columns with the readings in one unit and without the capacities, and the bounds those give."""
        if self.roles.capacity_column is None:
            readings, notices = unify_units(name, aligned[:, 0], lines, self.options)
            bounds = None
            others = aligned[:, 1:]
        else:
            readings, bounds, notices = apply_capacity(name, aligned[:, 0], aligned[:, -1], self.options)
            others = aligned[:, 1:-1]
        self.notices += notices
        return np.column_stack([readings, others]), bounds

    def _sort_by_time(self, name: str, aligned: Floats, times: Times, rows: list[int]) -> Rows:
        """These rows of the table oldest first, in the caller's zone if there is one."""
        labelled = frozenset(place for place, covariate in enumerate(self.covariates, 1) if covariate.labels)
        dated = Rows([times.moments[row] for row in rows], aligned, [self.table.lines[row] for row in rows], labelled)
        if self.options.timezone:
            marks = [times.marks[row] for row in rows]
            zone = read_zone(self.options.timezone)
            local = LocalTimes(name, dated, marks, times.are_ends, times.written_zone or zone)
            dated = local.place(times.stated_zone)
            self.notices += local.notices
            if times.written_zone:
                dated = dated.at_times([moment.astimezone(zone) for moment in dated.moments])
                self.notices.append(converted_notice(f"local times of {times.written_zone}", zone))
            else:
                self.guessed_lines |= local.guessed_lines
        self.notices += warn_of_stray_dates(name, dated.moments, dated.lines)
        return dated.oldest_first()

    def _dated_series(self, name: str, dated: Rows, times: Times, bounds: list[float] | None) -> Series:
        """A series at regular steps."""
        rows, frequency, timezone, notices = regularise(name, dated, times, self.options)
        self.notices += notices
        try:
            # One reading has no frequency, and that should not fail the file's other series.
            if len(rows) == 1 and frequency is None and len(set(times.moments)) > 1:
                return self._series_of(rows.numbers, bounds)
            return self._series_of(rows.numbers, bounds, rows.moments, frequency, timezone)
        except InputError as error:
            raise InputError(error.code, f"{name}: {error.message}") from None

    def _series_of(
        self,
        aligned: Floats,
        bounds: list[float] | None,
        moments: list[datetime] | None = None,
        frequency: str | None = None,
        timezone: str | None = None,
    ) -> Series:
        """The engine's series, from a column of readings and one for each covariate."""
        known_ahead: CovariateColumns = {}
        past_only: CovariateColumns = {}
        for covariate, numbers in zip(self.covariates, aligned[:, 1:].T, strict=True):
            columns = past_only if covariate.is_past_only else known_ahead
            columns[covariate.name] = covariate.written(numbers)
        return Series(
            aligned[:, 0],
            bounds=bounds,
            timestamps=moments,
            frequency=frequency,
            timezone=timezone,
            clock=self.options.clock,
            covariates=known_ahead,
            past_covariates=past_only,
        )
