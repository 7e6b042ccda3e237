"""JSON records, wherever in the document they lie."""

import re
from collections.abc import Iterator
from typing import Any

from pydantic_core import from_json

from brimcast_service import limits
from brimcast_service.intake.grid import Cell, Grid, Row, unreadable
from brimcast_service.settings import Settings

_DEEPEST = 10


def read_json(text: str, settings: Settings) -> Grid | None:
    """None where the text only begins like JSON, as a title in brackets does."""
    limits.enforce(settings, "max_file_cells", text.count(","), "The file's count of cells")
    limits.enforce(settings, "max_file_rows", text.count("{") + text.count("["), "The file's count of records")
    try:
        document = from_json(text)
    except ValueError as error:
        try:
            document = [from_json(line) for line in text.splitlines() if line.strip()]
        except ValueError:
            if re.match(r'\s*(\[\s*[\[{"]|\{)', text):
                raise unreadable(f"it is broken JSON ({error})") from None
            return None
    rows = _json_rows(document, settings)
    return Grid(rows, list(range(len(rows))), "json")


def _tables(node: Any, depth: int = 0) -> Iterator[list[Any]]:
    """Everything that has the shape of a table, as a list of records or of rows under a header."""
    if isinstance(node, list) and node:
        yield node
        if len(node) == 1 and isinstance(node[0], dict) and depth <= _DEEPEST:
            yield from _tables(node[0], depth + 1)
    if not isinstance(node, dict) or not node or depth > _DEEPEST:
        return
    lists = {name: entry for name, entry in node.items() if isinstance(entry, list) and entry}
    columns = {name: entry for name, entry in lists.items() if not isinstance(entry[0], dict | list)}
    if "data" in lists and "columns" in columns and isinstance(node["data"][0], list):
        # pandas' "split" form.
        index = columns.get("index", range(len(node["data"])))
        yield [
            ["index", *node["columns"]],
            *([label, *_as_row(row)] for label, row in zip(index, node["data"], strict=False)),
        ]
    elif columns and columns == lists and len({len(column) for column in columns.values()}) == 1:
        yield [list(columns), *map(list, zip(*columns.values(), strict=True))]
    elif all(key[:1].isdigit() for key in node):
        yield [{"index": key} | (entry if isinstance(entry, dict) else {"value": entry}) for key, entry in node.items()]
    elif all(isinstance(entry, dict) and all(key[:1].isdigit() for key in entry) for entry in node.values()):
        # pandas' default form: each column maps the index to its values.
        yield [
            {"index": key} | {name: column.get(key) for name, column in node.items()}
            for key in next(iter(node.values()))
        ]
    else:
        for entry in node.values():
            yield from _tables(entry, depth + 1)


def _as_row(record: Any) -> list[Any]:
    return record if isinstance(record, list) else [record]


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """With the fields of nested objects, such as GeoJSON's properties, as its own."""
    nested = {name: value for entry in record.values() if isinstance(entry, dict) for name, value in entry.items()}
    return nested | {name: entry for name, entry in record.items() if not isinstance(entry, dict)}


def _is_rival(other: list[Any], records: list[Any]) -> bool:
    """Nearly as long, or with the same fields, as a second series would be."""
    is_alike = isinstance(other[0], dict) and isinstance(records[0], dict) and other[0].keys() == records[0].keys()
    return is_alike or len(other) > len(records) / 2


def _json_rows(document: Any, settings: Settings) -> list[Row]:
    records, *others = sorted(_tables(document), key=len, reverse=True) or [[]]
    if not records or any(_is_rival(other, records) for other in others):
        raise unreadable("the JSON holds no single list of records, nor columns of one length")
    if all(isinstance(record, dict) for record in records):
        records = [_flat(record) for record in records]
        names = list(dict.fromkeys(name for record in records for name in record))
        limits.enforce(settings, "max_file_cells", len(names) * len(records), "The file's count of cells")
        records = [names, *([record.get(name) for name in names] for record in records)]
    return [[_json_cell(value) for value in _as_row(record)] for record in records]


def _json_cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300:
        return float(value)
    return "NA" if value is None else str(value).replace("\0", "").strip()
