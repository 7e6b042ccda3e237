"""Errors as one line."""

import re

from pydantic import ValidationError

from brimcast.errors import InputError
from brimcast.printing import printable
from brimcast_service.errors import ServiceError, SetupError
from brimcast_service.intake.remedies import ADVISED_OPTION
from brimcast_service.schemas.faults import faults_of
from brimcast_service.settings import variable


def as_flags(message: str) -> str:
    """Rewrite the options that a message names as in a query (`upper=100`) as flags (`--upper 100`)."""
    message = message.replace("day_first=true", "--day-first").replace("day_first=false", "--month-first")
    return printable(ADVISED_OPTION.sub(_flag, message))


def _flag(option: re.Match[str]) -> str:
    flag = "--" + option["name"].replace("_", "-")
    return f"{flag} {option['value']}" if option["value"] else flag


def explain(error: Exception) -> str | None:
    """An error as one line for the user. None for a bug, whose traceback is wanted."""
    # Imported only on a failure, since the file commands have no other use for it.
    from sqlalchemy.exc import DBAPIError

    if isinstance(error, InputError | ServiceError | SetupError):
        return as_flags(str(error))
    if isinstance(error, ValidationError):
        return _explain_invalid(error)
    if isinstance(error, DBAPIError):
        return f"The database cannot be used: {str(error.orig).splitlines()[0]}"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else str(error)
    return None


def _explain_invalid(error: ValidationError) -> str:
    """The first fault, under the name of its environment variable or its option."""
    by_field = [entry | {"loc": entry["loc"][:1]} for entry in error.errors()]
    fault = faults_of(by_field, None)[0]
    field = fault.pointer.lstrip("/")
    name = variable(field) if error.title == "Settings" else field.replace("_", "-")
    return f"{name}: {fault.detail}" if name else fault.detail
