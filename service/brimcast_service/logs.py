"""One JSON object a line on standard error, for the service's own events and its libraries' alike."""

import json
import logging
import os
from typing import Any

import structlog
from structlog.typing import Processor

_STANDARD_ERROR = 2
_CHATTY = ("alembic", "celery.app.trace", "celery.worker.strategy", "matplotlib", "numba", "python_multipart")
# Its address may hold a token.
_NAME_THE_WEBHOOK = ("httpx", "httpcore")


class _StandardError:
    """A stream that never raises. Lines that cannot be written, as to a full disk, are counted and then told of."""

    def __init__(self) -> None:
        self._lost = 0

    def write(self, text: str) -> None:
        if self._lost:
            # The line before may have been cut short, so this begins a new one.
            text = "\n" + json.dumps({"event": "log_lines_lost", "level": "error", "count": self._lost}) + "\n" + text
        # Unbuffered, since a buffer would keep what failed, and fail again at exit.
        rest = text.encode(errors="backslashreplace")
        try:
            while rest:
                rest = rest[os.write(_STANDARD_ERROR, rest) :]
        except OSError:
            self._lost += 1
        else:
            self._lost = 0

    def flush(self) -> None:
        pass


def configure_logging(level: str) -> None:
    stream: Any = _StandardError()
    shared: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
    ]
    rendering: list[Processor] = [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    # The service's own lines bypass the logging module, which would cost a tenth of a small request.
    structlog.configure(
        processors=[*shared, *rendering],
        logger_factory=structlog.WriteLoggerFactory(stream),
        wrapper_class=structlog.make_filtering_bound_logger(level),
        cache_logger_on_first_use=True,
    )

    # Libraries use the logging module, so its lines get the same form.
    formatter = structlog.stdlib.ProcessorFormatter(
        foreign_pre_chain=shared, processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *rendering]
    )
    handler = logging.StreamHandler(stream)
    handler.setFormatter(formatter)
    logging.basicConfig(handlers=[handler], level=level.upper(), force=True)
    logging.captureWarnings(True)
    for name in _CHATTY + _NAME_THE_WEBHOOK:
        logging.getLogger(name).setLevel(logging.WARNING)
