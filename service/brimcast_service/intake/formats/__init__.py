"""From bytes to a grid of cells, in whichever format the content shows."""

from brimcast.errors import InputError
from brimcast_service import limits
from brimcast_service.intake.formats.decoding import decode
from brimcast_service.intake.formats.records import read_json
from brimcast_service.intake.formats.text import read_delimited
from brimcast_service.intake.formats.workbook import XLS_SIGNATURE, ZIP_SIGNATURE, read_workbook
from brimcast_service.intake.grid import Grid, is_blank
from brimcast_service.intake.options import FileOptions
from brimcast_service.settings import Settings


def read_grid(content: bytes, options: FileOptions, names: list[str], settings: Settings) -> Grid:
    """The file's cells, within the limits on its size. `names` are the columns that the caller asked for."""
    limits.enforce(settings, "max_file_bytes", len(content), "The file's size in bytes")
    if content.startswith((ZIP_SIGNATURE, XLS_SIGNATURE)):
        grid = read_workbook(content, options.sheet, settings)
    else:
        text, encoding, notices = decode(content, options.encoding, names)
        grid = _read_text(text, settings)
        grid.encoding = encoding
        grid.notices = notices
    if all(map(is_blank, grid.rows)):
        raise InputError(
            "no_data", "The file is empty. Send it as the body of the request, as with curl --data-binary @FILE."
        )
    width = max(map(len, grid.rows))
    limits.enforce(settings, "max_file_rows", len(grid.rows), "The file's count of rows")
    limits.enforce(settings, "max_file_columns", width, "The file's count of columns")
    limits.enforce(settings, "max_file_cells", width * len(grid.rows), "The file's count of cells")
    return grid


def _read_text(text: str, settings: Settings) -> Grid:
    if text.lstrip().startswith(("[", "{")):
        grid = read_json(text, settings)
        if grid is not None:
            return grid
    return read_delimited(text, settings)
