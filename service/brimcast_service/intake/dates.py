"""Dates as people write them. The order of day and month is settled for a whole column."""

import re
from collections import Counter
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, timezone
from itertools import pairwise
from typing import Literal

from brimcast.errors import InputError
from brimcast_service.intake.grid import Cell, as_text, quoted
from brimcast_service.intake.words import DATE_FILLERS, MONTHS, plain

Order = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[Order, ...] = ("dmy", "mdy", "ymd")

_CLOCK = (
    r"(\d{1,2})[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?\s?m\.?)?"
    # An abbreviation such as PST does not tell its zone, so the time stays local.
    r"\s*(?:(z|utc|gmt)|uhr|[a-z]{1,3}[sd]?t)?\s*([+-]\d\d(?::?\d\d)?)?"
)
_DATE_AND_CLOCK = re.compile(rf"(.*?)(?:(?:^|[\st,]+){_CLOCK})?", re.ASCII | re.DOTALL)
# Rarer spellings, each with its usual form.
_RESPELLINGS = [
    (re.compile(pattern), usual)
    for pattern, usual in (
        # An interval is named by its start.
        (r"(?<=:\d\d) - .*", ""),
        (r"^(\d{8}) ?(\d\d):?(\d\d)$", r"\1 \2:\3"),
        (r"(?<=\d\d) (\d\d?)\.(\d\d)\.(\d\d)$", r" \1:\2:\3"),
        (r"(?<=[-/.]\d{4}) (\d\d?)\.(\d\d)$", r" \1:\2"),
        (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월]$", r"\1-\2"),
        (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?", r"\1-\2-\3 "),
        (r"(\d\d?)[時时시]$", r"\1:00"),
    )
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d|\d{8}T\d{4}", re.ASCII)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
# 24:00 is read as this much earlier, so that it stays in the day that it ends.
TICK = timedelta(microseconds=1)
_YEARS = range(1600, 2300)
# A reading of the column that fills its own time grid this much better than the other is the right one.
_CLEARLY_BETTER = 1.5


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    if len(digits) == 4:
        return int(digits)
    # Two digits mean the latest such year up to the next.
    latest = date.today().year + 1
    return latest - (latest - int(digits)) % 100


def _at(day: datetime, hour: int, minute: int, second: int = 0) -> datetime:
    if hour > 24 or minute > 59 or second > 59:
        raise ValueError(hour)
    return day + timedelta(hours=hour, minutes=minute, seconds=second) - TICK * (hour == 24 and not minute + second)


def _from_digits(digits: str, order: Order) -> datetime:
    if len(digits) in (7, 8) and not (len(digits) == 8 and int(digits[:4]) in _YEARS and int(digits[4:6]) <= 12):
        digits = digits.zfill(8)
        return _from_parts([digits[:2], digits[2:4], digits[4:]], order)
    if len(digits) not in (4, 6, 8, 10, 12, 14):
        raise ValueError(digits)
    month, day, hour, minute, second = (
        int(digits[i : i + 2] or default) for i, default in zip(range(4, 14, 2), "11000", strict=True)
    )
    return _at(datetime(int(digits[:4]), month, day), hour, minute, second)


def _from_parts(parts: list[str], order: Order) -> datetime:
    if len(parts) == 1:
        return _from_digits(parts[0], order)
    if len(parts) == 2:
        year, month = parts if len(parts[0]) == 4 else parts[::-1]
        return datetime(int(year) if len(year) == 4 else 0, int(month), 1)
    first, second, third = parts
    if len(first) == 4 or order == "ymd":
        return datetime(_year(first), int(second), int(third))
    day, month = (first, second) if order == "dmy" else (second, first)
    return datetime(_year(third), int(month), int(day))


def _from_words(text: str, order: Order) -> datetime:
    if not re.fullmatch(r"[a-z0-9][a-z0-9\s/.,'_-]*", text):
        raise ValueError(text)
    tokens = [token for token in re.findall(r"[a-z]+|\d+", text) if token not in DATE_FILLERS]
    words, parts = ([token for token in tokens if token.isalpha()], [token for token in tokens if token.isdigit()])
    if not words:
        return _from_parts(parts, order)
    (word,) = words
    if word in MONTHS:
        if len(parts) == 1 and len(parts[0]) < 4 and tokens[0] != word:
            # 10-Jan is a day with no year.
            raise ValueError(text)
        day, year = ("1", *parts) if len(parts) == 1 else parts[::-1] if len(parts[0]) == 4 else parts
        return datetime(_year(year), MONTHS[word], int(day))
    number, year = sorted(parts, key=len)
    if len(year) == 4 and word in ("q", "t", "w"):
        return week_ending(int(year), int(number)) if word == "w" else datetime(int(year), 3 * int(number) - 2, 1)
    raise ValueError(text)


def week_ending(year: int, week: int) -> datetime:
    return datetime.fromisocalendar(year, week, 7)


def _with_clock(day: datetime, clock: tuple[str | None, ...]) -> datetime:
    hour, minute, second, half, universal, offset = clock
    hours = int(hour or 0) % 12 + 12 * (half == "p") if half else int(hour or 0)
    moment = _at(day, hours, int(minute or 0), int(second or 0))
    if offset:
        digits = offset.replace(":", "").ljust(5, "0")
        return moment.replace(tzinfo=timezone(timedelta(hours=int(digits[:3]), minutes=int(digits[0] + digits[3:]))))
    return moment.replace(tzinfo=UTC) if universal else moment


def _from_number(number: float, order: Order) -> datetime:
    """A compact date, or a count of days as in a spreadsheet, or a time since 1970."""
    if 2300 < number < 100_000:
        return _SPREADSHEET_EPOCH + timedelta(minutes=round(number * 1440))
    if not number.is_integer():
        raise ValueError(number)
    try:
        if (compact := _from_digits(str(int(number)), order)).year in range(1900, 2100) or number < 1e8:
            return compact
    except ValueError:
        if number < 1e8:
            raise
    return datetime(1970, 1, 1) + timedelta(
        seconds=round(number / (1 if number < 1e10 else 1e3 if number < 1e13 else 1e9))
    )


def read_date(cell: Cell, order: Order) -> datetime | None:
    try:
        if isinstance(cell, date):
            moment = cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
        elif isinstance(cell, time) or len(text := as_text(cell).removeprefix("=").strip("\"'")) > 60:
            return None
        elif re.fullmatch(r"\d{5,19}([.,]\d+)?", text, re.ASCII):
            moment = _from_number(float(text.replace(",", ".")), order)
        else:
            moment = _from_text(text, order)
    except (ValueError, OverflowError, IndexError):
        return None
    return moment if moment.year in _YEARS else None


def _from_text(text: str, order: Order) -> datetime:
    for pattern, usual in _RESPELLINGS if len(text) > 10 or not text.isascii() else ():
        text = pattern.sub(usual, text)
    if _ISO.match(text):
        try:
            return datetime.fromisoformat(text).replace(microsecond=0)
        except ValueError:
            pass
    if not (match := _DATE_AND_CLOCK.fullmatch(plain(text))):
        raise ValueError(text)
    return _with_clock(_from_words(match[1], order), match.groups()[1:])


def add_clock(day: datetime, cell: Cell, is_hhmm: bool, is_fraction: bool) -> datetime | None:
    """A time from a column of its own: 14:00, 14, 1400, 1400 UTC, or a spreadsheet's fraction of a day."""
    if isinstance(cell, datetime | time):
        return day + timedelta(minutes=round(60 * cell.hour + cell.minute + cell.second / 60))
    if is_fraction and isinstance(cell, float) and 0 <= cell <= 1:
        return _at(day, *divmod(round(cell * 1440), 60))
    text = re.sub(r"^(\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3", plain(as_text(cell)))
    if whole := re.fullmatch(r"(\d{1,4})(?:\.0)? ?h?( ?(?:[ap]m|utc|gmt|z))?", text, re.ASCII):
        hour, minute = divmod(int(whole[1]), 100) if is_hhmm else (int(whole[1]), 0)
        text = f"{hour}:{minute:02}{whole[2] or ''}"
    try:
        return _with_clock(day, match.groups()) if (match := re.fullmatch(_CLOCK, text, re.ASCII)) else None
    except ValueError:
        return None


def _fill(moments: list[datetime]) -> float:
    """The share of its own regular grid that a set of dates fills."""
    days = sorted({moment.toordinal() for moment in moments})
    steps = Counter(30 if 28 <= later - earlier <= 31 else later - earlier for earlier, later in pairwise(days))
    share = len(days) / ((days[-1] - days[0]) / steps.most_common(1)[0][0] + 1) if steps else 1.0
    # More dates than the grid has steps is as irregular as fewer.
    return min(share, 1 / share)


def _split_years(cells: list[Cell]) -> dict[Cell, datetime] | None:
    """2000/01, 2001/02 and so on are years, each named by its first half."""
    matches = [re.fullmatch(r"((?:19|20)\d\d)[-/](\d\d)", as_text(cell)) for cell in cells]
    if len(cells) > 1 and all(match and (int(match[1]) + 1) % 100 == int(match[2]) for match in matches):
        return {cell: datetime(int(as_text(cell)[:4]), 1, 1) for cell in cells}
    return None


def _refuse_half_swapped(name: str, cells: list[Cell]) -> None:
    """A spreadsheet set to the other order turns what it can into wrong dates, and leaves the rest as text."""
    converted = [cell for cell in cells if isinstance(cell, date)]
    if len(converted) < len(cells) and max((cell.day for cell in converted), default=31) in range(2, 13):
        raise InputError(
            "ambiguous_dates",
            f"In the column {name!r}, days up to 12 are spreadsheet dates and the rest are text, so the spreadsheet has"
            " probably swapped day and month. Send the original CSV, or import it again with the right order.",
        )


def read_dates(
    name: str, cells: list[Cell], line_of: Callable[[Cell], int], day_first: bool | None
) -> tuple[list[datetime], bool | None]:
    """The dates, and whether the day came first where that had to be settled."""
    distinct = list(dict.fromkeys(cells))
    if years := _split_years(distinct):
        return [years[cell] for cell in cells], None
    _refuse_half_swapped(name, distinct)
    orders = ORDERS if day_first is None else (ORDERS[not day_first],)
    if all(
        isinstance(cell, date) or (isinstance(cell, str) and cell[:4].isdigit() and cell[4:5] in "-/")
        for cell in distinct
    ):
        orders = orders[:1]
    attempts = {order: [read_date(cell, order) for cell in distinct] for order in orders}
    readings = {
        order: [moment for moment in moments if moment] for order, moments in attempts.items() if None not in moments
    }
    if not readings:
        closest = min(attempts.values(), key=lambda moments: moments.count(None))
        bad = distinct[closest.index(None)]
        clash = " with day and month in the order of the other rows" * any(read_date(bad, order) for order in ORDERS)
        is_heading = bad != cells[0] and as_text(bad)[:1].isalpha() and not clash
        raise InputError(
            "invalid_date",
            f"Line {line_of(bad)}: {quoted(bad)} in the column {name!r} is not a date{clash}. Correct it, or"
            " check time_column and day_first." + " If another table begins there, send each alone." * is_heading,
        )

    fills = (
        {order: _fill(moments) for order, moments in readings.items()}
        if len(readings) > 1
        else dict.fromkeys(readings, 1.0)
    )
    # A two-digit year in front is rare, so it must win clearly and never forces a question.
    best = max(readings, key=lambda order: fills[order] / (_CLEARLY_BETTER if order == "ymd" else 1))
    rivals = [order for order in readings if order != "ymd" and readings[order] != readings[best]]
    if any(fills[best] < _CLEARLY_BETTER * fills[order] for order in rivals):
        example = next(
            cell for cell, one, other in zip(distinct, readings[best], readings[rivals[0]], strict=True) if one != other
        )
        raise InputError(
            "ambiguous_dates",
            f"Dates such as {quoted(example)} in the column {name!r} can be read day first or month first."
            " Set day_first=true or day_first=false.",
        )
    was_open = best != "ymd" and any(moments != attempts[best] for moments in attempts.values())
    known = dict(zip(distinct, readings[best], strict=True))
    return [known[cell] for cell in cells], best == "dmy" if was_open else day_first
