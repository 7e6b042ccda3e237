"""An asset's delivery days: how far its forecast must reach, and what stands in its way before the gate.

The delivery days are those that follow today. So such an asset is refreshed at each local midnight, and once more
shortly before its gate, whether or not a reading has come.
"""

from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

from brimcast.errors import Notice, some_of
from brimcast.series import Series
from brimcast.series.regridding import timeline_of
from brimcast.series.time.moments import instant
from brimcast.series.time.spans import first_step_after, first_step_from
from brimcast_service.operations.assets.history import AssetModel
from brimcast_service.operations.assets.issuing.forecast import steps_lacking
from brimcast_service.operations.assets.readings.staleness import too_old_at
from brimcast_service.operations.assets.rows import last_reading
from brimcast_service.schemas.events import DeliveryAtRisk, DeliveryFault
from brimcast_service.settings import Settings, variable
from brimcast_service.store.assets import AssetRecord, Gate

# Long enough for a person to act, and short enough for the morning's weather to have come.
_NOTICE = timedelta(hours=1)
# Many meters are read once a day.
_USUAL_DELAY = timedelta(days=1)


class Due(NamedTuple):
    """What an asset owes at one moment."""

    now: datetime
    gate: datetime
    first_day: date
    last_day: date
    # Those of the delivery days, counted from the first after the last reading.
    steps: range
    is_within_limits: bool
    last: Series

    @property
    def check(self) -> datetime:
        return self.gate.astimezone(UTC) - _NOTICE

    @property
    def days(self) -> str:
        return str(self.first_day) + f" to {self.last_day}" * (self.last_day > self.first_day)


def due(limits: Settings, asset: AssetRecord, now: datetime, last: Series | None = None) -> Due | None:
    """None for an asset that has no delivery, or no reading. A portfolio gives the step of its origin as `last`."""
    delivery = asset.settings.delivery
    if delivery is not None and last is None:
        last = last_reading(asset)
    if delivery is None or last is None:
        return None
    timeline = timeline_of(last)
    zone, gate_time = timeline.start.tzinfo or UTC, time.fromisoformat(delivery.gate)
    day = now.astimezone(zone).date()
    # The check of a gate in the day's first hour falls on the day before.
    if instant(datetime.combine(day + timedelta(days=1), gate_time, zone)) <= instant(now + _NOTICE):
        day += timedelta(days=1)
    first_day, last_day = day + timedelta(days=1), day + timedelta(days=delivery.days)
    steps = range(max(1, first_step_from(timeline, str(first_day))) - 1, first_step_after(timeline, str(last_day)) - 1)
    gate = datetime.combine(day, gate_time, zone)
    return Due(now, gate, first_day, last_day, steps, steps.stop <= limits.max_horizon, last)


def is_new_to(asset: AssetRecord, owed: Due) -> bool:
    """Whether no forecast has been issued since the delivery days moved on, or since their gate came near."""
    watched = asset.tracking.gate
    return watched is None or watched.at != owed.gate.isoformat() or (owed.now >= owed.check and not watched.is_checked)


def horizon_of(asset: AssetRecord, owed: Due | None) -> int:
    """The asset's own horizon, or as many steps as reach the end of its delivery days."""
    return max(asset.settings.horizon, owed.steps.stop if owed and owed.is_within_limits else 0)


def out_of_reach_warnings(owed: Due | None) -> list[Notice]:
    if owed is None or owed.is_within_limits:
        return []
    message = (
        f"The forecast does not reach the delivery of {owed.days}. That is {owed.steps.stop:,} steps after the last"
        f" reading, and more than {variable('max_horizon')} allows. Send newer readings."
    )
    return [Notice(code="delivery_out_of_reach", message=message)]


def next_wake(owed: Due) -> float:
    """When the asset must next be refreshed, in seconds since 1970: before a gate, or as its delivery days move on."""
    if owed.now < owed.check:
        return instant(owed.check)
    tomorrow = owed.gate + timedelta(days=1)
    midnight = datetime.combine(tomorrow.date(), time(), tomorrow.tzinfo)
    return min(instant(midnight), instant(tomorrow) - _NOTICE.total_seconds())


def weather_lacking(owed: Due | None, fitted: AssetModel, rows: Series) -> list[str]:
    """The names, in quotes, of covariates that should be known ahead, and lack a value on the delivery days."""
    if owed is None or not owed.is_within_limits or not owed.steps:
        return []
    lacking = steps_lacking(fitted, rows, owed.steps.stop)
    return [repr(name) for name, steps in lacking.items() if steps and steps[-1] in owed.steps]


def is_meter_behind(asset: AssetRecord, now: datetime) -> bool:
    """Whether its last reading is stale. Unless the asset says when that is, it must also be a day old."""
    last = last_reading(asset)
    if last is None:
        return False
    timeline, stale_after = timeline_of(last), asset.settings.stale_after
    too_old = too_old_at(timeline, 0, stale_after)
    has_grace = stale_after is None and instant(timeline.start) > instant(now - _USUAL_DELAY)
    return too_old is not None and too_old <= now and not has_grace


class Obstacles(NamedTuple):
    """What a refresh found that bears on a delivery."""

    # Why there is no forecast, if there is none.
    failure: str | None = None
    lacking_weather: list[str] = []
    # Of a portfolio.
    late_members: list[str] = []


def _faults(asset: AssetRecord, owed: Due, found: Obstacles) -> dict[DeliveryFault, str]:
    faults: dict[DeliveryFault, str] = {}
    if found.failure is not None:
        faults["no_forecast"] = f"No forecast could be issued. {found.failure}"
    if found.lacking_weather:
        faults["weather_missing"] = (
            f"There are gaps in {some_of(found.lacking_weather)} on those days, which the forecast fills from the past."
            " Send the missing values."
        )
    if not owed.is_within_limits:
        faults["meter_behind"] = out_of_reach_warnings(owed)[0].message
    elif found.late_members:
        faults["meter_behind"] = f"The meters of {some_of(found.late_members)} are behind. Send newer readings."
    elif asset.settings.members is None and is_meter_behind(asset, owed.now):
        faults["meter_behind"] = f"The last reading is from {owed.last.label(0)}. Send newer ones."
    return faults


def watch_gate(asset: AssetRecord, owed: Due, found: Obstacles) -> tuple[Gate, list[DeliveryAtRisk]]:
    """An event for each fault, once for each gate. They come in the hour before it, or after it if no worker ran."""
    gate, watched = owed.gate.isoformat(), asset.tracking.gate
    was_waiting = watched is not None and watched.at == gate and not watched.is_checked
    if watched is None or watched.at != gate:
        watched = Gate(at=gate)
    if owed.now < owed.check:
        return watched, []
    is_in_time = instant(owed.now) <= instant(owed.gate)
    faults = _faults(asset, owed, found) if is_in_time or was_waiting else {}
    events = [
        DeliveryAtRisk(
            asset=asset.key,
            reason=reason,
            gate=gate,
            first_day=owed.first_day,
            last_day=owed.last_day,
            message=f"The delivery of {owed.days} is due by {owed.gate:%H:%M}. {message}",
        )
        for reason, message in faults.items()
        if reason not in watched.told
    ]
    return Gate(at=gate, is_checked=True, told=[*watched.told, *(event.reason for event in events)]), events
