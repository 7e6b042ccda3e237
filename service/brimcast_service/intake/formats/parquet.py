"""Parquet."""

from brimcast.errors import InputError, Notice, some_of
from brimcast_service import limits
from brimcast_service.intake.formats.archives import Unpacked
from brimcast_service.intake.formats.isolation import ReaderFailedError, read_isolated
from brimcast_service.intake.grid import Grid, Row, quoted, unreadable
from brimcast_service.settings import Settings, variable

PARQUET_SIGNATURE = b"PAR1"
_LIMITS = {
    "max_file_rows": "The file's count of rows",
    "max_file_columns": "The file's count of columns",
    "max_file_cells": "The file's count of cells",
    "max_unpacked_bytes": "The file's unpacked size in bytes",
}


def is_parquet(content: bytes) -> bool:
    """True if the file begins as Parquet does. So may a CSV file, if its first column is named PAR1."""
    return content.startswith(PARQUET_SIGNATURE) and b"\0" in content.rstrip(b"\0")


def read_parquet(file: Unpacked, timezone: str | None, settings: Settings) -> Grid:
    """The table under a header of its column names. A pandas index comes first."""
    most = {limit: getattr(settings, limit) for limit in _LIMITS}
    try:
        found = read_isolated("parquet_process", file.content, file.size, most)
    except ReaderFailedError:
        raise unreadable(
            "it begins like Parquet but is damaged, cut short or encrypted, or unpacks to far more than"
            f" {variable('max_unpacked_bytes')} allows"
        ) from None
    for limit, amount in found["sizes"].items():
        limits.enforce(settings, limit, amount, _LIMITS[limit])

    rows: list[Row] = [found["names"], *map(list, zip(*found["columns"], strict=True))]
    left_out = some_of([quoted(name) for name in found["left_out"]])
    if left_out and not found["names"]:
        raise InputError("no_data", f"The columns {left_out} are nested or binary. Save a flat table of readings.")
    notices = []
    if left_out:
        message = f"These columns hold neither numbers, times nor text, and were left out: {left_out}."
        notices.append(Notice(code="columns_ignored", message=message))
    if not timezone:
        for name, zone in found["zones"].items():
            message = (
                f"The times in {quoted(name)} keep their offsets, but not their zone. Set timezone={zone} to follow"
                " its clock changes."
            )
            notices.append(Notice(code="zone_dropped", message=message))
    return Grid(rows, list(range(len(rows))), "parquet", notices=notices)
