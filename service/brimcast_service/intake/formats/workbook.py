"""xlsx, xls and ods."""

from datetime import date, datetime, time, timedelta
from typing import Any

from brimcast.errors import Notice, some_of
from brimcast_service import limits
from brimcast_service.intake.formats.isolation import ReaderFailedError, read_isolated
from brimcast_service.intake.grid import Cell, Grid, SheetError, unreadable
from brimcast_service.settings import Settings, variable

XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
# A sheet holds data if its first rows have a few numbers or dates.
_SAMPLE_ROWS = 500
_FEWEST_NUMBERS = 3
_SHEETS_LISTED = 20
# Rounding up a later time could overflow.
_LATEST_TIME = datetime(9999, 1, 1)


def _cell(value: Any) -> Cell:
    if isinstance(value, timedelta):
        return value / timedelta(days=1)
    if isinstance(value, datetime):
        # Spreadsheets keep time as a fraction of a day, so 14:00 may arrive as 13:59:59.999.
        return (min(value, _LATEST_TIME) + timedelta(milliseconds=500)).replace(microsecond=0)
    if isinstance(value, date | time):
        return value
    return str(value).strip() if isinstance(value, str | bool) else float(value)


def _holds_data(rows: list[list[Any]]) -> bool:
    """True if a sheet has a few cells that are numbers, dates, or text that ends in a digit."""
    count = 0
    for row in rows[:_SAMPLE_ROWS]:
        count += sum(not isinstance(cell, str) or cell.strip()[-1:].isdigit() for cell in row)
    return count >= _FEWEST_NUMBERS


def _choose_sheet(sheets: dict[str, list[list[Any]]], wanted: str | None, all_names: list[str]) -> str:
    """The name of the one sheet that holds data, or of the first if none does."""
    filled = [name for name, rows in sheets.items() if _holds_data(rows)]
    if len(filled) > 1:
        problem = f"Several sheets hold data: {some_of(filled, _SHEETS_LISTED)}"
    elif not sheets:
        problem = f"The workbook has no sheet {wanted!r}, only {some_of(all_names, _SHEETS_LISTED)}"
    else:
        return filled[0] if filled else next(iter(sheets))
    raise SheetError(problem, filled if sheets else all_names)


def read_workbook(content: bytes, file_format: str, sheet: str | None, settings: Settings) -> Grid:
    """The cells of the named sheet, or of the only one that holds data."""
    try:
        found = read_isolated("workbook_process", content, sheet, settings.max_file_cells)
    except ReaderFailedError:
        raise unreadable(
            f"the workbook is damaged, has a password, or spans far more cells than {variable('max_file_cells')} allows"
        ) from None
    if "too_many_cells" in found:
        height, width = found["too_many_cells"]
        # The sheets are over the limit together, even if this one alone is not.
        cells = max(height * width, settings.max_file_cells + 1)
        limits.enforce(settings, "max_file_cells", cells, "The workbook's count of cells")
    sheets = found["sheets"]
    chosen = _choose_sheet(sheets, sheet, found["names"])
    rows = [[_cell(value) for value in row] for row in sheets[chosen]]
    notices = []
    if len(sheets) > 1:
        message = f"The sheet {chosen!r} was read, since the others hold no data."
        notices.append(Notice(code="sheet_chosen", message=message))
    return Grid(rows, list(range(1, len(rows) + 1)), file_format, sheet=chosen, notices=notices)
