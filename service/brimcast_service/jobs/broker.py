"""Celery and Redis, which only wake workers.

A message names no chunk: it says "look at the queue". So a lost message costs a moment, a repeated one costs a
query, and the order of work is the database's, where jobs take turns.
"""

import os
import re
from typing import Any
from urllib.parse import parse_qs, urlsplit

import structlog
from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

from brimcast_service.errors import SetupError
from brimcast_service.schemas.probes import BrokerStatus

log = structlog.get_logger()
QUEUE = "brimcast"
WAKE_TASK = "brimcast.wake"
BROKER_ERRORS = (KombuError, RedisError, OSError)
_SOCKET_SECONDS = 2
# Set for another program, these would beat the configuration below.
_OVERRIDING_VARIABLES = (
    "CELERY_BROKER_URL",
    "CELERY_BROKER_READ_URL",
    "CELERY_BROKER_WRITE_URL",
    "CELERY_RESULT_BACKEND",
)


def _is_redis_url(url: str) -> bool:
    """True for a redis:// or rediss:// URL whose path is a database number, and whose only options are for TLS."""
    try:
        parts = urlsplit(url)
        return (
            parts.scheme in ("redis", "rediss")
            and parts.port != 0
            and re.fullmatch(r"/?\d*", parts.path) is not None
            and not parts.fragment
            and all(name.startswith("ssl_") for name in parse_qs(parts.query))
        )
    except ValueError:
        return False


def _with_certificate_check(url: str) -> str:
    """Add the option that makes TLS check the server's certificate, which kombu would not do by itself."""
    parts = urlsplit(url)
    options = parse_qs(parts.query)
    if parts.scheme != "rediss" or "ssl_cert_reqs" in options:
        return url
    separator = "&" if options else "?"
    return f"{url}{separator}ssl_cert_reqs=required"


def celery_app(broker_url: str) -> Celery:
    """Configure Celery, for the API and the workers alike. Raises SetupError for a bad URL."""
    # The libraries' own complaints about a URL quote its password.
    if not _is_redis_url(broker_url):
        raise SetupError(
            "BRIMCAST_BROKER_URL must be like redis://:password@host:6379/0, with the password percent-encoded."
        )
    for name in _OVERRIDING_VARIABLES:
        os.environ.pop(name, None)
    app = Celery("brimcast", set_as_current=False)
    app.conf.update(
        broker_url=_with_certificate_check(broker_url),
        task_default_queue=QUEUE,
        task_serializer="json",
        accept_content=["json"],
        task_ignore_result=True,
        # Together these keep a busy worker from hoarding a message that an idle one could take.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        # Settling a message must not touch Redis: where that fails, kombu never frees the worker's slot. So a
        # message is neither put back nor, below, kept until its acknowledgement. The sweeper replaces lost ones.
        task_reject_on_worker_lost=False,
        # The sweeper publishes again within a second, so nothing here needs to wait for Redis.
        task_publish_retry=False,
        broker_transport_options={
            "socket_timeout": _SOCKET_SECONDS,
            "socket_connect_timeout": _SOCKET_SECONDS,
            "health_check_interval": 5,
            "ack_emulation": False,
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        # A running chunk needs only the database, so it outlives the connection.
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_prefetch_count_reduction=False,
        worker_enable_remote_control=False,
        worker_proc_alive_timeout=60,
        worker_redirect_stdouts=False,
    )
    return app


class Broker:
    """Wakes Celery workers through Redis. Not safe to share between threads."""

    def __init__(self, app: Celery) -> None:
        self._app = app
        self._connection: Any = None
        self._status: BrokerStatus = "unknown"

    def wake(self, ready: int) -> None:
        """Top the queue up to a message for each piece of work that is ready."""
        try:
            if self._connection is None:
                self._connection = self._app.connection_for_write(transport_options={"max_retries": 0})
            waiting = self._connection.default_channel.client.llen(QUEUE)
            for _ in range(ready - waiting):
                self._app.send_task(WAKE_TASK, connection=self._connection, retry=False)
            self._set_status("up")
        except BROKER_ERRORS:
            self._set_status("down")
            self.stop()

    def broker_status(self) -> BrokerStatus:
        return self._status

    def stop(self) -> None:
        """Drop the connection. The next `wake` makes a new one."""
        connection = self._connection
        self._connection = None
        if connection is not None:
            connection.collect()

    def _set_status(self, status: BrokerStatus) -> None:
        if status == self._status:
            return
        self._status = status
        if status == "up":
            log.info("broker_up")
        else:
            log.warning("broker_down")
