"""JSON records, wherever in the document they lie."""

import re
from collections.abc import Iterator
from typing import Any

from pydantic_core import from_json

from brimcast_service import limits
from brimcast_service.intake.formats import waterml
from brimcast_service.intake.formats.blocks import join_blocks
from brimcast_service.intake.grid import Cell, Grid, Row, unreadable
from brimcast_service.intake.options import FileOptions
from brimcast_service.settings import Settings

_MOST_NESTING = 10
# An object, or a list of lists, objects or strings.
_SURELY_JSON = re.compile(r'\s*(\[\s*[\[{"]|\{)')
# A larger integer may not fit a float.
_LARGEST_NUMBER = 1e300


def read_json(text: str, options: FileOptions, names: list[str], settings: Settings) -> Grid | None:
    """The table in a JSON or JSON Lines document. None if the text only begins like JSON, as "[Title]" does."""
    limits.enforce(settings, "max_file_cells", text.count(","), "The file's count of cells")
    limits.enforce(settings, "max_file_rows", text.count("{") + text.count("["), "The file's count of records")
    try:
        document = from_json(text)
    except ValueError as error:
        try:
            document = [from_json(line) for line in text.splitlines() if line.strip()]
        except ValueError:
            if _SURELY_JSON.match(text):
                raise unreadable(f"it is broken JSON ({error})") from None
            return None
    time_series = waterml.time_series_of(document)
    if time_series is not None:
        # One series is a plain list of records, and keeps their names for its columns.
        document = waterml.only_records(time_series)
        if not document:
            return join_blocks(waterml.read_blocks(time_series), "json", options, names, settings)
    rows = _json_rows(document, settings)
    return Grid(rows, list(range(len(rows))), "json")


def _tables(node: Any, depth: int = 0) -> Iterator[list[Any]]:
    """Everything that has the shape of a table, as a list of records or of rows under a header."""
    if isinstance(node, list) and node:
        yield node
        if len(node) == 1 and isinstance(node[0], dict) and depth <= _MOST_NESTING:
            yield from _tables(node[0], depth + 1)
    elif isinstance(node, dict) and node and depth <= _MOST_NESTING:
        table = _object_as_table(node)
        if table is not None:
            yield table
        else:
            for entry in node.values():
                yield from _tables(entry, depth + 1)


def _object_as_table(node: dict[str, Any]) -> list[Any] | None:
    """The table that a JSON object spells out, or None if it has none of the known forms."""
    lists = {name: entry for name, entry in node.items() if isinstance(entry, list) and entry}
    columns = {name: entry for name, entry in lists.items() if not isinstance(entry[0], dict | list)}

    # pandas' "split" form: {"columns": [...], "index": [...], "data": [[...], ...]}.
    if "data" in lists and "columns" in columns and isinstance(node["data"][0], list):
        index = columns.get("index", range(len(node["data"])))
        body = [[label, *_as_row(row)] for label, row in zip(index, node["data"], strict=False)]
        return [["index", *node["columns"]], *body]

    # Columns of one length: {"date": [...], "level": [...]}.
    lengths = {len(column) for column in columns.values()}
    if columns == lists and len(lengths) == 1:
        body = [list(row) for row in zip(*columns.values(), strict=True)]
        return [list(columns), *body]

    # A value or a record for each time: {"2020-01-01": 61.5, ...}.
    if _is_keyed_by_index(node):
        records = []
        for key, entry in node.items():
            fields = entry if isinstance(entry, dict) else {"value": entry}
            records.append({"index": key} | fields)
        return records

    # pandas' default form, in which each column maps the index to its values: {"level": {"2020-01-01": 61.5, ...}}.
    if all(_is_keyed_by_index(entry) for entry in node.values()):
        first_column = next(iter(node.values()))
        records = []
        for key in first_column:
            fields = {name: column.get(key) for name, column in node.items()}
            records.append({"index": key} | fields)
        return records
    return None


def _is_keyed_by_index(node: Any) -> bool:
    """True for an object whose keys all begin with a digit, as dates and row numbers do."""
    return isinstance(node, dict) and all(key[:1].isdigit() for key in node)


def _as_row(record: Any) -> list[Any]:
    return record if isinstance(record, list) else [record]


def _flatten(record: dict[str, Any]) -> dict[str, Any]:
    """The record with the fields of its nested objects, such as GeoJSON's properties, moved to the top."""
    nested: dict[str, Any] = {}
    own = {}
    for name, entry in record.items():
        if isinstance(entry, dict):
            nested.update(entry)
        else:
            own[name] = entry
    return nested | own


def _could_be_second_series(other: list[Any], records: list[Any]) -> bool:
    """True if `other` has the same fields as `records`, or is more than half as long."""
    is_alike = isinstance(other[0], dict) and isinstance(records[0], dict) and other[0].keys() == records[0].keys()
    return is_alike or len(other) > len(records) / 2


def _json_rows(document: Any, settings: Settings) -> list[Row]:
    """The rows of the document's longest table. The field names of records become a header."""
    tables = sorted(_tables(document), key=len, reverse=True)
    records = tables[0] if tables else []
    if not records or any(_could_be_second_series(other, records) for other in tables[1:]):
        raise unreadable("the JSON holds no single list of records, nor columns of one length")
    if all(isinstance(record, dict) for record in records):
        records = [_flatten(record) for record in records]
        names = list(dict.fromkeys(name for record in records for name in record))
        limits.enforce(settings, "max_file_cells", len(names) * len(records), "The file's count of cells")
        body = [[record.get(name) for name in names] for record in records]
        records = [names, *body]
    return [[_json_cell(value) for value in _as_row(record)] for record in records]


def _json_cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < _LARGEST_NUMBER:
        return float(value)
    return "NA" if value is None else str(value).replace("\0", "").strip()
