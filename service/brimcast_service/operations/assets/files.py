"""Readings for assets from a file."""

import math
from typing import Annotated, NamedTuple

from pydantic import Field

from brimcast.errors import InputError, Notice, distinct
from brimcast.schema import Name
from brimcast.series.readings import read_bounds
from brimcast.series.scaling import UNIT_BOUNDS
from brimcast_service.intake.deliveries import Delivery
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.reader import FileDeliveries
from brimcast_service.intake.time.resampling import requested_resampling
from brimcast_service.operations.assets.batches import Batch, Entry
from brimcast_service.operations.assets.register import check_settings
from brimcast_service.operations.idempotency import Idempotency, Receipt
from brimcast_service.schemas.assets import Alert, AssetSettings
from brimcast_service.schemas.forecasts import DEFAULT_HORIZON, Count
from brimcast_service.schemas.readings import DRY_RUN
from brimcast_service.store import assets
from brimcast_service.store.backend import Backend

_Percent = Annotated[float, Field(ge=0, le=100)]


class DeliveryOptions(FileOptions):
    asset: Name | None = None
    """The key of the file's one series. By default each series' id is its key."""
    create: bool = False
    """Make an asset of each unknown key, with the file's bounds, frequency, timezone and clock."""
    correction: bool = False
    dry_run: bool = Field(False, description=DRY_RUN)
    tag: Annotated[list[Name], Field(max_length=50)] = []
    """This and the next four are settings of the assets that `create` makes."""
    unit: Name | None = None
    horizon: Count = DEFAULT_HORIZON
    alert_below_percent: _Percent | None = None
    """An alert at this percentage of the way from each asset's floor to its ceiling."""
    alert_above_percent: _Percent | None = None


class _Read(NamedTuple):
    deliveries: list[Delivery]
    warnings: list[Notice]


def _under_key(deliveries: list[Delivery], key: str) -> list[Delivery]:
    if len(deliveries) > 1:
        message = f"The file has {len(deliveries)} series, and asset= names one. Leave it out, or set value_column."
        raise InputError("several_series", message)
    return [deliveries[0]._replace(key=key)]


def _alerts_for(delivery: Delivery, options: DeliveryOptions) -> list[Alert]:
    low, high = UNIT_BOUNDS if delivery.bounds is None else read_bounds(delivery.bounds)
    percents = {"below": options.alert_below_percent, "above": options.alert_above_percent}
    # To four digits of the range, since the level shows in every message.
    decimals = 3 - math.floor(math.log10(high - low))
    return [
        Alert(**{side: round(low + (high - low) * percent / 100, decimals)})
        for side, percent in percents.items()
        if percent is not None
    ]


def _settings_for(backend: Backend, delivery: Delivery, options: DeliveryOptions) -> AssetSettings:
    # Resampling to days or longer gives dates, which have no zone.
    resampling = requested_resampling(options)
    is_by_date = resampling is not None and resampling.is_by_date
    settings = AssetSettings(
        bounds=delivery.bounds,
        frequency=options.frequency if resampling is None else str(resampling.step),
        timezone=None if is_by_date else options.timezone,
        clock=None if is_by_date else options.clock,
        tags=options.tag,
        unit=options.unit,
        horizon=options.horizon,
        alerts=_alerts_for(delivery, options),
    )
    check_settings(backend.settings, delivery.key, settings)
    return settings


def _read(backend: Backend, content: bytes, options: DeliveryOptions, timezone: str | None) -> _Read:
    reading = FileDeliveries(content, options.model_copy(update={"timezone": timezone}), backend.settings)
    deliveries = reading.deliveries if options.asset is None else _under_key(reading.deliveries, options.asset)
    return _Read(deliveries, reading.warnings)


def _zones(backend: Backend, keys: list[str]) -> dict[str, str | None]:
    """The time zone of each of these assets that exists."""
    with backend.database.read() as connection:
        return {key: asset.settings.timezone for key, asset in assets.by_keys(connection, keys).items()}


def _read_in_own_zones(backend: Backend, content: bytes, options: DeliveryOptions) -> tuple[_Read, set[str]]:
    """The file as read in the zone of each asset, unless the caller names one, and the keys that exist."""
    zone = options.timezone
    if zone is None and options.asset is not None:
        zone = _zones(backend, [options.asset]).get(options.asset)
    # Only the file tells its keys, and so their zones.
    reads = {zone: _read(backend, content, options, zone)}
    keys = [delivery.key for delivery in reads[zone].deliveries]
    zones = _zones(backend, keys)
    wanted = [options.timezone or zones.get(key) for key in keys]
    reads = {
        own: reads[own] if own in reads else _read(backend, content, options, own) for own in dict.fromkeys(wanted)
    }
    deliveries = [reads[own].deliveries[index] for index, own in enumerate(wanted)]
    return _Read(deliveries, distinct(notice for read in reads.values() for notice in read.warnings)), set(zones)


def _entry(delivery: Delivery, is_new: bool) -> Entry:
    unknown_bounds = [notice for notice in delivery.bounds_notices if notice.code == "bounds_unknown"]
    if is_new and unknown_bounds:
        return Entry(delivery.key, InputError("bounds_needed", unknown_bounds[0].message))
    # A blank cell beside a weather forecast must not withdraw a reading.
    return Entry(delivery.key, delivery.readings, can_withdraw=False)


def store_file(backend: Backend, content: bytes, options: DeliveryOptions, idempotency: Idempotency) -> Receipt:
    """Read a file, and store each of its series as the readings of the asset with that key."""
    if replay := idempotency.replay():
        return replay
    return batch_of(backend, content, options).store(idempotency)


def batch_of(backend: Backend, content: bytes, options: DeliveryOptions) -> Batch:
    """A file's series as a batch, with the assets that it would make."""
    (deliveries, warnings), known = _read_in_own_zones(backend, content, options)
    new = [delivery for delivery in deliveries if options.create and delivery.key not in known]
    new_assets = {delivery.key: _settings_for(backend, delivery, options) for delivery in new}
    assumed = distinct(notice for delivery in new for notice in delivery.bounds_notices)
    entries = [_entry(delivery, delivery.key in new_assets) for delivery in deliveries]
    return Batch(backend, entries, options.correction, new_assets, warnings + assumed)
