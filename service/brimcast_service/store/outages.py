"""Telling why the database cannot be used: it is away, or it has no room."""

import ctypes
import mmap
import shutil
import time
from pathlib import Path

import structlog
from sqlalchemy import exc

# What the drivers and the pool raise when the database is away, locked for too long or full.
UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)

# PostgreSQL's disk_full, and what SQLite makes of a full disk, a quota or a limit on a file's size.
_FULL_CODES = ("53100", "SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")
_FULL_FOR_SECONDS = 60
_LEAST_FREE_BYTES = 2**20
# When a write last found no room. It is shared with the processes that fork from this one.
_last_full = ctypes.c_double.from_buffer(mmap.mmap(-1, ctypes.sizeof(ctypes.c_double)))


def _cause_and_code(error: BaseException) -> tuple[BaseException, str | None]:
    cause = getattr(error, "orig", None)
    if cause is None:
        cause = error
    return cause, getattr(cause, "sqlstate", getattr(cause, "sqlite_errorname", None))


def means_full(error: BaseException) -> bool:
    return _cause_and_code(error)[1] in _FULL_CODES


def log_unavailable(error: Exception) -> None:
    """Log that the database could not be used."""
    # The driver's class and code tell a dead server from a wrong password, and hold no data.
    cause, code = _cause_and_code(error)
    event = "database_full" if means_full(error) else "database_unavailable"
    structlog.get_logger().warning(event, cause=type(cause).__name__, code=code)


def _has_no_room(file: Path | None) -> bool:
    try:
        return file is not None and shutil.disk_usage(file.parent).free < _LEAST_FREE_BYTES
    except OSError:
        return False


def note_error(error: BaseException, file: Path | None) -> None:
    """Remember a write that found no room, unless the disk of the database's `file` shows that by itself."""
    if means_full(error) and not _has_no_room(file):
        _last_full.value = time.time()


def is_full(file: Path | None) -> bool:
    """Whether the file's disk has no room, or a write of this server found none within the last minute."""
    return _has_no_room(file) or time.time() - _last_full.value < _FULL_FOR_SECONDS
