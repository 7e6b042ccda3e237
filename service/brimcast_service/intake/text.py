"""Delimited text."""

import csv
import io
import re
from collections import Counter
from itertools import pairwise

from brimcast.errors import InputError
from brimcast_service import limits
from brimcast_service.intake.grid import Grid, Row, unreadable
from brimcast_service.settings import Settings

# In order of trust: a comma may be a decimal mark, but the others are never anything but separators.
_DELIMITERS = "\t;|,"
# No file holds it, so each line is one cell.
_NO_DELIMITER = "\0"
_DECLARED = re.compile(r'"?sep=(.)"?[^\S\n]*\n', re.IGNORECASE)
_LONE_NUMBER = re.compile(r"-?[\d. \xa0]*\d,\d+ ?%?|-?\d{1,3}(,\d{3})+(\.\d+)?|-?\d+ ?%?")
_COLUMNS_OF_SPACES = re.compile(r"(\d+[-/.]\d+\S*|\d{4,})( +-?\d[\d.]*)+")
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
    swallowed = re.compile(rf"\n.*\d.*{re.escape(delimiter)}\s*-?\d")
    rows: list[Row] = []
    lines, line = [], 1
    try:
        for row in reader:
            # A quoted note may span lines, but one that holds rows of data was opened by a stray quote.
            if reader.line_num > line and any(swallowed.search(cell) for cell in row):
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
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    usual = [
        delimiter
        for delimiter in _DELIMITERS
        if 2 * sum(delimiter in re.sub(r'"[^"]*"', "", line) for line in body) > len(body)
    ]
    if "," in usual and _is_one_column(lines, body):
        usual.remove(",")
    if len(usual) > 1 and "," in usual:
        # A note can hold a semicolon on every row. The header, just above those rows, has the true separator.
        counts = {mark: Counter(line.count(mark) for line in bare).most_common(1)[0][0] for mark in usual}
        start = next(
            (place for place, line in enumerate(bare) if all(line.count(mark) == counts[mark] for mark in usual)), 0
        )
        usual = [mark for mark in usual if not start or bare[start - 1].count(mark) == counts[mark]] or usual
    if usual:
        return usual[0]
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
