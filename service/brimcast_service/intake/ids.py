"""The ids of a long table, and those among them that may be misspelt."""

import re
from collections import Counter, defaultdict
from datetime import datetime
from difflib import SequenceMatcher

from brimcast.errors import InputError, Notice, some_of
from brimcast.series.time.moments import instant
from brimcast_service.intake.grid import as_text
from brimcast_service.intake.table import Column
from brimcast_service.intake.words import normalise

# An id may be a misspelling if it has at most this many rows, and the right id has several times as many.
_MOST_MISSPELT_ROWS = 10
_ROWS_PER_MISSPELT_ROW = 4
_LEAST_LIKENESS = 0.7
# These bound the work on a large fleet.
_MOST_COMPARISONS = 50_000
_LONGEST_NAME_COMPARED = 60


def rows_by_id(column: Column, lines: list[int]) -> dict[str, list[int]]:
    """The rows of each id."""
    found = defaultdict(list)
    for row, cell in enumerate(column.cells):
        if cell == "":
            raise InputError(
                "missing_id", f"Line {lines[row]} has no id in the column {column.name!r}. Fill it in on every row."
            )
        found[" ".join(as_text(cell).split())].append(row)
    return found


def warn_of_similar_ids(ids: list[str]) -> list[Notice]:
    spellings = Counter(map(normalise, ids))
    alike = [repr(name) for name in ids if spellings[normalise(name)] > 1]
    if not alike:
        return []
    message = f"These ids differ only in case or accents, and were kept apart: {some_of(alike)}."
    return [Notice(code="similar_ids", message=message)]


def find_misspelt_ids(rows: dict[str, list[int]], moments: list[datetime] | None, lines: list[int]) -> dict[str, str]:
    """For each id of one row, or of a few that probably belong to another id, a sentence that names its lines."""
    most_rows = min(_MOST_MISSPELT_ROWS, max(map(len, rows.values())) / _ROWS_PER_MISSPELT_ROW)
    rare = sorted((name for name in rows if len(rows[name]) <= most_rows), key=lambda name: len(rows[name]))
    if not rare:
        return {}
    times = {name: {instant(moments[row]) for row in own} if moments else set() for name, own in rows.items()}
    spans = {name: (min(own), max(own)) for name, own in times.items() if own}

    found = {}
    for name in rare[: max(1, _MOST_COMPARISONS // len(rows))]:
        candidates = []
        for other in rows:
            if len(rows[other]) < _ROWS_PER_MISSPELT_ROW * len(rows[name]):
                continue
            has_room = times[name].isdisjoint(times[other])
            fills_gaps = (
                has_room and other in spans and spans[other][0] < spans[name][0] <= spans[name][1] < spans[other][1]
            )
            likeness = _likeness(name, other)
            # "Well 7" beside "Well 1" at the same times is another well.
            is_alike = likeness >= _LEAST_LIKENESS and (has_room or not _differ_only_in_numbers(name, other))
            if is_alike or fills_gaps:
                candidates.append(((is_alike, has_room, fills_gaps, likeness), other))
        if candidates:
            (_, has_room, _, _), likely = max(candidates)
            own_lines = [lines[row] for row in rows[name]]
            where = f"line{'s' if len(own_lines) > 1 else ''} {some_of(own_lines)}"
            reason = ", which has no row for that time" if has_room and moments else ""
            found[name] = f"The id {name!r} is only on {where}, and may be a misspelling of {likely!r}{reason}."
    for name in rare:
        if name not in found and len(rows[name]) == 1:
            found[name] = f"The id {name!r} is only on line {lines[rows[name][0]]}, and may be misspelt."
    return found


def _likeness(one: str, other: str) -> float:
    """From 0 to 1. Ids with one letter changed, or two swapped, are alike however short they are."""
    one, other = normalise(one[:_LONGEST_NAME_COMPARED]), normalise(other[:_LONGEST_NAME_COMPARED])
    likeness = SequenceMatcher(None, one, other).ratio()
    is_one_slip = likeness >= 0.5 and abs(len(one) - len(other)) <= 1 and (Counter(one) - Counter(other)).total() <= 1
    return max(likeness, _LEAST_LIKENESS) if is_one_slip else likeness


def _differ_only_in_numbers(one: str, other: str) -> bool:
    return re.sub(r"\d", "", one) == re.sub(r"\d", "", other)
