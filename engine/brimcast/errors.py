"""How the engine refuses input, and how it reports what it had to assume or alter."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeVar

from pydantic import Field, ValidationError

from brimcast.schema import Schema

SchemaT = TypeVar("SchemaT", bound=Schema)
Severity = Literal["note", "warning"]
# These tell of what is routine, and ask nothing of the reader. Any other code is a warning.
_NOTES = frozenset({
    # Of a series.
    "capacity_changes", "clock_inferred", "covariate_gaps", "gaps", "gaps_at_start", "held_inside", "margin", "sorted",
    "covariate_interpolated", "restricted", "restricted_readings", "times_rounded", "trailing_gaps_dropped",
    # Of a model or a study.
    "cycle_left_out", "export_limit", "fewer_harmonics", "fitted_again", "longest_stretch", "members_left_out",
    "members_not_rechosen", "networks_not_retrained", "no_season", "period_rounded", "short_season",
    # Of a forecast.
    "curve_ends", "learnt_from_past", "not_yet_issued", "risk_left_out", "steps_straddle_periods", "window_begun",
    # Of a file.
    "converted_to_percent", "duplicates_merged", "file_options_used", "resampled", "reshaped", "sheet_chosen",
    "times_converted", "units_unified",
    # Of an asset.
    "older_run", "restricted_steps", "rows_between_steps", "rows_outdated",
})  # fmt: skip


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy; `pointer` is a JSON pointer."""

    def __init__(self, code: str, message: str, pointer: str = "") -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.pointer = pointer


class ConflictError(InputError):
    """New readings that contradict stored ones."""


def read_option(schema: type[SchemaT], given: Any, name: str | None = None) -> SchemaT:
    """An option from a dictionary, or with no name, a set of options. Raises InputError for the first fault."""
    try:
        return schema.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        place = [str(part) for part in (name, *fault["loc"][:1]) if part is not None]
        message = f"{'.'.join(place)}: {fault['msg'].removeprefix('Value error, ').rstrip('.')}."
        raise InputError("invalid_option", message.removeprefix(": "), "/".join(["", *place])) from None


class Failure(Schema):
    """Why something could not be done. `code` is stable."""

    code: str
    message: str


class Notice(Schema):
    """Something the caller should know about a result. `code` is stable."""

    code: str
    message: str
    severity: Severity = Field(default_factory=lambda fields: "note" if fields.get("code") in _NOTES else "warning")
    """`note` for what is routine, and `warning` for what needs a look."""


def distinct(notices: Iterable[Notice]) -> list[Notice]:
    return list(dict.fromkeys(notices))


def distinct_codes(notices: Iterable[Notice]) -> str:
    """The notices' codes, for one cell of a table."""
    return " ".join(dict.fromkeys(notice.code for notice in notices))


def some_of(items: Sequence[object], most: int = 5) -> str:
    """A list short enough for a message."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"
