"""Errors as one line."""

import re

from pydantic import ValidationError
from sqlalchemy.exc import DBAPIError

from brimcast.errors import InputError
from brimcast_service.cli.terminal import printable
from brimcast_service.errors import ServiceError, SetupError
from brimcast_service.intake.options import FileOptions
from brimcast_service.schemas.faults import faults_of
from brimcast_service.settings import variable

_QUERY_OPTION = re.compile(rf"\b({'|'.join(FileOptions.model_fields)})=(?=([^\s.,;]|[.,;]\S)?)")


def as_flags(message: str) -> str:
    """The reader names its options as in a query. Here they are flags."""
    message = message.replace("day_first=true", "--day-first").replace("day_first=false", "--month-first")
    return printable(_QUERY_OPTION.sub(lambda match: f"--{match[1].replace('_', '-')}{' ' * bool(match[2])}", message))


def explain(error: Exception) -> str | None:
    """None for an error that is a bug, whose traceback is wanted."""
    if isinstance(error, InputError | ServiceError | SetupError):
        return as_flags(str(error))
    if isinstance(error, ValidationError):
        fault = faults_of([entry | {"loc": entry["loc"][:1]} for entry in error.errors()], None)[0]
        name = fault.pointer.lstrip("/")
        return (
            f"{variable(name) if error.title == 'Settings' else name.replace('_', '-')}: {fault.detail}".removeprefix(
                ": "
            )
        )
    if isinstance(error, DBAPIError):
        return f"The database cannot be used: {str(error.orig).splitlines()[0]}"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else str(error)
    return None
