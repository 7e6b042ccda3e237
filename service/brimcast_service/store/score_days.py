"""Scores as sums, for each day of forecasts' origins and for all of an asset's days together.

| A day is | When |
|---|---|
| `open` | Its sums are missing or out of date, so it is scored on request |
| `settled` | The readings have passed its furthest step, and its sums are stored. A correction opens it again |
| `final` | Some of its forecasts have been deleted, so its sums can no longer be worked out again |
| `thinned` | The same, and all but its last forecast are gone |

The total is always the sum of the days' stored sums, whatever their state.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

import numpy as np
from sqlalchemy import ColumnElement, Connection, String, and_, bindparam, case, select, type_coerce, update

from brimcast.arrays import Document, Floats
from brimcast_service.store.archive import DECILES, Deciles
from brimcast_service.store.database import IDS, insert_or_update, replace_rows
from brimcast_service.store.tables import assets, forecasts, score_days, score_totals

MEASURES = ("mae", "crps", "naive_mae", "coverage_80")
# These sort before and after every date.
BEFORE_ALL_DAYS, AFTER_ALL_DAYS = "0000-00-00", "9999-99-99"
_STORED_NUMBER = np.dtype("<f8")
_days = score_days.c


class Sums(NamedTuple):
    # A row for each step ahead: the count of readings, and then the sum of each measure.
    steps: Floats = np.zeros((0, 1 + len(MEASURES)))
    # The forecasts that were issued on another grid.
    left_out: int = 0

    def plus(self, other: "Sums", sign: int = 1) -> "Sums":
        steps = np.zeros((max(len(self.steps), len(other.steps)), 1 + len(MEASURES)))
        steps[: len(self.steps)] = self.steps
        steps[: len(other.steps)] += sign * other.steps
        return Sums(steps, self.left_out + sign * other.left_out)

    def to_bytes(self) -> bytes:
        return np.append(self.left_out, self.steps).astype(_STORED_NUMBER).tobytes()

    @classmethod
    def from_bytes(cls, data: bytes | None) -> "Sums":
        if data is None:
            return cls()
        numbers = np.frombuffer(data, _STORED_NUMBER)
        return cls(numbers[1:].reshape(-1, 1 + len(MEASURES)), int(numbers[0]))


class OpenDay(NamedTuple):
    day: str
    # As they are stored, and so counted in the total.
    sums: Sums


class ScoredDay(NamedTuple):
    day: str
    # The date of its forecasts' furthest step.
    last_day: str
    sums: Sums
    is_settled: bool


class Settlement(NamedTuple):
    """Some days of an asset as they have been scored, and its total with those."""

    asset_id: UUID
    days: list[ScoredDay]
    total: Sums


def day_of(timestamp: str) -> str:
    return timestamp[: len("2026-03-01")]


def has_origin_on(day: ColumnElement[str]) -> ColumnElement[bool]:
    # After its date an origin has a T or nothing, and in any collation both sort before a Z.
    return and_(forecasts.c.origin >= day, forecasts.c.origin < type_coerce(day, String) + "Z")


_IS_OPEN = and_(_days.asset_id.in_(IDS), _days.state == "open")
_IS_RIPE = and_(_IS_OPEN, assets.c.id == _days.asset_id, _days.last_day < assets.c.last_day)
_DAYS = select(_days.asset_id, _days.day, _days.sums)
_OPEN_DAYS, _RIPE_DAYS = _DAYS.where(_IS_OPEN), _DAYS.where(_IS_RIPE)
_FORECASTS = DECILES.where(
    forecasts.c.asset_id == _days.asset_id,
    has_origin_on(_days.day),
    _days.day.between(bindparam("first"), bindparam("last")),
)
_OPEN_FORECASTS, _RIPE_FORECASTS = _FORECASTS.where(_IS_OPEN), _FORECASTS.where(_IS_RIPE)
_TOTALS = select(score_totals).where(score_totals.c.asset_id.in_(IDS))
_SET = update(score_days).where(_days.asset_id == bindparam("of"), _days.day == bindparam("on"))
_REOPEN = (
    update(score_days)
    .where(_days.asset_id == bindparam("of"), _days.state == "settled")
    .where(_days.day <= bindparam("last"), _days.last_day >= bindparam("first"))
    .values(state="open")
)


def open_days(connection: Connection, ids: Collection[UUID], only_ripe: bool) -> dict[UUID, list[OpenDay]]:
    """Each asset's open days, in order. A ripe one is one whose furthest step the readings have passed."""
    found = defaultdict(list)
    for asset_id, day, sums in sorted(connection.execute(_RIPE_DAYS if only_ripe else _OPEN_DAYS, {"ids": list(ids)})):
        found[asset_id].append(OpenDay(day, Sums.from_bytes(sums)))
    return found


def open_forecasts(
    connection: Connection,
    ids: Collection[UUID],
    only_ripe: bool,
    first: str = BEFORE_ALL_DAYS,
    last: str = AFTER_ALL_DAYS,
) -> dict[UUID, list[Deciles]]:
    """The forecasts of those days, from one day to another."""
    found = defaultdict(list)
    query = _RIPE_FORECASTS if only_ripe else _OPEN_FORECASTS
    for row in connection.execute(query, {"ids": list(ids), "first": first, "last": last}) if ids else ():
        found[row[0]].append(Deciles.of(row))
    return found


def totals(connection: Connection, ids: Collection[UUID]) -> dict[UUID, Sums]:
    rows = connection.execute(_TOTALS, {"ids": list(ids)}) if ids else ()
    return defaultdict(Sums, {asset_id: Sums.from_bytes(sums) for asset_id, sums in rows})


def day_row(asset_id: UUID, origin: str, furthest: str, issued_at: datetime) -> Document:
    """What a new forecast adds to its day."""
    return {
        "asset_id": asset_id,
        "day": day_of(origin),
        "last_day": day_of(furthest),
        "issued_at": issued_at,
        "state": "open",
    }


def add_to_days(connection: Connection, rows: Sequence[Document]) -> None:
    """Open the days of new forecasts."""
    if not rows:
        return
    insert = insert_or_update(connection, score_days)
    new = insert.excluded
    changes = {
        "last_day": case((new.last_day > _days.last_day, new.last_day), else_=_days.last_day),
        "issued_at": new.issued_at,
        "state": case((_days.state == "settled", new.state), else_=_days.state),
    }
    connection.execute(insert.on_conflict_do_update(index_elements=score_days.primary_key.columns, set_=changes), rows)


def settle(connection: Connection, settlements: Sequence[Settlement]) -> None:
    """Store the sums of locked assets."""
    days = [
        {
            "of": asset_id,
            "on": day,
            "last_day": last_day,
            "sums": sums.to_bytes(),
            "state": "settled" if is_settled else "open",
        }
        for asset_id, scored, _ in settlements
        for day, last_day, sums, is_settled in scored
    ]
    if days:
        connection.execute(_SET, days)
    replace_rows(
        connection, score_totals, [{"asset_id": one.asset_id, "sums": one.total.to_bytes()} for one in settlements]
    )


def reopen(connection: Connection, spans: dict[UUID, tuple[str, str]]) -> None:
    """Open the settled days whose forecasts reach into a span of days, in which a locked asset's readings changed."""
    if spans:
        connection.execute(
            _REOPEN, [{"of": of, "first": first, "last": last} for of, (first, last) in sorted(spans.items())]
        )


def to_thin(connection: Connection, before: datetime, limit: int) -> list[tuple[UUID, str]]:
    is_old = (_days.state.in_(("settled", "final")), _days.issued_at < before)
    query = select(_days.asset_id, _days.day).where(*is_old).limit(limit).with_for_update(skip_locked=True)
    return [(asset_id, day) for asset_id, day in connection.execute(query)]


def make_final(connection: Connection, days: Collection[tuple[UUID, str]], is_thinned: bool = False) -> None:
    """Keep these days' sums for good, unless they are open."""
    if days:
        is_closed = (_days.state == "settled") | (_days.state == "final")
        closing = _SET.where(is_closed).values(state="thinned" if is_thinned else "final")
        connection.execute(closing, [{"of": asset_id, "on": day} for asset_id, day in sorted(days)])
