"""The one reader behind the file routes and the command line."""

from collections import Counter
from typing import Generic, TypeVar

from brimcast.arrays import to_nullable
from brimcast.errors import Notice, distinct
from brimcast.series import Series
from brimcast_service.intake.assembly import SeriesBuilder
from brimcast_service.intake.deliveries import DeliveryBuilder
from brimcast_service.intake.extraction import extract_table
from brimcast_service.intake.formats import read_grid, with_stated_id
from brimcast_service.intake.grid import Grid
from brimcast_service.intake.numbers import Markers
from brimcast_service.intake.options import Detected, FileOptions, ParsedFile, ParsedSeries
from brimcast_service.intake.reshaping import reshape_to_time_in_rows
from brimcast_service.intake.roles import assign_roles, requested_names
from brimcast_service.intake.table import Table
from brimcast_service.settings import Settings

_MOST_WARNINGS_PER_CODE = 5

T = TypeVar("T")
Builder = TypeVar("Builder", bound=SeriesBuilder)


def read_table(content: bytes, options: FileOptions, settings: Settings) -> tuple[Grid, Table]:
    """A file's cells with time in the rows, and the table among them. No column has a role yet."""
    markers, names = Markers(options.missing), requested_names(options)
    grid = reshape_to_time_in_rows(read_grid(content, options, names, settings), markers)
    return grid, extract_table(grid, names, markers)


class _TableReading(Generic[Builder]):
    """A file read as far as the roles of its columns, with what builds on those."""

    def __init__(self, content: bytes, options: FileOptions, settings: Settings, builder: type[Builder]) -> None:
        self.options = options
        self.settings = settings
        markers = Markers(options.missing)
        self.grid, self.table = read_table(content, options, settings)
        self.roles = assign_roles(
            self.table, with_stated_id(options, self.grid), is_delivery=builder is DeliveryBuilder
        )
        self.builder = builder(self.table, self.roles, self.grid.delimiter, markers, options, settings)

    @property
    def notices(self) -> list[Notice]:
        return self.grid.notices + self.table.notices + self.roles.notices + self.builder.notices

    @property
    def warnings(self) -> list[Notice]:
        """The notices without repeats. A fleet's many warnings of one kind are cut to a few and a count."""
        kept = []
        counts: Counter[str] = Counter()
        for notice in distinct(self.notices):
            counts[notice.code] += 1
            if counts[notice.code] <= _MOST_WARNINGS_PER_CODE:
                kept.append(notice)
        for code, count in counts.items():
            if count > _MOST_WARNINGS_PER_CODE:
                kept.append(Notice(code=code, message=f"The same holds for {count - _MOST_WARNINGS_PER_CODE} more."))
        return kept


class FileDeliveries(_TableReading[DeliveryBuilder]):
    """The readings that a file has for assets."""

    def __init__(self, content: bytes, options: FileOptions, settings: Settings) -> None:
        super().__init__(content, options, settings, DeliveryBuilder)
        self.deliveries = self.builder.deliveries()


class FileReading(_TableReading[SeriesBuilder]):
    """The series of a file, with how it was read."""

    def __init__(self, content: bytes, options: FileOptions, settings: Settings) -> None:
        super().__init__(content, options, settings, SeriesBuilder)
        self.series = self.builder.build()

    @property
    def detected(self) -> Detected:
        bounds = _only_member({series.bounds for series in self.series})
        # The header of JSON records is made up, and has the line 0.
        header_line = None if self.table.header_line == 0 else self.table.header_line
        return Detected(
            format=self.grid.format,
            encoding=self.grid.encoding,
            delimiter=self.grid.delimiter,
            sheet=self.grid.sheet,
            header_line=header_line,
            columns=[column.name for column in self.table.columns],
            time_column=[column.name for column in self.roles.time_columns],
            value_column=[column.name for column in self.roles.value_columns],
            id_column=self.roles.id_column.name if self.roles.id_column else None,
            covariate_column=[column.name for column in self.roles.covariate_columns],
            past_covariate_column=[column.name for column in self.roles.past_covariate_columns],
            day_first=self.roles.times.day_first if self.roles.times else None,
            decimal=_only_member(self.builder.decimal_marks),
            frequency=_only_member({_frequency_of(series) for series in self.series}),
            bounds=list(bounds) if bounds else None,
        )

    def report(self) -> ParsedFile:
        """The answer of the parse route."""
        parsed = [parsed_series(series) for series in self.series]
        futures = [series.future for series in parsed if series.covariates or series.past_covariates]
        return ParsedFile(series=parsed, futures=futures, detected=self.detected, warnings=self.warnings)


def _only_member(choices: set[T]) -> T | None:
    """The set's member if it has just one, and else None."""
    return next(iter(choices)) if len(choices) == 1 else None


def _frequency_of(series: Series) -> str | None:
    return str(series.timeline.frequency) if series.timeline else None


def parsed_series(series: Series) -> ParsedSeries:
    """A series of a file as plain data."""
    return ParsedSeries(
        id="" if series.id is None else series.id,
        timestamps=series.labels(0, len(series)),
        values=to_nullable(series.values),
        frequency=_frequency_of(series),
        timezone=series.timeline.zone_name if series.timeline else None,
        clock=series.clock,
        bounds=list(series.bounds) if series.bounds else None,
        covariates={name: series.column(name) for name in series.covariates if name not in series.past_only},
        past_covariates={name: series.column(name) for name in series.covariates if name in series.past_only},
    )
