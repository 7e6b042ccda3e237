"""xlsx, xls and ods."""

import io
import pickle
import subprocess
import sys
import zipfile
import zlib
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from brimcast.errors import InputError, Notice, some_of
from brimcast_service import limits
from brimcast_service.intake.grid import Cell, Grid, unreadable
from brimcast_service.settings import Settings, variable

ZIP_SIGNATURE = b"PK\x03\x04"
XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_SECONDS = 120
_FEWEST_NUMBERS = 3


def _zip_format(content: bytes, settings: Settings) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            limits.enforce(
                settings,
                "max_unpacked_bytes",
                sum(part.file_size for part in archive.infolist()),
                "The workbook's unpacked size in bytes",
            )
            names = archive.namelist()
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ValueError, NotImplementedError, OSError):
        raise unreadable("it begins like a workbook but is damaged or cut short") from None
    if "content.xml" in names:
        return "ods"
    if any(name.startswith("xl/") for name in names):
        return "xlsx"
    raise unreadable("it is a zip archive and not a workbook, so unpack it first")


def _cell(value: Any) -> Cell:
    if isinstance(value, timedelta):
        return value / timedelta(days=1)
    if isinstance(value, datetime):
        # Spreadsheets keep time as a fraction of a day, so 14:00 may arrive as 13:59:59.999.
        return (min(value, datetime(9999, 1, 1)) + timedelta(milliseconds=500)).replace(microsecond=0)
    if isinstance(value, date | time):
        return value
    return str(value).strip() if isinstance(value, str | bool) else float(value)


def _holds_data(rows: list[list[Any]]) -> bool:
    numbers = (cell for row in rows[:500] for cell in row if not isinstance(cell, str) or cell.strip()[-1:].isdigit())
    return sum(1 for _ in numbers) >= _FEWEST_NUMBERS


def read_workbook(content: bytes, sheet: str | None, settings: Settings) -> Grid:
    kind = _zip_format(content, settings) if content.startswith(ZIP_SIGNATURE) else "xls"
    # -P keeps this folder's modules from shadowing the standard library's; the prefix keeps a name from being a flag.
    command = [
        sys.executable,
        "-P",
        str(Path(__file__).with_name("workbook_process.py")),
        f"={sheet or ''}",
        str(settings.max_file_cells),
    ]
    try:
        found = pickle.loads(
            subprocess.run(command, input=content, capture_output=True, timeout=_SECONDS, check=True).stdout
        )
    except (subprocess.CalledProcessError, subprocess.TimeoutExpired):
        raise unreadable(
            f"the workbook is damaged, has a password, or spans far more cells than {variable('max_file_cells')} allows"
        ) from None
    if size := found.get("too_many_cells"):
        limits.enforce(
            settings,
            "max_file_cells",
            max(size[0] * size[1], settings.max_file_cells + 1),
            "The workbook's count of cells",
        )
    sheets = found["sheets"]
    filled = [name for name, rows in sheets.items() if _holds_data(rows)] or list(sheets)[:1]
    if len(filled) != 1:
        problem = (
            f"Several sheets hold data: {some_of(filled, 20)}"
            if filled
            else f"The workbook has no sheet {sheet!r}, only {some_of(found['names'], 20)}"
        )
        raise InputError("sheet_needed", f"{problem}. Choose one with sheet=NAME.")
    rows = [[_cell(value) for value in row] for row in sheets[filled[0]]]
    others = [
        Notice(code="sheet_chosen", message=f"The sheet {filled[0]!r} was read, since the others hold no data.")
    ] * (len(sheets) > 1)
    return Grid(rows, list(range(1, len(rows) + 1)), kind, sheet=filled[0], notices=others)
