"""Reading a workbook's sheets.

`isolation` runs this, as the native code aborts on a damaged file or on one lone cell in the far corner of a sheet.
"""

import io
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def read(content: bytes, wanted: str | None, most_cells: int) -> dict[str, Any]:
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
