"""Delimited text and JSON records."""

import csv
import io
import re
from collections import Counter
from itertools import pairwise
from typing import Any

from pydantic_core import from_json

from brimcast.errors import InputError
from brimcast_service import limits
from brimcast_service.intake.grid import Cell, Grid, Row, unreadable
from brimcast_service.settings import Settings

# In order of trust: a comma may be a decimal mark, but the others are never anything but separators.
_DELIMITERS = "\t;|,"
# No file holds it, so each line is one cell.
_NO_DELIMITER = "\0"
_DECLARED = re.compile(r'"?sep=(.)"?[^\S\n]*\n', re.IGNORECASE)
_LONE_NUMBER = re.compile(r"-?[\d. \xa0]*\d,\d+ ?%?|-?\d{1,3}(,\d{3})+(\.\d+)?|-?\d+ ?%?")
_COLUMNS_OF_SPACES = re.compile(r"\d+[-/.]\d+\S*( +-?\d[\d.]*)+")
_SAMPLE_CHARACTERS = 200_000


def read_delimited(text: str, settings: Settings) -> Grid:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.enforce(settings, "max_file_rows", text.count("\n"), "The file's count of rows")
    if text.lstrip().startswith("<") and "</" in text:
        raise unreadable("it is HTML or XML, perhaps an error page saved by mistake")
    if declared := _DECLARED.match(text):
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _find_delimiter(text)
    limits.enforce(settings, "max_file_cells", text.count(delimiter) + text.count("\n"), "The file's count of cells")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    rows: list[Row] = []
    lines, line = [], 1
    try:
        for row in reader:
            if reader.line_num > line + 20:
                raise csv.Error
            rows.append([cell.strip() for cell in row])
            lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            "unreadable_file", f"Line {line} opens a quote that never closes, or holds a huge cell. Correct that line."
        ) from None
    return Grid(
        rows, lines, "tsv" if delimiter == "\t" else "csv", delimiter=None if delimiter == _NO_DELIMITER else delimiter
    )


def _find_delimiter(text: str) -> str:
    lines = [line for line in text[:_SAMPLE_CHARACTERS].split("\n")[:2000] if line.strip() and not line.startswith("#")]
    # Titles and notes are at the ends, so judge by the lines that hold figures.
    body = [line for line in lines if re.search(r"\d", line)] or lines
    body = body[len(body) // 3 :]
    for delimiter in _DELIMITERS:
        widths = Counter(re.sub(r'"[^"]*"', "", line).count(delimiter) > 0 for line in body)
        if widths[True] > widths[False] and not (delimiter == "," and _is_one_column(lines, body)):
            return delimiter
    return " " if body and all(_COLUMNS_OF_SPACES.fullmatch(line.strip()) for line in body) else _NO_DELIMITER


def _is_one_column(lines: list[str], body: list[str]) -> bool:
    """Whether lines such as 61,5 are single numbers, and not a year or a counter with a value."""
    numbers = [line.strip() for line in body if _LONE_NUMBER.fullmatch(line.strip())]
    if len(numbers) < 0.9 * len(body):
        return False
    first = next(index for index, line in enumerate(lines) if _LONE_NUMBER.fullmatch(line.strip()))
    if first:
        return "," not in re.sub(r'"[^"]*"', "", lines[first - 1])
    leads = [int(re.sub(r"\D", "", number.split(",")[0])[:18]) for number in numbers]
    steps = {later - earlier for earlier, later in pairwise(leads)}
    return not (steps in ({1}, {-1}) or (min(leads) > 190_000 and 0 not in steps))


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


def _json_rows(document: Any, settings: Settings) -> list[Row]:
    if isinstance(document, dict):
        lists = {name: entry for name, entry in document.items() if isinstance(entry, list) and entry}
        tables = [entry for entry in lists.values() if isinstance(entry[0], dict | list)]
        nested = [entry for entry in document.values() if isinstance(entry, dict)]
        if len(tables) == 1 or (not lists and len(nested) == 1):
            heading = [document["columns"]] if "columns" in lists and tables and isinstance(tables[0][0], list) else []
            return _json_rows(heading + tables[0] if tables else nested[0], settings)
        if tables or len({len(column) for column in lists.values()}) != 1:
            raise unreadable("the JSON holds no single list of records, nor columns of one length")
        document = [list(lists), *map(list, zip(*lists.values(), strict=True))]
    if not isinstance(document, list) or not document:
        raise unreadable("the JSON holds no records")
    if all(isinstance(record, dict) for record in document):
        names = list(dict.fromkeys(name for record in document for name in record))
        limits.enforce(settings, "max_file_cells", len(names) * len(document), "The file's count of cells")
        document = [names, *([record.get(name) for name in names] for record in document)]
    return [[_json_cell(value) for value in (record if isinstance(record, list) else [record])] for record in document]


def _json_cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300:
        return float(value)
    return "NA" if value is None else str(value).replace("\0", "").strip()
