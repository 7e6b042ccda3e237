"""A look at a file: its first rows, its series, and each doubt with the options that would settle it."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from brimcast.errors import InputError, Notice, distinct
from brimcast.series import Series
from brimcast_service.intake.deliveries import Delivery
from brimcast_service.intake.grid import SheetError, as_text
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.reader import FileDeliveries, FileReading, read_table
from brimcast_service.intake.remedies import Remedy, split_remedies
from brimcast_service.intake.roles import Roles
from brimcast_service.intake.table import Column, Table
from brimcast_service.schemas.preview import Doubt, OptionChoice, Preview, PreviewColumn, PreviewSeries, Role
from brimcast_service.store import assets
from brimcast_service.store.backend import Backend

Result = TypeVar("Result")
_ROWS_SHOWN, _SERIES_SHOWN, _ERRORS_SHOWN = 6, 100, 5
_LONGEST_CELL = 100
# These are about the ceiling of a new asset, or about a series as a whole. Readings for existing assets need neither.
_OF_NEW_SERIES = ("bounds_unknown", "bounds_assumed", "converted_to_percent")


def _doubt(about: Notice | InputError) -> Doubt:
    message, remedies = split_remedies(about.message)
    if isinstance(about, SheetError):
        remedies = [Remedy("sheet", name) for name in about.sheets[:_SERIES_SHOWN]]
    choices = [OptionChoice(option=option, value=value) for option, value in remedies]
    is_error = isinstance(about, InputError) or about.code == "bounds_unknown"
    return Doubt(code=about.code, message=message, is_error=is_error, choices=choices)


def _attempt(read: Callable[[], Result], errors: list[InputError]) -> Result | None:
    try:
        return read()
    except InputError as error:
        errors.append(error)
        return None


def _columns(table: Table, roles: Roles | None) -> list[PreviewColumn]:
    role_of: dict[Column | None, Role] = {}
    if roles is not None:
        role_of = {roles.id_column: "id", roles.capacity_column: "capacity"}
        role_of |= dict.fromkeys(roles.time_columns, "time")
        role_of |= dict.fromkeys(roles.value_columns, "value")
        role_of |= dict.fromkeys(roles.covariate_columns, "covariate")
        role_of |= dict.fromkeys(roles.past_covariate_columns, "past_covariate")
    return [
        PreviewColumn(
            name=column.name,
            role=role_of.get(column),
            cells=[as_text(cell)[:_LONGEST_CELL] for cell in column.cells[:_ROWS_SHOWN]],
        )
        for column in table.columns
    ]


def _of_delivery(delivery: Delivery, is_asset: bool) -> PreviewSeries:
    rows = (
        []
        if isinstance(delivery.readings, InputError)
        else zip(delivery.readings.timestamps, delivery.readings.values, strict=True)
    )
    readings = [(timestamp, value) for timestamp, value in rows if value is not None]
    (start, _), (end, last_value) = (readings[0], readings[-1]) if readings else ((None, None), (None, None))
    return PreviewSeries(
        id=delivery.key,
        readings=len(readings),
        start=start,
        end=end,
        last_value=last_value,
        bounds=delivery.bounds,
        is_asset=is_asset,
    )


def _of_undated(series: Series) -> PreviewSeries:
    readings = series.values[~np.isnan(series.values)]
    return PreviewSeries(
        id=series.id or "",
        readings=len(readings),
        start=None,
        end=None,
        last_value=readings[-1],
        bounds=None if series.bounds is None else list(series.bounds),
        is_asset=False,
    )


def _overlooked_keys(backend: Backend, table: Table, roles: Roles) -> list[Doubt]:
    """A doubt for each column that was not read as the keys, though it holds those of assets."""
    texts = [column for column in table.columns if column.kind == "text"] if roles.id_column is None else []
    with backend.database.read() as connection:
        # A NUL is in no key, and PostgreSQL would refuse to look for it.
        keyed = [
            column
            for column in texts
            if assets.by_keys(connection, {as_text(cell) for cell in column.sample if "\0" not in as_text(cell)})
        ]
    return [
        Doubt(
            code="keys_overlooked",
            message=f"The column {column.name!r} holds keys of your assets, but the rows were read as one series.",
            is_error=False,
            choices=[OptionChoice(option="id_column", value=column.name)],
        )
        for column in keyed
    ]


def preview(backend: Backend, content: bytes, options: FileOptions, asset: str | None) -> Preview:
    """Read a file both as readings for assets and as whole series. `asset` is the key of a file's one series."""
    settings = backend.settings
    delivery_errors: list[InputError] = []
    series_errors: list[InputError] = []
    delivered = _attempt(lambda: FileDeliveries(content, options, settings), delivery_errors)
    reading = _attempt(lambda: FileReading(content, options, settings), series_errors)

    deliveries = [] if delivered is None else delivered.deliveries
    if asset is not None and len(deliveries) == 1:
        deliveries = [deliveries[0]._replace(key=asset)]
    with backend.database.read() as connection:
        known = assets.by_keys(connection, [delivery.key for delivery in deliveries])
    series = [_of_delivery(delivery, delivery.key in known) for delivery in deliveries[:_SERIES_SHOWN]]
    if delivered is None and reading is not None:
        series = [_of_undated(one) for one in reading.series[:_SERIES_SHOWN]]

    unreadable = [delivery.readings for delivery in deliveries if isinstance(delivery.readings, InputError)]
    if delivered is not None and len(known) == len(deliveries):
        errors, notices = unreadable, [notice for notice in delivered.warnings if notice.code not in _OF_NEW_SERIES]
    elif delivered is not None:
        errors = unreadable or series_errors
        assumed = [notice for one in deliveries if one.key not in known for notice in one.bounds_notices]
        notices = distinct([*assumed, *(delivered if reading is None else reading).warnings])
    elif reading is not None:
        errors, notices = delivery_errors, reading.warnings
    else:
        errors, notices = series_errors, []

    read = reading if delivered is None else delivered
    cells = (read.grid, read.table) if read else _attempt(lambda: read_table(content, options, settings), [])
    overlooked = [] if read is None or options.id_column else _overlooked_keys(backend, read.table, read.roles)
    return Preview(
        columns=[] if cells is None else _columns(cells[1], None if read is None else read.roles),
        rows=0 if cells is None else len(cells[1].lines),
        series=series,
        series_count=len(deliveries) if reading is None or delivered is not None else len(reading.series),
        asset_count=len(known),
        can_store=len(unreadable) < len(deliveries),
        can_forecast=reading is not None,
        doubts=[*overlooked, *map(_doubt, errors[:_ERRORS_SHOWN]), *map(_doubt, notices)],
    )
