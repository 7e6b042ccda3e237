"""The forecasts that were issued for assets. None is ever changed."""

import hashlib
import zlib
from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID

from pydantic_core import from_json, to_json
from sqlalchemy import Connection, insert, select

from brimcast.arrays import Document, Floats
from brimcast_service.schemas.issued import IssuedForecast
from brimcast_service.store import packing
from brimcast_service.store.database import IDS, AnyRow, count_rows
from brimcast_service.store.tables import forecasts

# The fastest level does nearly as well on such text as the slowest.
_COMPRESSION_LEVEL = 1
DECILES = select(
    *(forecasts.c[name] for name in ("asset_id", "origin", "frequency", "last_value", "packing", "figures", "number"))
)
_DECILES_BY_ID = DECILES.where(forecasts.c.id.in_(IDS))
_WHOLE = select(*(forecasts.c[name] for name in ("id", "number", "issued_at", "packing", "figures", "document")))
_ADD = insert(forecasts)


class Deciles(NamedTuple):
    """As much of a forecast as its scores need."""

    origin: str
    frequency: str
    last_value: float
    # A row for each step.
    values: Floats
    number: int

    @classmethod
    def of(cls, row: AnyRow) -> "Deciles":
        """From a row of DECILES."""
        _, origin, frequency, last_value, form, figures, number, *_ = row
        return cls(origin, frequency, last_value, packing.deciles_in(figures, form), number)


def archive_row(asset_id: UUID, number: int, issued: IssuedForecast) -> Document:
    """A forecast as it is written. Its quantiles are the deciles."""
    figures, report = packing.pack(issued.forecast)
    document = {name: value for name, value in issued if name not in ("id", "issued_at", "unit")} | {"forecast": report}
    return {
        "id": issued.id,
        "asset_id": asset_id,
        "number": number,
        "issued_at": issued.issued_at,
        "origin": issued.origin,
        "frequency": issued.forecast.frequency,
        "last_value": issued.last_value,
        "packing": packing.FORM,
        "figures": figures,
        "document": zlib.compress(to_json(document), _COMPRESSION_LEVEL),
    }


def digest_of(row: Document) -> str:
    """The same for two rows whose forecasts differ only in their ids and in when they were issued."""
    return hashlib.sha256(row["figures"] + row["document"]).hexdigest()


def add_forecasts(connection: Connection, rows: Sequence[Document]) -> None:
    if rows:
        connection.execute(_ADD, rows)


def _unpacked(row: AnyRow) -> IssuedForecast:
    document = from_json(zlib.decompress(row.document))
    if row.packing is not None:
        report = packing.unpack(row.figures, document["forecast"])
        document |= {"id": row.id, "issued_at": row.issued_at, "forecast": report}
    issued = IssuedForecast.model_validate(document)
    risks = [risk.watched_on(risk.side, issued.forecast.timestamps) for risk in issued.forecast.risk]
    return issued.model_copy(update={"forecast": issued.forecast.model_copy(update={"risk": risks})})


def find_forecast(connection: Connection, asset_id: UUID, forecast_id: UUID) -> IssuedForecast | None:
    row = connection.execute(_WHOLE.where(forecasts.c.asset_id == asset_id, forecasts.c.id == forecast_id)).first()
    return None if row is None else _unpacked(row)


def count_forecasts(connection: Connection, asset_id: UUID) -> int:
    return count_rows(connection, forecasts, forecasts.c.asset_id == asset_id)


def newest_first(
    connection: Connection, asset_id: UUID, before: int | None, limit: int
) -> list[tuple[int, IssuedForecast]]:
    """An asset's forecasts with their numbers, from below a number on."""
    query = _WHOLE.where(forecasts.c.asset_id == asset_id)
    if before is not None:
        query = query.where(forecasts.c.number < before)
    rows = connection.execute(query.order_by(forecasts.c.number.desc()).limit(limit))
    return [(row.number, _unpacked(row)) for row in rows]


def deciles_by_asset(connection: Connection, forecast_ids: Sequence[UUID]) -> dict[UUID, Deciles]:
    return {row[0]: Deciles.of(row) for row in connection.execute(_DECILES_BY_ID, {"ids": forecast_ids})}
