"""Reading a column of dates. The order of day and month is settled once, for the whole column."""

import re
from collections.abc import Callable
from datetime import date, datetime
from itertools import pairwise
from statistics import mode

from brimcast.errors import InputError
from brimcast_service.intake.dates import ORDERS, Order, is_date, read_date
from brimcast_service.intake.grid import Cell, as_text, quoted

# An order that makes the dates this much more regular than another does is the right one.
_CLEARLY_BETTER = 1.5
_MONTH_LENGTHS = range(28, 32)
_USUAL_MONTH_LENGTH = 30
_SPLIT_YEAR = re.compile(r"((?:19|20)\d\d)[-/](\d\d)")


def read_dates(
    name: str, cells: list[Cell], line_of: Callable[[Cell], int], day_first: bool | None
) -> tuple[list[datetime], bool | None]:
    """The dates of the column `name`, and whether the day came first where that had to be settled."""
    distinct = list(dict.fromkeys(cells))
    if _are_split_years(distinct):
        # Each is named by the year in which it begins.
        years = {cell: datetime(int(as_text(cell)[:4]), 1, 1) for cell in distinct}
        return [years[cell] for cell in cells], None
    _refuse_half_swapped(name, distinct)

    attempts: dict[Order, list[datetime | None]] = {}
    valid: dict[Order, list[datetime]] = {}
    for order in _orders_to_try(distinct, day_first):
        attempts[order] = [read_date(cell, order) for cell in distinct]
        moments = [moment for moment in attempts[order] if moment is not None]
        if len(moments) == len(distinct):
            valid[order] = moments
    if not valid:
        closest = min(attempts.values(), key=lambda attempt: attempt.count(None))
        bad = distinct[closest.index(None)]
        raise _invalid_date(name, bad, line_of(bad), is_first=bad == cells[0])

    best = _choose_order(name, distinct, valid)
    order_matters = any(attempt != attempts[best] for attempt in attempts.values())
    if order_matters and best != "ymd":
        day_first = best == "dmy"
    known = dict(zip(distinct, valid[best], strict=True))
    return [known[cell] for cell in cells], day_first


def _are_split_years(cells: list[Cell]) -> bool:
    """True for 2000/01, 2001/02 and so on, which are years and not months."""
    for cell in cells:
        match = _SPLIT_YEAR.fullmatch(as_text(cell))
        if match is None or (int(match[1]) + 1) % 100 != int(match[2]):
            return False
    return len(cells) > 1


def _refuse_half_swapped(name: str, cells: list[Cell]) -> None:
    """Raise if some cells are text, and the others are spreadsheet dates whose days stop at 12."""
    # A spreadsheet set to the other order turns what it can into wrong dates, and leaves the rest as text.
    days = [cell.day for cell in cells if isinstance(cell, date)]
    if 0 < len(days) < len(cells) and 1 < max(days) <= 12:
        raise InputError(
            "ambiguous_dates",
            f"In the column {name!r}, days up to 12 are spreadsheet dates and the rest are text, so the spreadsheet has"
            " probably swapped day and month. Send the original CSV, or import it again with the right order.",
        )


def _orders_to_try(cells: list[Cell], day_first: bool | None) -> tuple[Order, ...]:
    if day_first is not None:
        return ("dmy",) if day_first else ("mdy",)
    if all(_is_same_in_every_order(cell) for cell in cells):
        return ORDERS[:1]
    return ORDERS


def _is_same_in_every_order(cell: Cell) -> bool:
    """True for a spreadsheet's date, and for text that begins with a year of four digits."""
    if isinstance(cell, str):
        return cell[:4].isdigit() and cell[4:5] in ("", "-", "/")
    return isinstance(cell, date)


def _invalid_date(name: str, cell: Cell, line: int, is_first: bool) -> InputError:
    problem = "is not a date"
    remedy = "Correct it, or check time_column and day_first."
    if is_date(cell):
        problem += " with day and month in the order of the other rows"
    elif not is_first and as_text(cell)[:1].isalpha():
        remedy += " If another table begins there, send each alone."
    return InputError("invalid_date", f"Line {line}: {quoted(cell)} in the column {name!r} {problem}. {remedy}")


def _choose_order(name: str, cells: list[Cell], valid: dict[Order, list[datetime]]) -> Order:
    """The order that gives the most regular dates. Raises if another gives different dates, nearly as regular."""
    if len(valid) == 1:
        return next(iter(valid))
    regularity = {order: _regularity(moments) for order, moments in valid.items()}
    # A two-digit year in front is rare, so it must win clearly and never forces a question.
    scores = dict(regularity)
    if "ymd" in scores:
        scores["ymd"] /= _CLEARLY_BETTER
    best = max(scores, key=lambda order: scores[order])
    rivals = [order for order in valid if order != "ymd" and valid[order] != valid[best]]
    if any(regularity[best] < _CLEARLY_BETTER * regularity[order] for order in rivals):
        both_ways = zip(cells, valid[best], valid[rivals[0]], strict=True)
        example = next(cell for cell, one, other in both_ways if one != other)
        raise InputError(
            "ambiguous_dates",
            f"Dates such as {quoted(example)} in the column {name!r} can be read day first or month first."
            " Set day_first=true or day_first=false.",
        )
    return best


def _regularity(moments: list[datetime]) -> float:
    """From 0 to 1: how nearly the dates fill their span at their own commonest step."""
    days = sorted({moment.toordinal() for moment in moments})
    if len(days) < 2:
        return 1.0
    steps = [later - earlier for earlier, later in pairwise(days)]
    usual_step = mode(_USUAL_MONTH_LENGTH if step in _MONTH_LENGTHS else step for step in steps)
    expected = (days[-1] - days[0]) / usual_step + 1
    share = len(days) / expected
    # More dates than expected is as irregular as fewer.
    return min(share, 1 / share)
