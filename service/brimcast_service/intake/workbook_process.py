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
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets: dict[str, Any] = {}
    for entry in workbook.sheets_metadata:
        is_shown = entry.typ == SheetTypeEnum.WorkSheet and entry.visible == SheetVisibleEnum.Visible
        if entry.name == wanted or (is_shown and not wanted):
            sheet = workbook.get_sheet_by_name(entry.name)
            last_row, last_column = sheet.end or (0, 0)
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
    pickle.dump(read_sheets(sys.stdin.buffer.read(), sys.argv[1][1:], int(sys.argv[2])), sys.stdout.buffer)
