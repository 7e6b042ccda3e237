"""How the engine refuses input, and how it reports what it had to assume or alter."""

from collections.abc import Iterable, Sequence

from brimcast.schema import Schema


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy; `pointer` is a JSON pointer."""

    def __init__(self, code: str, message: str, pointer: str = "") -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.pointer = pointer


class ConflictError(InputError):
    """New readings that contradict stored ones."""


class Notice(Schema):
    """Something the caller should know about a result. `code` is stable."""

    code: str
    message: str


def distinct(notices: Iterable[Notice]) -> list[Notice]:
    return list(dict.fromkeys(notices))


def distinct_codes(notices: Iterable[Notice]) -> str:
    """The notices' codes, for one cell of a table."""
    return " ".join(dict.fromkeys(notice.code for notice in notices))


def some_of(items: Sequence[object], most: int = 5) -> str:
    """A list short enough for a message."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"
