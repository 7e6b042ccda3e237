"""Readings for assets from a file."""

from brimcast.errors import InputError, distinct
from brimcast.schema import Name
from brimcast_service.intake.deliveries import Delivery
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.reader import FileDeliveries
from brimcast_service.intake.time.resampling import requested_resampling
from brimcast_service.operations.assets.batches import Batch, Entry
from brimcast_service.operations.assets.register import check_settings
from brimcast_service.operations.idempotency import Idempotency, Receipt
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.store import assets
from brimcast_service.store.backend import Backend


class DeliveryOptions(FileOptions):
    asset: Name | None = None
    """The key of the file's one series. By default each series' id is its key."""
    create: bool = False
    """Make an asset of each unknown key, with the file's bounds, frequency, timezone and clock."""
    correction: bool = False


def _under_key(deliveries: list[Delivery], key: str) -> list[Delivery]:
    if len(deliveries) > 1:
        message = f"The file has {len(deliveries)} series, and asset= names one. Leave it out, or set value_column."
        raise InputError("several_series", message)
    return [deliveries[0]._replace(key=key)]


def _settings_for(backend: Backend, delivery: Delivery, options: DeliveryOptions) -> AssetSettings:
    # Resampling to days or longer gives dates, which have no zone.
    resampling = requested_resampling(options)
    is_by_date = resampling is not None and resampling.is_by_date
    settings = AssetSettings(
        bounds=delivery.bounds,
        frequency=options.frequency if resampling is None else str(resampling.step),
        timezone=None if is_by_date else options.timezone,
        clock=None if is_by_date else options.clock,
    )
    check_settings(backend.settings, delivery.key, settings)
    return settings


def store_file(backend: Backend, content: bytes, options: DeliveryOptions, idempotency: Idempotency) -> Receipt:
    """Read a file, and store each of its series as the readings of the asset with that key."""
    if replay := idempotency.replay():
        return replay
    reading = FileDeliveries(content, options, backend.settings)
    deliveries = reading.deliveries if options.asset is None else _under_key(reading.deliveries, options.asset)
    unknown = []
    if options.create:
        with backend.database.read() as connection:
            known = assets.by_keys(connection, [delivery.key for delivery in deliveries])
        unknown = [delivery for delivery in deliveries if delivery.key not in known]
    new_assets = {delivery.key: _settings_for(backend, delivery, options) for delivery in unknown}
    assumed = distinct(notice for delivery in unknown for notice in delivery.bounds_notices)
    entries = [Entry(delivery.key, delivery.readings) for delivery in deliveries]
    return Batch(backend, entries, options.correction, new_assets, reading.warnings + assumed).store(idempotency)
