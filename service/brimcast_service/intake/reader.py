"""The one reader behind the parse route, the file forecast and the command line."""

from collections import Counter, defaultdict
from datetime import datetime

import numpy as np

from brimcast.arrays import Floats, to_nullable
from brimcast.errors import InputError, Notice, distinct, some_of
from brimcast.series import Series
from brimcast.series.readings import read_bounds
from brimcast.series.time.frequency import Frequency
from brimcast.series.time.moments import localise, read_zone
from brimcast_service import limits
from brimcast_service.intake import columns, regularising, spacing, units
from brimcast_service.intake.decoding import decode
from brimcast_service.intake.grid import Grid, as_text, is_blank
from brimcast_service.intake.numbers import Decimal, Markers, read_numbers, unlisted_markers
from brimcast_service.intake.options import ALL_COLUMNS, NO_COLUMN, Detected, FileOptions, ParsedFile, ParsedSeries
from brimcast_service.intake.records import read_json
from brimcast_service.intake.reshaping import upright
from brimcast_service.intake.splitting import check_split_numbers
from brimcast_service.intake.table import Column, find_table
from brimcast_service.intake.text import read_delimited
from brimcast_service.intake.times import find_time_columns, read_times
from brimcast_service.intake.words import plain
from brimcast_service.intake.workbook import XLS_SIGNATURE, ZIP_SIGNATURE, read_workbook
from brimcast_service.settings import Settings

_LONGEST_ID = 200
_MOST_OF_A_WARNING = 5
_COLUMN_OPTIONS = ("value_column", "id_column", "capacity_column", "time_column")


def _asked_for(options: FileOptions, option: str) -> list[str]:
    given = getattr(options, option)
    names = given if isinstance(given, list) else [given]
    return [name for name in names if name and name not in (ALL_COLUMNS, NO_COLUMN)]


def _read_grid(content: bytes, options: FileOptions, names: list[str], settings: Settings) -> Grid:
    limits.enforce(settings, "max_file_bytes", len(content), "The file's size in bytes")
    if content.startswith((ZIP_SIGNATURE, XLS_SIGNATURE)):
        grid = read_workbook(content, options.sheet, settings)
    else:
        text, encoding, notices = decode(content, options.encoding, names)
        grid = (read_json(text, settings) if text.lstrip().startswith(("[", "{")) else None) or read_delimited(
            text, settings
        )
        grid.encoding, grid.notices = encoding, notices
    if all(map(is_blank, grid.rows)):
        raise InputError(
            "no_data", "The file is empty. Send it as the body of the request, as with curl --data-binary @FILE."
        )
    width = max(map(len, grid.rows))
    limits.enforce(settings, "max_file_rows", len(grid.rows), "The file's count of rows")
    limits.enforce(settings, "max_file_columns", width, "The file's count of columns")
    limits.enforce(settings, "max_file_cells", width * len(grid.rows), "The file's count of cells")
    return grid


class FileReading:
    """The series of a file, with how it was read."""

    def __init__(self, content: bytes, options: FileOptions, settings: Settings) -> None:
        self.options, self.settings, self.markers = options, settings, Markers(options.missing)
        names = [name for option in _COLUMN_OPTIONS for name in _asked_for(options, option)]
        self.grid = upright(_read_grid(content, options, names, settings), self.markers)
        self.table = find_table(self.grid, names, self.markers)
        self.notices = self.grid.notices + self.table.notices
        self.decimals: set[Decimal] = set()
        self.moments: list[datetime] | None = None
        self.day_first: bool | None = None
        self._choose_columns()
        self.series = self._read_series()

    def _named(self, option: str) -> list[Column]:
        names = _asked_for(self.options, option)
        return list(dict.fromkeys(columns.named_column(self.table, name, option) for name in names))

    def _choose_columns(self) -> None:
        table, options = self.table, self.options
        values, ids, capacities, times = map(self._named, _COLUMN_OPTIONS)
        if not options.time_column:
            times = find_time_columns(table, values + ids + capacities, options)
        if times:
            self.moments, self.day_first = read_times(table, times, options)
        free = [column for column in table.columns if column not in values + ids + capacities + times]
        if not times:
            self._without_time(free if len(table.columns) > 1 and not options.time_column else [])
        self.id_column = next(iter(ids), None) if options.id_column else columns.find_id_column(free, self.moments)
        free = [column for column in free if column is not self.id_column]
        if ALL_COLUMNS in options.value_column:
            values += columns.reading_columns(free)
        if not values:
            values, notices = columns.find_value_columns(free, self.id_column is not None)
            self.notices += notices
        self.value_columns, self.time_columns, self.capacity_column = values, times, next(iter(capacities), None)

    def _without_time(self, suspects: list[Column]) -> None:
        # Unread dates could run newest first, which would turn the series round unnoticed.
        for column in suspects:
            with_digits = sum(any(map(str.isdigit, as_text(cell))) for cell in set(column.sample))
            if column.kind == "text" and with_digits > len(column.sample) / 2:
                read_times(self.table, [column], self.options)
        columns.refuse_unread_time(suspects)
        if self.options.resample:
            raise InputError(
                "time_column_needed", "The file has no dates to resample by. Name them with time_column=NAME."
            )
        self.notices.append(
            Notice(code="no_dates", message="No dates were read, so the rows were taken as equal steps, oldest first.")
        )

    def _numbers(self, column: Column) -> Floats:
        if self.grid.delimiter == "," and self.options.decimal != "point":
            self.notices += check_split_numbers(self.table, column, self.time_columns)
        decimal, notices = units.settle_decimal(self.table, column, self.grid.delimiter, self.options)
        self.notices += notices
        self.decimals.add(decimal)
        numbers = read_numbers(column.name, column.cells, self.table.lines, decimal, self.markers)
        self.notices += unlisted_markers(column.name, numbers)
        return numbers

    def _groups(self) -> dict[str, list[int]]:
        groups = defaultdict(list)
        for row, cell in enumerate(self.id_column.cells if self.id_column else [""] * len(self.table.lines)):
            if self.id_column and cell == "":
                raise InputError(
                    "missing_id",
                    f"Line {self.table.lines[row]} has no id in the column {self.id_column.name!r}. Fill it"
                    " in on every row.",
                )
            groups[" ".join(as_text(cell).split())].append(row)
        limits.enforce(
            self.settings, "max_fleet_size", len(groups) * len(self.value_columns), "The file's count of series"
        )
        spellings = Counter(map(plain, groups))
        if alike := [repr(name) for name in groups if spellings[plain(name)] > 1]:
            self.notices.append(
                Notice(
                    code="similar_ids",
                    message=f"These ids differ only in case or accents, and were kept apart: {some_of(alike)}.",
                )
            )
        return groups

    def _read_series(self) -> list[Series]:
        groups, found, empty, steps = self._groups(), [], [], 0
        capacities = self._numbers(self.capacity_column) if self.capacity_column else None
        for column in self.value_columns:
            numbers, of_column = self._numbers(column), []
            for group, rows in groups.items():
                series_id = (
                    f"{group}/{column.name}" if group and len(self.value_columns) > 1 else group or column.name
                )[:_LONGEST_ID]
                if np.isnan(numbers[rows]).all():
                    empty.append(repr(series_id))
                    continue
                of_column.append(self._one_series(series_id, rows, numbers, capacities))
                limits.enforce(
                    self.settings,
                    "max_file_cells",
                    steps := steps + len(of_column[-1]),
                    "The count of steps in all series",
                )
            if of_column and capacities is None:
                # One unit serves the whole column, so that a nearly empty reservoir is not taken for a fraction.
                bounds, notices = units.settle_bounds(
                    column, np.concatenate([series.values for series in of_column]), self.options
                )
                self.notices += notices
                for series in of_column:
                    series.bounds = read_bounds(bounds) if bounds else None
            found += of_column
        if not found:
            raise InputError("no_data", f"Every value of {some_of(empty)} is missing. Check value_column.")
        self.notices += [
            Notice(code="empty_series", message=f"These have no readings and were left out: {some_of(empty)}.")
        ] * bool(empty)
        return found

    def _one_series(self, series_id: str, rows: list[int], numbers: Floats, capacities: Floats | None) -> Series:
        options, name, bounds = self.options, repr(series_id), None
        moments = self._in_zone([self.moments[row] for row in rows]) if self.moments else None
        if moments:
            self.notices += regularising.stray_dates(name, moments, [self.table.lines[row] for row in rows])
            order = np.argsort([regularising.instant(moment) for moment in moments], kind="stable").tolist()
            moments, rows = [moments[place] for place in order], [rows[place] for place in order]
        lines, values = [self.table.lines[row] for row in rows], numbers[rows]
        if capacities is not None:
            values, bounds, notices = units.against_capacity(name, values, capacities[rows], options)
        else:
            values, notices = units.unify_units(name, values, lines, options)
        self.notices += notices
        series = self._on_timeline(name, moments, values, lines, bounds) if moments else Series(values, bounds=bounds)
        series.id = series_id
        limits.check_series(self.settings, series)
        if gaps := int(np.isnan(series.values).sum()):
            marked = int(np.isnan(values).sum())
            message = (
                f"{name} has {gaps} gaps in {len(series)} steps. {marked} of its rows are blank or marked as missing."
            )
            self.notices.append(Notice(code="gaps", message=message))
        return series

    def _in_zone(self, moments: list[datetime]) -> list[datetime]:
        return localise(moments, read_zone(self.options.timezone), "") if self.options.timezone else moments

    def _on_timeline(
        self, name: str, moments: list[datetime], values: Floats, lines: list[int], bounds: list[float] | None
    ) -> Series:
        options, frequency, zone = self.options, self.options.frequency, self.options.timezone
        if frequency and not options.resample:
            moments, notices = spacing.snap(name, moments, Frequency.parse(frequency))
            self.notices += notices
        moments, values, notices = regularising.merge_duplicates(name, moments, values, lines, options.duplicates)
        self.notices += notices
        if options.resample:
            (frequency, how), zone = regularising.resampling_of(options), None
            moments, values = regularising.resample(moments, values, frequency, how)
            self.notices.append(
                Notice(
                    code="resampled",
                    message=(
                        f"Each step of {frequency} holds the {how} of its readings. The first and the last"
                        " may cover only part of theirs."
                    ),
                )
            )
        elif frequency is None:
            spacing.refuse_changing_frequency(name, moments)
        try:
            if len(moments) == 1 and frequency is None and len(set(self.moments or ())) > 1:
                return Series(values, bounds=bounds)
            return Series(values, bounds=bounds, timestamps=moments, frequency=frequency, timezone=zone)
        except InputError as error:
            if error.code in ("irregular_timestamps", "duplicate_timestamps"):
                raise spacing.irregular(name, moments, error) from None
            raise InputError(error.code, f"{name}: {error.message}") from None

    @property
    def warnings(self) -> list[Notice]:
        """A fleet's many warnings of one kind are cut to a few and a count."""
        kept, seen = [], Counter[str]()
        for notice in distinct(self.notices):
            seen[notice.code] += 1
            kept += [notice] * (seen[notice.code] <= _MOST_OF_A_WARNING)
        return kept + [
            Notice(code=code, message=f"The same holds for {count - _MOST_OF_A_WARNING} more.")
            for code, count in seen.items()
            if count > _MOST_OF_A_WARNING
        ]

    @property
    def detected(self) -> Detected:
        frequencies = {series.timeline and str(series.timeline.frequency) for series in self.series}
        bounds = {series.bounds for series in self.series}
        shared_bounds = bounds.pop() if len(bounds) == 1 else None
        return Detected(
            format=self.grid.format,
            encoding=self.grid.encoding,
            delimiter=self.grid.delimiter,
            sheet=self.grid.sheet,
            header_line=self.table.header_line or None,
            columns=[column.name for column in self.table.columns],
            time_column=[column.name for column in self.time_columns],
            value_column=[column.name for column in self.value_columns],
            id_column=self.id_column.name if self.id_column else None,
            day_first=self.day_first,
            decimal=next(iter(self.decimals)) if len(self.decimals) == 1 else None,
            frequency=frequencies.pop() if len(frequencies) == 1 else None,
            bounds=list(shared_bounds) if shared_bounds else None,
        )

    def report(self) -> ParsedFile:
        return ParsedFile(
            series=[_parsed(series) for series in self.series], detected=self.detected, warnings=self.warnings
        )


def _parsed(series: Series) -> ParsedSeries:
    return ParsedSeries(
        id=series.id or "",
        timestamps=series.labels(0, len(series)),
        values=to_nullable(series.values),
        frequency=str(series.timeline.frequency) if series.timeline else None,
        timezone=series.timeline.zone_name if series.timeline else None,
        bounds=list(series.bounds) if series.bounds else None,
    )
