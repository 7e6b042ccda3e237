"""The thread that finds stale assets and near gates, and deletes what is old or was left by a deleted asset.

Every API process runs one. A Celery worker runs none, since its settings of retention may differ.
"""

import time
from collections.abc import Collection
from datetime import timedelta
from functools import partial

from brimcast_service.jobs.background import Background
from brimcast_service.operations.assets.marking import wake_for_deliveries
from brimcast_service.operations.assets.readings.staleness import report_stale
from brimcast_service.store import retention
from brimcast_service.store.backend import Backend
from brimcast_service.store.replays import forget_answers
from brimcast_service.store.tables import now

_ROUND_SECONDS = 1.0
_EXPIRY_SECONDS = 60.0
# A writer that waits for SQLite looks again only every tenth of a second, so it must find the database free by then.
_REST_SECONDS = 0.12
# A longer one would reach back before the calendar.
_LONGEST_RETENTION_DAYS = 500_000


class Housekeeper:
    """Works from the moment that it is made, in short transactions with a rest after each that leaves more to do."""

    def __init__(self, backend: Backend, webhook_types: Collection[str]) -> None:
        self._backend = backend
        settings = backend.settings
        rules = (
            (settings.event_retention_days, partial(retention.forget_events, awaited_types=webhook_types)),
            (settings.forecast_retention_days, retention.forget_forecasts),
            (settings.forecast_thinning_days, retention.thin_forecasts),
            (settings.version_retention_days, retention.forget_versions),
        )
        self._rules = [(timedelta(min(days, _LONGEST_RETENTION_DAYS)), forget) for days, forget in rules if days]
        ages = [timedelta(hours=settings.job_retention_hours), *(age for age, _ in self._rules)]
        self._expiry_seconds = min(_EXPIRY_SECONDS, min(ages).total_seconds())
        self._next_expiry = 0.0
        self.thread = Background("housekeeping", self._round, _ROUND_SECONDS)

    def _round(self) -> bool:
        report_stale(self._backend)
        has_more = wake_for_deliveries(self._backend) | self._purge()
        if time.monotonic() >= self._next_expiry:
            has_more |= self._expire()
        if has_more:
            time.sleep(_REST_SECONDS)
        return has_more

    def _purge(self) -> bool:
        with self._backend.database.read() as connection:
            asset_id = retention.first_deleted_asset(connection)
        if asset_id is not None:
            with self._backend.database.write() as connection:
                retention.purge_asset(connection, asset_id)
        return asset_id is not None

    def _expire(self) -> bool:
        """Delete some of whatever is past its retention, and say whether there is more."""
        settings = self._backend.settings
        with self._backend.database.write() as connection:
            self._backend.queue.forget_finished(connection, now() - timedelta(hours=settings.job_retention_hours))
            forget_answers(connection, now() - timedelta(hours=settings.idempotency_retention_hours))
        has_more = False
        for age, forget in self._rules:
            with self._backend.database.write() as connection:
                has_more |= forget(connection, now() - age)
        self._next_expiry = time.monotonic() + (0 if has_more else self._expiry_seconds)
        return has_more
