"""A program that reads a workbook from standard input, and writes its sheets to standard output.

It runs apart from the service, under a cap on memory, because the reader's native code aborts on a damaged
file or on one lone cell in the far corner of a sheet.
"""

import io
import pickle
import sys
from contextlib import suppress
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MEMORY_BYTES = 3 * 1024**3


def read_sheets(content: bytes, wanted: str, most_cells: int) -> dict[str, Any]:
    """The `names` of all sheets, and in `sheets` the rows of the wanted one, or of every visible one if none is named.

    If they have too many cells, the answer is only `too_many_cells`: the shape of the sheet that passed the limit.
    """
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets: dict[str, Any] = {}
    for entry in workbook.sheets_metadata:
        is_shown = entry.typ == SheetTypeEnum.WorkSheet and entry.visible == SheetVisibleEnum.Visible
        if entry.name == wanted or (is_shown and not wanted):
            sheet = workbook.get_sheet_by_name(entry.name)
            last_row, last_column = sheet.end if sheet.end else (0, 0)
            most_cells -= (last_row + 1) * (last_column + 1)
            if most_cells < 0:
                return {"too_many_cells": (last_row + 1, last_column + 1)}
            sheets[entry.name] = sheet.to_python(skip_empty_area=False) if sheet.end else []
    return {"names": workbook.sheet_names, "sheets": sheets}


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    found = read_sheets(sys.stdin.buffer.read(), wanted=sys.argv[1].removeprefix("="), most_cells=int(sys.argv[2]))
    pickle.dump(found, sys.stdout.buffer)
