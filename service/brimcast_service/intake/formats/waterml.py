"""WaterML as JSON, as the USGS water services give it."""

import html
from typing import Any

from brimcast_service.intake.formats.blocks import Block, reading
from brimcast_service.intake.grid import unreadable


def time_series_of(document: Any) -> list[Any] | None:
    """The entries of `timeSeries`, or None if the document is not WaterML."""
    if _at(document, "value", "timeSeries") == []:
        return []
    entries = _at(document, "value", "timeSeries") or _at(document, "timeSeries")
    if isinstance(entries, list) and isinstance(_at(entries, 0, "variable"), dict) and "values" in entries[0]:
        return entries
    return None


def read_blocks(time_series: list[Any]) -> list[Block]:
    """A block for each series and each method by which it was measured. Readings are numbered through the file."""
    blocks = []
    count = 0
    for number, series in enumerate(time_series, 1):
        variable = _at(series, "variable")
        # Such as USGS:01582500:00060:00003, which is the agency, the site, the variable and the statistic.
        name = _text(series, "name")
        site = _text(series, "sourceInfo", "siteCode", 0, "value") or _text(series, "sourceInfo", "siteName")
        for method in _list(series, "values"):
            block = Block(
                site=site or name or f"series {number}",
                variable=_text(variable, "variableName") or _text(variable, "variableCode", 0, "value") or "value",
                unit=_text(variable, "unit", "unitCode"),
                details=[
                    _text(variable, "options", "option", 0, "value"),
                    _text(method, "method", 0, "methodDescription"),
                    name,
                    _text(method, "method", 0, "methodID"),
                ],
            )
            no_data = _text(variable, "noDataValue")
            for record in _list(method, "value"):
                count += 1
                block.times.append(_text(record, "dateTime"))
                block.values.append(reading(_text(record, "value"), no_data))
                block.lines.append(count)
            blocks.append(block)
    return blocks


def only_records(time_series: list[Any]) -> list[Any]:
    """The records of a document of one series, with null in place of its `noDataValue`. Empty if it has several."""
    if len(time_series) != 1 or len(_list(time_series[0], "values")) != 1:
        return []
    no_data = _text(time_series[0], "variable", "noDataValue")
    records = _list(time_series[0], "values", 0, "value")
    for record in records:
        if isinstance(record, dict) and reading(_text(record, "value"), no_data) == "":
            record["value"] = None
    return records


def _at(node: Any, *path: str | int) -> Any:
    """What lies at a path of keys and positions, or None."""
    for step in path:
        if isinstance(node, dict):
            node = node.get(step)
        elif isinstance(node, list) and isinstance(step, int) and step < len(node):
            node = node[step]
        else:
            return None
    return node


def _text(node: Any, *path: str | int) -> str:
    value = _at(node, *path)
    # Names hold HTML's references, as in "ft&#179;/s".
    return "" if value is None else html.unescape(str(value)).replace("\0", "").strip()


def _list(node: Any, *path: str | int) -> list[Any]:
    value = _at(node, *path)
    if not isinstance(value, list | None):
        raise unreadable(f"it begins like WaterML, but a series' {path[-1]!r} is not a list")
    return value or []
