"""Delimited text."""

import csv
import io
import re
from itertools import pairwise
from statistics import mode

from brimcast.errors import InputError
from brimcast_service import limits
from brimcast_service.intake.grid import Grid, Row, unreadable
from brimcast_service.settings import Settings

# In order of trust: a comma may be a decimal mark, but the others are never anything but separators.
_DELIMITERS = "\t;|,"
# No file holds it, so each line is one cell.
_NO_DELIMITER = "\0"
# Excel's way to name the delimiter, on a first line such as "sep=;".
_DECLARED = re.compile(r'"?sep=(.)"?[^\S\n]*\n', re.IGNORECASE)
_QUOTED_TEXT = re.compile(r'"[^"]*"')
# A line that could be one number: 61,5 or 1,234.5 or 61.
_LONE_NUMBER = re.compile(r"-?[\d. \xa0]*\d,\d+ ?%?|-?\d{1,3}(,\d{3})+(\.\d+)?|-?\d+ ?%?")
# A date or a year, then numbers, with spaces between them.
_COLUMNS_OF_SPACES = re.compile(r"(\d+[-/.]\d+\S*|\d{4,})( +-?\d[\d.]*)+")
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_LINES = 2000
# A file of one column has a lone number on at least this share of its lines.
_LONE_NUMBER_SHARE = 0.9
# Compact dates, from 190001 for January 1900, are all above this.
_COMPACT_DATE_FLOOR = 190_000
# Python refuses to convert a very long run of digits.
_MOST_DIGITS = 18


def read_delimited(text: str, settings: Settings) -> Grid:
    """The cells of CSV, TSV or the like. The delimiter is found from the text."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.enforce(settings, "max_file_rows", text.count("\n"), "The file's count of rows")
    if text.lstrip().startswith("<") and "</" in text:
        raise unreadable("it is HTML or an unknown kind of XML, perhaps an error page saved by mistake")
    declared = _DECLARED.match(text)
    if declared:
        # The line's end stays, so that line numbers still match the file.
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _find_delimiter(text)
    limits.enforce(settings, "max_file_cells", text.count(delimiter) + text.count("\n"), "The file's count of cells")
    rows, lines = _split_rows(text, delimiter)
    file_format = "tsv" if delimiter == "\t" else "csv"
    return Grid(rows, lines, file_format, delimiter=None if delimiter == _NO_DELIMITER else delimiter)


def _split_rows(text: str, delimiter: str) -> tuple[list[Row], list[int]]:
    """The rows, and the line on which each begins."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    row_of_data = re.compile(rf"\n.*\d.*{re.escape(delimiter)}\s*-?\d")
    rows: list[Row] = []
    lines = []
    line = 1
    try:
        for row in reader:
            # A quoted note may span lines, but one that holds rows of data was opened by a stray quote.
            if reader.line_num > line and any(row_of_data.search(cell) for cell in row):
                raise csv.Error
            rows.append([cell.strip() for cell in row])
            lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            "unreadable_file", f"Line {line} opens a quote that never closes, or holds a huge cell. Correct that line."
        ) from None
    return rows, lines


def _without_quoted_text(line: str) -> str:
    return _QUOTED_TEXT.sub("", line)


def _find_delimiter(text: str) -> str:
    """The most trusted delimiter among those that most lines of data hold."""
    sample = text[:_SAMPLE_CHARACTERS].split("\n")[:_SAMPLE_LINES]
    lines = [line for line in sample if line.strip() and not line.startswith("#")]
    # Titles and notes are at the ends, so judge by the lines that hold figures.
    body = [line for line in lines if re.search(r"\d", line)]
    if not body:
        body = lines
    body = body[len(body) // 3 :]

    unquoted_body = [_without_quoted_text(line) for line in body]
    candidates = []
    for delimiter in _DELIMITERS:
        if sum(delimiter in line for line in unquoted_body) > len(body) / 2:
            candidates.append(delimiter)
    if "," in candidates and _is_one_column(lines, body):
        candidates.remove(",")
    if len(candidates) > 1 and "," in candidates:
        # A note can hold a semicolon on every row. The header, just above those rows, has the true separator.
        return _delimiter_of_header(lines, candidates)
    if candidates:
        return candidates[0]
    if body and all(_COLUMNS_OF_SPACES.fullmatch(line.strip()) for line in body):
        return " "
    return _NO_DELIMITER


def _delimiter_of_header(lines: list[str], candidates: list[str]) -> str:
    """The first candidate that the header holds as often as a usual row does, or else the first of all."""
    unquoted = [_without_quoted_text(line) for line in lines]
    usual_counts = {mark: mode(line.count(mark) for line in unquoted) for mark in candidates}
    first_usual_row = 0
    for index, line in enumerate(unquoted):
        if all(line.count(mark) == usual_counts[mark] for mark in candidates):
            first_usual_row = index
            break
    if first_usual_row > 0:
        header = unquoted[first_usual_row - 1]
        for mark in candidates:
            if header.count(mark) == usual_counts[mark]:
                return mark
    return candidates[0]


def _is_one_column(lines: list[str], body: list[str]) -> bool:
    """Whether lines such as 61,5 are single numbers, and not a year or a counter with a value."""
    numbers = [line.strip() for line in body if _LONE_NUMBER.fullmatch(line.strip())]
    if len(numbers) < _LONE_NUMBER_SHARE * len(body):
        return False
    first = next(index for index, line in enumerate(lines) if _LONE_NUMBER.fullmatch(line.strip()))
    if first > 0:
        header = lines[first - 1]
        return "," not in _without_quoted_text(header)
    before_comma = []
    for number in numbers:
        digits = re.sub(r"\D", "", number.split(",")[0])
        before_comma.append(int(digits[:_MOST_DIGITS]))
    steps = {later - earlier for earlier, later in pairwise(before_comma)}
    is_counter = steps in ({1}, {-1})
    is_compact_date = min(before_comma) > _COMPACT_DATE_FLOOR and 0 not in steps
    return not (is_counter or is_compact_date)
