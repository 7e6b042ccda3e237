"""Reading one cell as a date or a time of day, in the forms that people write.

The private parsers raise ValueError for text that they cannot read, and the public functions return None.
"""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import Literal

from brimcast_service.intake.grid import LONGEST_VALUE, Cell, as_text
from brimcast_service.intake.time.cell_notes import split_note
from brimcast_service.intake.words import DATE_FILLERS, MONTHS, normalise

# The order of day, month and year in a date.
Order = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[Order, ...] = ("dmy", "mdy", "ymd")

# Its groups are the hour, the minute, the second, "a" or "p", a name of UTC, and an offset.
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
        # 20240301 1400 and 20240301:1400
        (r"^(\d{8})[ :]?(\d\d):?(\d\d)$", r"\1 \2:\3"),
        # 01/03/2024 14.00.00 and 01/03/2024 14.00
        (r"(?<=\d\d) (\d\d?)\.(\d\d)\.(\d\d)$", r" \1:\2:\3"),
        (r"(?<=[-/.]\d{4}) (\d\d?)\.(\d\d)$", r" \1:\2"),
        # Japanese, Chinese and Korean months, days and hours.
        (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월]$", r"\1-\2"),
        (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?", r"\1-\2-\3 "),
        (r"(\d\d?)[時时시]$", r"\1:00"),
    )
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d|\d{8}T\d{4}", re.ASCII)
_NUMERIC_DATE = re.compile(r"\d{5,19}([.,]\d+)?", re.ASCII)
# A time of day with no colon: 14, 14h, HE 14, 2 pm, 1400 or 1400 UTC.
_WHOLE_NUMBER_CLOCK = re.compile(r"(?:he ?|h)?(\d{1,4})(?:\.0)? ?h?( ?(?:[ap]m|utc|gmt|z))?", re.ASCII)
# 24:00 is read as this much earlier, so that it stays in the day that it ends.
TICK = timedelta(microseconds=1)
YEARS = range(1600, 2300)
_MINUTES_PER_DAY = 1440
_LONGEST_INTERVAL = 2 * LONGEST_VALUE

_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_UNIX_EPOCH = datetime(1970, 1, 1)
# The size of a number tells what kind of date it is. Each kind lies below its limit.
_SPREADSHEET_DAYS_LIMIT = 100_000
_EIGHT_DIGITS_LIMIT = 1e8
_UNIX_SECONDS_LIMIT = 1e10
_UNIX_MILLISECONDS_LIMIT = 1e13
_UNIX_MICROSECONDS_LIMIT = 1e16
# A number of more than eight digits is a compact date if it begins with one of these years, and else a Unix time.
_LIKELY_YEARS = range(1900, 2100)


def read_date(cell: Cell, order: Order) -> datetime | None:
    """The cell's date and time, or None if it holds none. `order` settles a date such as 01/02/03."""
    if isinstance(cell, datetime):
        moment = cell
    elif isinstance(cell, date):
        moment = datetime(cell.year, cell.month, cell.day)
    elif isinstance(cell, time):
        return None
    else:
        text = _unquoted(cell)
        if len(text) > _LONGEST_INTERVAL:
            return None
        text, _ = split_note(text)
        if len(text) > LONGEST_VALUE:
            return None
        try:
            if _NUMERIC_DATE.fullmatch(text):
                moment = _from_number(float(text.replace(",", ".")), order)
            else:
                moment = _from_text(text, order)
        except (ValueError, OverflowError, IndexError):
            return None
    return moment if moment.year in YEARS else None


def is_date(cell: Cell) -> bool:
    """True if the cell is a date in some order of day, month and year."""
    return any(read_date(cell, order) for order in ORDERS)


def is_unix_time(cell: Cell) -> bool:
    """True if `read_date` takes the cell for a time since 1970."""
    text = _unquoted(cell)
    if not _NUMERIC_DATE.fullmatch(text):
        return False
    number = float(text.replace(",", "."))
    return number >= _EIGHT_DIGITS_LIMIT and _compact_time(number) is None


def note_of(cell: Cell) -> str:
    """The zone's name or the mark that follows the cell's time, or ""."""
    return split_note(_unquoted(cell))[1] if isinstance(cell, str) else ""


def add_clock(day: datetime, cell: Cell, is_hhmm: bool, is_fraction: bool) -> datetime | None:
    """The day at the time in `cell`, such as 14:00, 14, 1400 or 1400 UTC. None if the cell holds no time.

    `is_hhmm` says that 30 is 00:30, and `is_fraction` that 0.5 is noon, as in a spreadsheet.
    """
    if isinstance(cell, datetime | time):
        return day + timedelta(minutes=round(60 * cell.hour + cell.minute + cell.second / 60))
    if is_fraction and isinstance(cell, float) and 0 <= cell <= 1:
        hour, minute = divmod(round(cell * _MINUTES_PER_DAY), 60)
        return _at_time(day, hour, minute)

    text, _ = split_note(as_text(cell)[:_LONGEST_INTERVAL])
    # Bring 14.00.00, 1400 and 14 to the form with colons.
    text = re.sub(r"^(\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3", normalise(text))
    whole = _WHOLE_NUMBER_CLOCK.fullmatch(text)
    if whole:
        digits, suffix = whole.groups(default="")
        hour, minute = divmod(int(digits), 100) if is_hhmm else (int(digits), 0)
        text = f"{hour}:{minute:02}{suffix}"
    clock = re.fullmatch(_CLOCK, text, re.ASCII)
    if clock is None:
        return None
    try:
        return _with_clock(day, clock.groups())
    except ValueError:
        return None


def week_ending(year: int, week: int) -> datetime:
    """The Sunday of an ISO week."""
    return datetime.fromisocalendar(year, week, 7)


def first_month_of(quarter: int) -> int:
    return 3 * quarter - 2


def _unquoted(cell: Cell) -> str:
    """The cell's text, without the marks that keep it as text in a spreadsheet."""
    return as_text(cell).removeprefix("=").strip("\"'")


def _from_number(number: float, order: Order) -> datetime:
    """A compact date such as 20240301, a count of days as in a spreadsheet, or a Unix time."""
    if YEARS.stop < number < _SPREADSHEET_DAYS_LIMIT:
        return _SPREADSHEET_EPOCH + timedelta(minutes=round(number * _MINUTES_PER_DAY))
    if number < _EIGHT_DIGITS_LIMIT:
        if not number.is_integer():
            raise ValueError(number)
        return _from_digits(str(int(number)), order)
    return _compact_time(number) or _from_unix_time(number)


def _compact_time(number: float) -> datetime | None:
    """The time in a number of more than eight digits, if it is one such as 202403011400."""
    if not number.is_integer():
        return None
    try:
        moment = _from_digits(str(int(number)), "ymd")
    except ValueError:
        return None
    return moment if moment.year in _LIKELY_YEARS else None


def _from_unix_time(number: float) -> datetime:
    """A time since 1970 in seconds, milliseconds, microseconds or nanoseconds, whichever suits its size."""
    if number < _UNIX_SECONDS_LIMIT:
        seconds = number
    elif number < _UNIX_MILLISECONDS_LIMIT:
        seconds = number / 1e3
    elif number < _UNIX_MICROSECONDS_LIMIT:
        seconds = number / 1e6
    else:
        seconds = number / 1e9
    return _UNIX_EPOCH + timedelta(seconds=round(seconds))


def _from_text(text: str, order: Order) -> datetime:
    """A written date, with or without a time of day."""
    # For speed: no respelling applies to a short date in ASCII.
    if len(text) > len("yyyy-mm-dd") or not text.isascii():
        for pattern, usual in _RESPELLINGS:
            text = pattern.sub(usual, text)
    if _ISO.match(text):
        try:
            return datetime.fromisoformat(text).replace(microsecond=0)
        except ValueError:
            pass
    match = _DATE_AND_CLOCK.fullmatch(normalise(text))
    if match is None:
        raise ValueError(text)
    day = _from_words(match[1], order)
    return _with_clock(day, match.groups()[1:])


def _from_words(text: str, order: Order) -> datetime:
    """A date of numbers and at most one word: 1/3/2024, 1 March 2024, 2024 Q1 or 2024-W09."""
    if not re.fullmatch(r"[a-z0-9][a-z0-9\s/.,'_-]*", text):
        raise ValueError(text)
    tokens = [token for token in re.findall(r"[a-z]+|\d+", text) if token not in DATE_FILLERS]
    words = [token for token in tokens if token.isalpha()]
    numbers = [token for token in tokens if token.isdigit()]
    if not words:
        return _from_parts(numbers, order)
    if len(words) > 1:
        raise ValueError(text)
    word = words[0]

    if word in MONTHS:
        if len(numbers) == 1:
            year = numbers[0]
            if len(year) < 4 and tokens[0] != word:
                # 10-Jan is a day with no year.
                raise ValueError(text)
            return datetime(_year(year), MONTHS[word], 1)
        if len(numbers[0]) == 4:
            year, day = numbers
        else:
            day, year = numbers
        return datetime(_year(year), MONTHS[word], int(day))

    number, year = sorted(numbers, key=len)
    if len(year) == 4 and word == "w":
        return week_ending(int(year), int(number))
    # T is for trimestre.
    if len(year) == 4 and word in ("q", "t"):
        return datetime(int(year), first_month_of(int(number)), 1)
    raise ValueError(text)


def _from_parts(parts: list[str], order: Order) -> datetime:
    """A date from its groups of digits: a compact date, a year and a month, or a year, a month and a day."""
    if len(parts) == 1:
        return _from_digits(parts[0], order)
    if len(parts) == 2:
        if len(parts[0]) == 4:
            year, month = parts
        else:
            month, year = parts
        if len(year) != 4:
            raise ValueError(year)
        return datetime(int(year), int(month), 1)
    if len(parts[0]) == 4 or order == "ymd":
        year, month, day = parts
    elif order == "dmy":
        day, month, year = parts
    else:
        month, day, year = parts
    return datetime(_year(year), int(month), int(day))


def _from_digits(digits: str, order: Order) -> datetime:
    """A date with no separators: yyyy and so on up to yyyymmddhhmmss, or else ddmmyyyy or mmddyyyy."""
    # Seven digits are eight that have lost a leading zero.
    if len(digits) == 7 or (len(digits) == 8 and not _begins_with_year_and_month(digits)):
        digits = digits.zfill(8)
        return _from_parts([digits[:2], digits[2:4], digits[4:]], order)
    if len(digits) not in (4, 6, 8, 10, 12, 14):
        raise ValueError(digits)
    # What is left out is taken from 1 January, 00:00:00.
    digits += "yyyy0101000000"[len(digits) :]
    day = datetime(int(digits[:4]), int(digits[4:6]), int(digits[6:8]))
    return _at_time(day, int(digits[8:10]), int(digits[10:12]), int(digits[12:]))


def _begins_with_year_and_month(digits: str) -> bool:
    return int(digits[:4]) in YEARS and int(digits[4:6]) <= 12


def _year(digits: str) -> int:
    """A year of four digits, or of two, which mean the latest such year up to next year."""
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    if len(digits) == 4:
        return int(digits)
    latest = date.today().year + 1
    return latest - (latest - int(digits)) % 100


def _at_time(day: datetime, hour: int, minute: int, second: int = 0) -> datetime:
    if hour > 24 or minute > 59 or second > 59:
        raise ValueError(hour)
    moment = day + timedelta(hours=hour, minutes=minute, seconds=second)
    if (hour, minute, second) == (24, 0, 0):
        return moment - TICK
    return moment


def _with_clock(day: datetime, clock: tuple[str | None, ...]) -> datetime:
    """The day at the time that the groups of `_CLOCK` give, or at midnight if they are empty."""
    hour, minute, second, am_or_pm, utc_name, offset = clock
    if hour is None or minute is None:
        return day
    hours = int(hour)
    if am_or_pm == "a":
        hours = hours % 12
    elif am_or_pm == "p":
        hours = hours % 12 + 12
    moment = _at_time(day, hours, int(minute), int(second) if second else 0)
    if offset:
        return moment.replace(tzinfo=zone_of_offset(offset))
    if utc_name:
        return moment.replace(tzinfo=UTC)
    return moment


def zone_of_offset(offset: str) -> timezone:
    """The zone of an offset such as +05, +0530 or -03:30."""
    digits = offset[1:].replace(":", "").ljust(4, "0")
    size = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return timezone(-size if offset.startswith("-") else size)
