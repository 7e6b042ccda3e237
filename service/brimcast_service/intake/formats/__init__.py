"""From bytes to a grid of cells, in whichever format the content shows.

`archives` takes off gzip and zip. `workbook` and `parquet` read binary files, each through a process that `isolation`
starts. Anything else is text, which `decoding` hands to `records` (with `waterml`), `pi_xml`, `zrxp` or `text` (with
`rdb`). `blocks` makes one table of series that come one after another, and `zones` applies the zone that they state.
"""

from brimcast.errors import InputError
from brimcast_service import limits
from brimcast_service.intake.formats.archives import Unpacked, unpack
from brimcast_service.intake.formats.decoding import decode
from brimcast_service.intake.formats.parquet import is_parquet, read_parquet
from brimcast_service.intake.formats.pi_xml import is_pi_xml, read_pi_xml
from brimcast_service.intake.formats.rdb import is_rdb, read_rdb
from brimcast_service.intake.formats.records import read_json
from brimcast_service.intake.formats.text import read_delimited
from brimcast_service.intake.formats.workbook import XLS_SIGNATURE, read_workbook
from brimcast_service.intake.formats.zrxp import is_zrxp, read_zrxp
from brimcast_service.intake.grid import Grid, is_blank
from brimcast_service.intake.options import FileOptions
from brimcast_service.settings import Settings


def read_grid(content: bytes, options: FileOptions, names: list[str], settings: Settings) -> Grid:
    """The file's cells, within the limits on its size. `names` are the columns that the caller asked for."""
    limits.enforce(settings, "max_file_bytes", len(content), "The file's size in bytes")
    file = unpack(content, options.sheet, settings)
    grid = _read_file(file, options, names, settings)
    grid.notices = file.notices + grid.notices
    if all(map(is_blank, grid.rows)):
        raise InputError(
            "no_data", "The file is empty. Send it as the body of the request, as with curl --data-binary @FILE."
        )
    width = max(map(len, grid.rows))
    limits.enforce(settings, "max_file_rows", len(grid.rows), "The file's count of rows")
    limits.enforce(settings, "max_file_columns", width, "The file's count of columns")
    limits.enforce(settings, "max_file_cells", width * len(grid.rows), "The file's count of cells")
    return grid


def with_stated_id(options: FileOptions, grid: Grid) -> FileOptions:
    """The options with the column of ids that the format states, unless the caller has set `id_column`."""
    if options.id_column or grid.id_column is None:
        return options
    return options.model_copy(update={"id_column": grid.id_column})


def _read_file(file: Unpacked, options: FileOptions, names: list[str], settings: Settings) -> Grid:
    if file.workbook_format or file.content.startswith(XLS_SIGNATURE):
        return read_workbook(file.content, file.workbook_format or "xls", file.sheet, settings)
    if is_parquet(file.content):
        return read_parquet(file, options.timezone, settings)
    text, encoding, notices = decode(file.content, options.encoding, names)
    grid = _read_text(text, options, names, settings)
    grid.encoding = encoding
    grid.notices = notices + grid.notices
    return grid


def _read_text(text: str, options: FileOptions, names: list[str], settings: Settings) -> Grid:
    if text.lstrip().startswith(("[", "{")):
        grid = read_json(text, options, names, settings)
        if grid is not None:
            return grid
    if is_pi_xml(text):
        return read_pi_xml(text, options, names, settings)
    if is_zrxp(text):
        return read_zrxp(text, options, names, settings)
    grid = read_delimited(text, settings)
    return read_rdb(grid, names, settings) if is_rdb(grid) else grid
