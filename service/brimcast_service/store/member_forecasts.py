"""What a sum needs of a member's latest forecast. It is kept so that a large portfolio need not draw them all again."""

from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID

import numpy as np
from pydantic_core import from_json, to_json
from sqlalchemy import Connection, select

from brimcast.arrays import Document, Floats
from brimcast.errors import Notice
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.database import IDS, replace_rows
from brimcast_service.store.tables import member_forecasts

KEPT_PATHS = 400
# A path's value is kept as one of so many levels between the least and the greatest, which are exact.
_LEVEL, _TOP_LEVEL = np.dtype("<u2"), 2**16 - 1
_DOUBLE = np.dtype("<f8")
_ARRAYS = ("readings", "capacity", "errors", "plug_in")
_BY_IDS = select(member_forecasts).where(member_forecasts.c.asset_id.in_(IDS)).execution_options(as_binary=True)


class MemberForecast(NamedTuple):
    # These three end at its last reading. The capacities are empty where it has none, and the errors are one step's.
    readings: Floats
    capacity: Floats
    errors: Floats
    # Whether it has readings before those, and how many of the last can change without its count of rewrites rising.
    is_tail: bool
    open_steps: int
    last_value: float
    ceiling: float
    # Of its paths.
    bounds: tuple[float, float]
    paths: Floats
    plug_in: Floats
    # The steps ahead that lack a covariate which should be known ahead.
    lacks_weather: list[int]
    warnings: list[Notice]


def row_of(asset: AssetRecord, forecast: MemberForecast) -> Document:
    """A line of JSON, the first paths, and then the other arrays."""
    paths = forecast.paths[:, :KEPT_PATHS]
    least, most = float(paths.min()), float(paths.max())
    levels = np.rint((paths - least) * (_TOP_LEVEL / (most - least) if most > least else 0)).astype(_LEVEL)
    arrays = [getattr(forecast, name) for name in _ARRAYS]
    fields = {name: value for name, value in forecast._asdict().items() if name not in (*_ARRAYS, "paths")}
    head = to_json([fields, paths.shape, least, most, [len(array) for array in arrays]])
    data = b"".join([head, b"\n", levels.tobytes(), np.concatenate(arrays).astype(_DOUBLE).tobytes()])
    return {"asset_id": asset.id, "changes": asset.changes, "data": data}


def _from_bytes(data: bytes) -> MemberForecast:
    start = data.index(b"\n") + 1
    fields, shape, least, most, lengths = from_json(data[:start])
    fields["warnings"] = [Notice(**notice) for notice in fields["warnings"]]
    levels = np.frombuffer(data, _LEVEL, shape[0] * shape[1], start).reshape(shape)
    paths = np.where(levels == _TOP_LEVEL, most, least + levels * ((most - least) / _TOP_LEVEL))
    arrays = np.split(np.frombuffer(data, _DOUBLE, offset=start + levels.nbytes), np.cumsum(lengths)[:-1])
    return MemberForecast(**fields | dict(zip(_ARRAYS, arrays, strict=True)), paths=paths)


def write(connection: Connection, rows: Sequence[Document]) -> None:
    replace_rows(connection, member_forecasts, rows)


def current(connection: Connection, members: Sequence[AssetRecord]) -> dict[UUID, MemberForecast]:
    """For those of the assets that have one, and have not changed since."""
    changes = {asset.id: asset.changes for asset in members}
    rows = connection.execute(_BY_IDS, {"ids": list(changes)})
    return {row.asset_id: _from_bytes(row.data) for row in rows if row.changes == changes[row.asset_id]}
