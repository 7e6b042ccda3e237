"""`brimcast worker`."""

import signal
import socket
from functools import cache
from typing import Any
from uuid import uuid4

import structlog
from celery import signals
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown

from brimcast_service.jobs.broker import WAKE_TASK, Broker, celery_app
from brimcast_service.jobs.sweeper import MOST_WAKES
from brimcast_service.jobs.worker import run_next_chunk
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


def run_worker(settings: Settings, broker_url: str, concurrency: int) -> int:
    """Run Celery's worker until it is stopped, and return its exit code.

    Call this with the kernels loaded: children inherit them by fork, and never compile.
    """
    app = celery_app(broker_url)

    @cache
    def own_connections() -> tuple[Backend, Broker]:
        # Made on first use in each child, since no socket may be shared across a fork.
        return Backend(settings), Broker(app)

    @app.task(name=WAKE_TASK)
    def wake() -> None:
        backend, broker = own_connections()
        try:
            # One chunk a task, so that a warm shutdown waits for no more than that.
            if run_next_chunk(backend):
                broker.wake(backend.queue.ready_count(MOST_WAKES))
        except UNAVAILABLE as error:
            log_unavailable(error)

    # A receiver, even an idle one, tells Celery to leave logging alone.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    # systemd signals the whole group. The parent still drains and stops its children.
    signals.worker_process_init.connect(lambda **_: signal.signal(signal.SIGTERM, signal.SIG_IGN), weak=False)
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
