"""One JSON object a line on standard error, for the service's own events and its libraries' alike."""

import logging
import sys

import structlog
from structlog.typing import Processor

_CHATTY = ("alembic", "celery.app.trace", "celery.worker.strategy", "matplotlib", "numba", "python_multipart")
# Its address may hold a token.
_NAME_THE_WEBHOOK = ("httpx", "httpcore")


def configure_logging(level: str) -> None:
    shared: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
    ]
    rendering: list[Processor] = [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    # The service's own lines bypass the logging module, which would cost a tenth of a small request.
    structlog.configure(
        processors=[*shared, *rendering],
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
        wrapper_class=structlog.make_filtering_bound_logger(level),
        cache_logger_on_first_use=True,
    )

    # Libraries use the logging module, so its lines get the same form.
    formatter = structlog.stdlib.ProcessorFormatter(
        foreign_pre_chain=shared, processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *rendering]
    )
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logging.basicConfig(handlers=[handler], level=level.upper(), force=True)
    logging.captureWarnings(True)
    for name in _CHATTY + _NAME_THE_WEBHOOK:
        logging.getLogger(name).setLevel(logging.WARNING)
