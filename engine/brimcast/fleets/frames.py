"""A long or a wide frame as its series, and rows of results as a frame of the same library."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, NamedTuple
from zoneinfo import available_timezones

import narwhals.stable.v2 as nw
import numpy as np

from brimcast.arrays import Document
from brimcast.errors import InputError, some_of
from brimcast.forecasting import Forecast
from brimcast.series import Series
from brimcast.series.frames import ISO_MONTH, NAMES_IDS, is_pandas

# A series with whole numbers for times may have this many steps for each row. More would be a mistake, not gaps.
_MOST_STEPS_PER_ROW = 10
_DATE_AS_NUMBER = re.compile(r"(19|20)\d\d([0-5]\d|[01]\d[0-3]\d(\d\d)?)")


@dataclass(frozen=True)
class Layout:
    """The roles of a frame's columns. A frame with no `value_column` is wide, and has a column for each series."""

    id_column: str = "unique_id"
    time_column: str = "ds"
    value_column: str = "y"
    capacity_column: str | None = None
    # By default every other column of a long frame.
    covariates: Sequence[str] | None = None
    past_covariates: Sequence[str] = ()


class Member(NamedTuple):
    """The rows of one series."""

    id: Any
    times: list[Any] | None
    values: Any
    columns: dict[str, list[Any]]


def _with_index_as_columns(frame: Any, layout: Layout) -> Any:
    """A pandas frame with the times and ids of its index as columns."""
    if frame.columns.nlevels > 1:
        raise InputError("invalid_values", "The frame's columns have several levels. Choose one, as with frame['y'].")
    names = list(frame.index.names)
    if any(name in (layout.id_column, layout.time_column) and name not in frame.columns for name in names):
        return frame.reset_index()
    if len(names) > 1:
        raise InputError(
            "unknown_column", f"The index has the levels {names}. Name them with id_column= and time_column=."
        )
    # Whole numbers with no name only number the rows, and keep gaps from any that were filtered out.
    numbers_rows = frame.index.dtype.kind in "iu" and (
        names == [None] or any(dtype.kind == "M" for dtype in frame.dtypes)
    )
    if numbers_rows or layout.time_column in frame.columns:
        return frame.reset_index(drop=True)
    return frame.rename_axis(layout.time_column).reset_index()


def _holds_dates(column: nw.Series[Any]) -> bool:
    if column.dtype.is_numeric():
        return False
    first = next(iter(_cells(column.drop_nulls().head(1))), None)
    return isinstance(first, date) or (isinstance(first, str) and ISO_MONTH.match(first) is not None)


def _cells(column: nw.Series[Any]) -> list[Any]:
    """With None for every kind of null, and Python's own dates."""
    cells = []
    for cell, is_null in zip(column.to_list(), column.is_null().to_list(), strict=True):
        # A pandas period is dated by its start.
        moment = cell.to_timestamp() if hasattr(cell, "to_timestamp") else cell
        cells.append(None if is_null else moment.to_pydatetime() if hasattr(moment, "to_pydatetime") else moment)
    return cells


def _no_column(name: str, columns: Sequence[object], option: str) -> InputError:
    message = f"The frame has no column {name!r}, only {some_of(list(map(repr, columns)), 12)}. Check {option}=."
    return InputError("unknown_column", message)


class Fleet:
    """The series of a frame. `series_options` are those of `Series`, and its `bounds` may be a mapping by id."""

    def __init__(self, data: Any, layout: Layout, series_options: Document) -> None:
        frame = nw.from_native(_with_index_as_columns(data, layout) if is_pandas(data) else data)
        self._frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
        self.layout = layout
        self._options = series_options
        if not len(self._frame):
            raise InputError("too_short", "The frame has no rows. Pass one with readings.")
        self._time_column = self._find_time_column()
        is_long = layout.value_column in self._frame.columns
        self.members = self._long_members() if is_long else self._wide_members()

    def series_of(self, member: Member) -> Series:
        """All of a member's rows as a series, with any that come before its first reading or after its last."""
        layout, options = self.layout, dict(self._options)
        if isinstance(options.get("bounds"), Mapping):
            if member.id not in options["bounds"]:
                raise InputError("invalid_bounds", "bounds= has no entry for it. Add its floor and its ceiling.")
            options["bounds"] = options["bounds"][member.id]
        values, columns = member.values, dict(member.columns)
        if member.times is not None and None in member.times:
            raise InputError("invalid_time", f"A row has no {self._time_column!r}. Fill it in, or drop the row.")
        if self._counts_steps(member):
            values, columns = _on_counted_steps(member)
        elif member.times is not None:
            options = {"timezone": self._zone_name()} | options | {"timestamps": member.times}
        return Series(
            values,
            id=str(member.id),
            capacity=columns.pop(layout.capacity_column) if layout.capacity_column else None,
            past_covariates={name: columns.pop(name) for name in layout.past_covariates},
            covariates=columns,
            **options,
        )

    def times_of(self, member: Member, start: int, forecast: Forecast) -> list[Any]:
        """The times of a member's forecast, which begins at the step `start`, written as the frame writes them."""
        moments = forecast.moments
        if member.times is None or moments is None:
            first = start + (0 if member.times is None else min(member.times))
            return list(range(first, first + len(forecast.paths)))
        sample = member.times[0]
        if isinstance(sample, str):
            return list(forecast.timestamps or ())
        if not isinstance(sample, datetime) and isinstance(sample, date):
            return [moment.date() for moment in moments]
        if sample.tzinfo is None:
            return [moment.replace(tzinfo=None) for moment in moments]
        return [moment.astimezone(UTC) for moment in moments]

    def to_frame(self, rows: Sequence[Document]) -> Any:
        """The rows as a frame of the library that the data came in, with its type of time."""
        names = dict.fromkeys(name for row in rows for name in row)
        # The texts go last, though a failed series has no other columns.
        in_order = sorted(names, key=lambda name: (name == "warnings") + 2 * (name == "error"))
        frame = nw.from_dict(
            {name: [row.get(name) for row in rows] for name in in_order}, backend=self._frame.implementation
        )
        dtype = None if self._time_column is None else self._frame.schema[self._time_column]
        if isinstance(dtype, nw.Datetime) and self.layout.time_column in names:
            frame = frame.with_columns(nw.col(self.layout.time_column).cast(dtype))
        return frame.to_native()

    def _find_time_column(self) -> str | None:
        wanted = self.layout.time_column
        if wanted in self._frame.columns:
            return wanted
        dated = [name for name in self._frame.columns if _holds_dates(self._frame.get_column(name))]
        if wanted != Layout.time_column or len(dated) > 1:
            raise _no_column(wanted, self._frame.columns, "time_column")
        return dated[0] if dated else None

    def _zone_name(self) -> str | None:
        assert self._time_column is not None
        zone = getattr(self._frame.schema[self._time_column], "time_zone", None)
        # An offset such as UTC+01:00 is no zone, and the timestamps carry it themselves.
        return zone if zone is not None and zone in available_timezones() else None

    def _counts_steps(self, member: Member) -> bool:
        return member.times is not None and isinstance(member.times[0], int)

    def _long_members(self) -> list[Member]:
        frame, layout = self._frame, self.layout
        has_ids = layout.id_column in frame.columns
        may_be_ids = any(NAMES_IDS.fullmatch(str(name)) for name in frame.columns)
        if not has_ids and (may_be_ids or layout.id_column != Layout.id_column):
            raise _no_column(layout.id_column, frame.columns, "id_column")
        others = [*layout.past_covariates, *([layout.capacity_column] if layout.capacity_column else [])]
        taken = (layout.id_column, self._time_column, layout.value_column, *others)
        ahead = (
            [name for name in frame.columns if name not in taken] if layout.covariates is None else layout.covariates
        )
        for name in (*ahead, *others):
            if name not in frame.columns:
                raise _no_column(
                    name, frame.columns, "capacity_column" if name == layout.capacity_column else "covariates"
                )

        rows_by_id: dict[Any, list[int]] = {}
        for row, key in enumerate(
            _cells(frame.get_column(layout.id_column)) if has_ids else [layout.value_column] * len(frame)
        ):
            rows_by_id.setdefault(key, []).append(row)
        if None in rows_by_id:
            raise InputError("id_missing", f"Some rows have no {layout.id_column!r}. Fill it in, or drop them.")
        times = None if self._time_column is None else _cells(frame.get_column(self._time_column))
        values = self._numbers(layout.value_column)
        columns = {name: _cells(frame.get_column(name)) for name in (*ahead, *others)}
        return [
            Member(
                key,
                None if times is None else [times[row] for row in rows],
                values[rows],
                {name: [cells[row] for row in rows] for name, cells in columns.items()},
            )
            for key, rows in rows_by_id.items()
        ]

    def _wide_members(self) -> list[Member]:
        layout, columns = self.layout, self._frame.columns
        is_meant_as_long = layout.id_column in columns or layout.value_column != Layout.value_column
        if is_meant_as_long or layout.covariates or layout.past_covariates or layout.capacity_column:
            raise _no_column(layout.value_column, columns, "value_column")
        times = None if self._time_column is None else _cells(self._frame.get_column(self._time_column))
        names = [name for name in columns if name != self._time_column]
        if not names:
            raise _no_column(layout.value_column, columns, "value_column")
        return [Member(name, times, self._numbers(name), {}) for name in names]

    def _numbers(self, name: str) -> Any:
        column = self._frame.get_column(name)
        if not column.dtype.is_numeric() and not column.is_null().all():
            message = (
                f"The column {name!r} holds {column.dtype}, not readings. Convert it to numbers, or name the frame's"
                " columns with id_column=, time_column= and value_column=."
            )
            raise InputError("invalid_values", message)
        return np.array(_cells(column), np.float64)


def _on_counted_steps(member: Member) -> tuple[Any, dict[str, list[Any]]]:
    """The values and the columns of rows whose times count the steps, in order and with gaps for absent steps."""
    assert member.times is not None
    first = min(member.times)
    row_of_step = {time - first: row for row, time in enumerate(member.times)}
    length = max(row_of_step) + 1
    is_sparse = length > _MOST_STEPS_PER_ROW * len(member.times)
    is_dates = all(_DATE_AS_NUMBER.fullmatch(str(time)) for time in member.times)
    if len(row_of_step) < len(member.times) or is_sparse or is_dates:
        message = "Whole numbers as times must count the steps, each once. Convert any such as 20240131 to dates."
        raise InputError("invalid_time", message)
    rows = [row_of_step.get(step) for step in range(length)]

    def placed(cells: Sequence[Any]) -> list[Any]:
        return [None if row is None else cells[row] for row in rows]

    return placed(member.values), {name: placed(cells) for name, cells in member.columns.items()}
