"""The forecasts that were issued for assets. None is ever changed."""

import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from uuid import UUID

import numpy as np
from sqlalchemy import Connection, bindparam, insert, select

from brimcast.arrays import Document, Floats
from brimcast.statistics.accuracy import CRPS_QUANTILES
from brimcast_service.schemas.issued import IssuedForecast
from brimcast_service.store.database import AnyRow, count_rows
from brimcast_service.store.tables import forecasts

_STORED_NUMBER = np.dtype("<f8")
# The fastest level does nearly as well on digits as the slowest.
_COMPRESSION_LEVEL = 1
_READ_AT_ONCE = 200
_DECILES = select(*(column for column in forecasts.c if column.name not in ("document", "issued_at")))
_DECILES_BY_ID = _DECILES.where(forecasts.c.id.in_(bindparam("ids", expanding=True)))


class Deciles(NamedTuple):
    """As much of a forecast as its scores need."""

    origin: str
    frequency: str
    last_value: float
    # A row for each step.
    values: Floats


def archive_row(asset_id: UUID, number: int, issued: IssuedForecast) -> Document:
    """A forecast as it is written. Its quantiles are the deciles."""
    return {
        "id": issued.id,
        "asset_id": asset_id,
        "number": number,
        "issued_at": issued.issued_at,
        "origin": issued.origin,
        "frequency": issued.forecast.frequency,
        "last_value": issued.last_value,
        "deciles": np.array([decile.values for decile in issued.forecast.quantiles], _STORED_NUMBER).tobytes(),
        "document": zlib.compress(issued.model_dump_json().encode(), _COMPRESSION_LEVEL),
    }


def add_forecasts(connection: Connection, rows: Sequence[Document]) -> None:
    if rows:
        connection.execute(insert(forecasts), rows)


def _unpacked(document: bytes) -> IssuedForecast:
    return IssuedForecast.model_validate_json(zlib.decompress(document))


def find_forecast(connection: Connection, asset_id: UUID, forecast_id: UUID) -> IssuedForecast | None:
    query = select(forecasts.c.document).where(forecasts.c.asset_id == asset_id, forecasts.c.id == forecast_id)
    document = connection.scalar(query)
    return None if document is None else _unpacked(document)


def count_forecasts(connection: Connection, asset_id: UUID) -> int:
    return count_rows(connection, forecasts, forecasts.c.asset_id == asset_id)


def newest_first(
    connection: Connection, asset_id: UUID, before: int | None, limit: int
) -> list[tuple[int, IssuedForecast]]:
    """An asset's forecasts with their numbers, from below a number on."""
    query = select(forecasts.c.number, forecasts.c.document).where(forecasts.c.asset_id == asset_id)
    if before is not None:
        query = query.where(forecasts.c.number < before)
    rows = connection.execute(query.order_by(forecasts.c.number.desc()).limit(limit))
    return [(number, _unpacked(document)) for number, document in rows]


def _deciles(row: AnyRow) -> Deciles:
    values = np.frombuffer(row.deciles, _STORED_NUMBER).reshape(len(CRPS_QUANTILES), -1).T
    return Deciles(row.origin, row.frequency, row.last_value, values)


def deciles_by_asset(connection: Connection, forecast_ids: Sequence[UUID]) -> dict[UUID, Deciles]:
    return {row.asset_id: _deciles(row) for row in connection.execute(_DECILES_BY_ID, {"ids": forecast_ids})}


def all_deciles(connection: Connection, asset_id: UUID) -> Iterator[Deciles]:
    """Those of each of an asset's forecasts, oldest first, read a few at a time."""
    in_order = _DECILES.where(forecasts.c.asset_id == asset_id).order_by(forecasts.c.number).limit(_READ_AT_ONCE)
    rows = connection.execute(in_order).all()
    while rows:
        yield from map(_deciles, rows)
        rows = connection.execute(in_order.where(forecasts.c.number > rows[-1].number)).all()
