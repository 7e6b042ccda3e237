"""Readings for assets from a file."""

import math
from collections.abc import Collection
from typing import Annotated

from pydantic import Field

from brimcast.errors import InputError, distinct
from brimcast.schema import Name
from brimcast.series.readings import read_bounds
from brimcast.series.scaling import UNIT_BOUNDS
from brimcast_service.intake.deliveries import Delivery
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.time.resampling import requested_resampling
from brimcast_service.operations.assets.readings.batches import Batch, Entry
from brimcast_service.operations.assets.readings.file_reading import AssetFile
from brimcast_service.operations.assets.register.alerts import with_alert_ids
from brimcast_service.operations.assets.register.settings import check_settings
from brimcast_service.operations.idempotency import Idempotency, Receipt
from brimcast_service.schemas.assets import Alert, AssetSettings
from brimcast_service.schemas.file_options import KeptOptions
from brimcast_service.schemas.forecasts import DEFAULT_HORIZON, Count
from brimcast_service.schemas.readings import DRY_RUN, AssetReadings
from brimcast_service.schemas.series import Timestamp
from brimcast_service.store.backend import Backend

_Percent = Annotated[float, Field(ge=0, le=100)]


class DeliveryOptions(FileOptions):
    asset: Name | None = None
    """The key of the file's one series. By default each series' id is its key."""
    create: bool = False
    """Make an asset of each unknown key, with the file's bounds, frequency, timezone, clock and reading options."""
    use_file_options: bool = True
    """Whether an asset's `file_options` stand in for those that the query leaves out."""
    correction: bool = False
    issued_at: Timestamp | None = None
    """When the file's future covariates were forecast. An older run never replaces a newer one."""
    dry_run: bool = Field(False, description=DRY_RUN)
    tag: Annotated[list[Name], Field(max_length=50)] = []
    """This and the next four are settings of the assets that `create` makes."""
    unit: Name | None = None
    horizon: Count = DEFAULT_HORIZON
    alert_below_percent: _Percent | None = None
    """An alert at this percentage of the way from each asset's floor to its ceiling."""
    alert_above_percent: _Percent | None = None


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


def _to_keep(options: FileOptions, is_by_date: bool) -> KeptOptions | None:
    """The options with which a new asset's later files are read."""
    in_other_settings = () if is_by_date else ("timezone", "clock")
    names = [name for name in KeptOptions.model_fields if name not in in_other_settings]
    kept = KeptOptions(**{name: getattr(options, name) for name in names})
    return None if kept == KeptOptions() else kept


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
        file_options=_to_keep(options, is_by_date),
    )
    check_settings(backend.settings, delivery.key, settings)
    return with_alert_ids(settings)


def _with_opening_capacity(readings: AssetReadings) -> AssetReadings:
    """Rows before the first capacity take that one. They would else take the ceiling, which is the latest."""
    if not isinstance(readings.capacity, list):
        return readings
    first = next((capacity for capacity in readings.capacity if capacity is not None), None)
    return readings if first is None else readings.model_copy(update={"capacity": [first, *readings.capacity[1:]]})


def _entry(delivery: Delivery, is_new: bool, issued_at: str | None) -> Entry:
    unknown_bounds = [notice for notice in delivery.bounds_notices if notice.code == "bounds_unknown"]
    if is_new and unknown_bounds:
        return Entry(delivery.key, InputError("bounds_needed", unknown_bounds[0].message))
    readings = delivery.readings
    if isinstance(readings, AssetReadings):
        readings = (_with_opening_capacity(readings) if is_new else readings).model_copy(
            update={"issued_at": issued_at}
        )
    # A blank cell beside a weather forecast must not withdraw a reading.
    return Entry(delivery.key, readings, can_withdraw=False)


def store_file(
    backend: Backend, content: bytes, options: DeliveryOptions, given: Collection[str], idempotency: Idempotency
) -> Receipt:
    """Read a file, and store each of its series as the readings of the asset with that key."""
    if replay := idempotency.replay():
        return replay
    return batch_of(backend, content, options, given).store(idempotency)


def batch_of(backend: Backend, content: bytes, options: DeliveryOptions, given: Collection[str]) -> Batch:
    """A file's series as a batch, with the assets that it would make. `given` names the options in the query."""
    file = AssetFile(backend, content, options, given if options.use_file_options else KeptOptions.model_fields)
    (deliveries, warnings, used), known = file.read_all() if options.asset is None else file.read_as(options.asset)
    # A new asset keeps the options that its series was read with, which may be another asset's.
    options = options.model_copy(update={name: getattr(used, name) for name in KeptOptions.model_fields})
    new = [delivery for delivery in deliveries if options.create and delivery.key not in known]
    new_assets = {delivery.key: _settings_for(backend, delivery, options) for delivery in new}
    assumed = distinct(notice for delivery in new for notice in delivery.bounds_notices)
    entries = [_entry(delivery, delivery.key in new_assets, options.issued_at) for delivery in deliveries]
    return Batch(backend, entries, options.correction, new_assets, warnings + assumed)
