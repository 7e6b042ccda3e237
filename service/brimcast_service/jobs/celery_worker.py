"""`brimcast worker`.

Its children are forked or, as on macOS, spawned. A spawned one has only what it gets by importing this module.
"""

import signal
import socket
from functools import cache, partial
from typing import Any
from uuid import uuid4

import structlog
from billiard import current_process, pool
from celery import current_app, shared_task, signals
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown

from brimcast_service.jobs.background import Background
from brimcast_service.jobs.broker import WAKE_TASK, Broker, celery_app
from brimcast_service.jobs.refresher import start_refresher
from brimcast_service.jobs.sweeper import SWEEP_SECONDS, count_ready, recover_jobs
from brimcast_service.jobs.worker import take_turn
from brimcast_service.logs import configure_logging
from brimcast_service.settings import Settings
from brimcast_service.store.backend import Backend
from brimcast_service.store.outages import UNAVAILABLE, log_unavailable

log = structlog.get_logger()


class _PromptConsumer(Consumer):
    def ensure_connected(self, conn: Any) -> Any:
        """Connect to the broker, trying again every 1 to 3 seconds for as long as it takes."""
        # Celery's own wait between attempts grows to 30 s, and no setting shortens it.
        return conn.ensure_connection(
            errback=lambda *_: log.warning("broker_down"),
            max_retries=None,
            interval_start=1,
            interval_step=1,
            interval_max=3,
            callback=maybe_shutdown,
        )


@cache
def _own_connections() -> tuple[Backend, Broker]:
    # Made in each child, since no socket may be shared across a fork.
    return Backend(Settings()), Broker(current_app._get_current_object())


@cache
def _own_refresher() -> Background:
    backend, _broker = _own_connections()
    own_broker = Broker(current_app._get_current_object())
    return start_refresher(backend, lambda: own_broker.wake(count_ready(backend)))


@shared_task(name=WAKE_TASK)
def wake() -> None:
    backend, broker = _own_connections()
    _own_refresher().nudge()
    try:
        # One turn a task, so that a warm shutdown waits for no more than that.
        if take_turn(backend):
            broker.wake(count_ready(backend))
    except UNAVAILABLE as error:
        log_unavailable(error)


@signals.setup_logging.connect
def _leave_logging_alone(**_: Any) -> None:
    """A receiver, even an idle one, keeps Celery from setting logging up."""


@signals.worker_process_init.connect
def _prepare_child(**_: Any) -> None:
    # systemd signals the whole group. The parent still drains and stops its children.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    # A stopping child would wait 30 s for its last result to be counted, which the parent can miss. None is needed.
    pool.GUARANTEE_MESSAGE_CONSUMPTION_RETRY_LIMIT = 10
    backend, _broker = _own_connections()
    configure_logging(backend.settings.log_level)
    _own_refresher()
    # One child recovers jobs for the worker. The parent may have to fork again, and so must have no thread.
    if current_process().index == 0:
        own_broker = Broker(current_app._get_current_object())
        Background("sweep", partial(recover_jobs, backend, own_broker), SWEEP_SECONDS)


@signals.worker_process_shutdown.connect
def _finish_refreshes(**_: Any) -> None:
    _own_refresher().stop()


def run_worker(broker_url: str, concurrency: int) -> int:
    """Run Celery's worker until it is stopped, and return its exit code.

    Call this with the kernels loaded. A forked child inherits them, and a spawned one finds them in the cache.
    """
    app = celery_app(broker_url)
    app.conf.imports = [__name__]
    worker = app.Worker(
        concurrency=concurrency,
        pool_cls="prefork",
        hostname=f"brimcast-{uuid4().hex[:8]}@{socket.gethostname()}",
        consumer_cls=_PromptConsumer,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    return worker.exitcode or 0
