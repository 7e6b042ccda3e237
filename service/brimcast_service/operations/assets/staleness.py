"""Silent meters: when an asset's last reading becomes too old, and telling of it."""

from datetime import UTC, datetime, timedelta, timezone

from brimcast.arrays import Document
from brimcast.errors import InputError
from brimcast.series import Series
from brimcast.series.regridding import timeline_of
from brimcast.series.time.calendars import customary_days
from brimcast.series.time.frequency import Frequency
from brimcast.series.time.timeline import Timeline
from brimcast_service.operations.assets.history import last_step, usable_values
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.store import assets
from brimcast_service.store.backend import Backend
from brimcast_service.store.events import NewEvent, add_events

# A step's reading comes after the step has ended, so this allows for one delivery that is missed.
_STEPS_UNTIL_STALE = 3
# A time with no zone is not taken to be past until it is so everywhere.
_LAST_ZONE = timezone(timedelta(hours=-12))


def _stale_at(timeline: Timeline, step: int, stale_after: str | None) -> datetime | None:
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


def reading_columns(rows: Series | None, settings: AssetSettings) -> Document:
    """What an asset's row keeps of its last usable reading: itself, when it becomes stale, and the bounds at it."""
    step = -1 if rows is None else last_step(usable_values(rows, settings))
    if rows is None or step < 0:
        return {"last": None, "stale_at": None, "bounds": settings.bounds}
    return {
        "last": {"timestamp": rows.label(step), "value": float(rows.values[step])},
        "stale_at": _stale_at(timeline_of(rows), step, settings.stale_after),
        "bounds": settings.bounds if rows.capacity is None else rows.window(0, step + 1).bounds,
    }


def report_stale(backend: Backend) -> None:
    """Add an event for each asset that has become stale."""
    with backend.database.read() as connection:
        if not assets.any_newly_stale(connection):
            return
    with backend.database.write() as connection:
        stale = assets.mark_stale(connection)
        add_events(connection, [NewEvent("asset.stale", {"asset": key, "last": last}) for key, last in stale])
