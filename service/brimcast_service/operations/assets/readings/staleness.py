"""Silent meters: when an asset's last reading becomes too old, and telling of it."""

from datetime import UTC, datetime, timedelta, timezone

from brimcast.arrays import Document
from brimcast.errors import InputError
from brimcast.series import Series
from brimcast.series.regridding import timeline_of
from brimcast.series.time.calendars import customary_days
from brimcast.series.time.frequency import Frequency
from brimcast.series.time.timeline import Timeline
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.schemas.events import AssetStale
from brimcast_service.store import assets
from brimcast_service.store.backend import Backend
from brimcast_service.store.events import add_events
from brimcast_service.store.score_days import day_of
from brimcast_service.store.tables import now

# A step's reading comes after the step has ended, so this allows for one delivery that is missed.
_STEPS_UNTIL_STALE = 3
# A time with no zone is not taken to be past until it is so everywhere.
_LAST_ZONE = timezone(timedelta(hours=-12))


def too_old_at(timeline: Timeline, step: int, stale_after: str | None) -> datetime | None:
    """When an asset whose last reading is at this step becomes stale."""
    try:
        if stale_after is None:
            moment = timeline.at(step + _STEPS_UNTIL_STALE)
        else:
            last, allowed = timeline.at(step), Frequency.parse(stale_after)
            moment = Timeline(last, allowed, customary_days(last, allowed)).at(1)
        return (moment if moment.tzinfo else moment.replace(tzinfo=_LAST_ZONE)).astimezone(UTC)
    except (InputError, OverflowError):
        # It would be after the year 9999.
        return None


def reading_columns(rows: Series, step: int, settings: AssetSettings) -> Document:
    """What an asset's row keeps of its last usable reading, which is at this step, or at -1 where it has none."""
    if step < 0:
        return {"last": None, "last_day": None, "stale_at": None, "bounds": settings.bounds}
    timestamp, stale_at = rows.label(step), too_old_at(timeline_of(rows), step, settings.stale_after)
    columns = {
        "last": {"timestamp": timestamp, "value": float(rows.values[step])},
        "last_day": day_of(timestamp),
        "stale_at": stale_at,
        "bounds": settings.bounds if rows.capacity is None else rows.window(0, step + 1).bounds,
    }
    # One that is fresh again is reported when it next becomes stale.
    return columns | {"is_reported_stale": False} if stale_at is not None and stale_at > now() else columns


def report_stale(backend: Backend) -> None:
    """Add an event for each asset that has become stale."""
    with backend.database.read() as connection:
        if not assets.any_newly_stale(connection):
            return
    with backend.database.write() as connection:
        stale = assets.mark_stale(connection)
        add_events(connection, [AssetStale(asset=key, last=last) for key, last in stale])
