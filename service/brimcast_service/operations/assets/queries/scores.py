"""An asset's scores: the stored sums, and the few days that are still open as they stand now."""

import numpy as np
from sqlalchemy import Connection

from brimcast.errors import Notice
from brimcast.statistics.accuracy import RESTRICTED_STEPS
from brimcast_service.operations.assets import scoring
from brimcast_service.operations.assets.history import usable_values
from brimcast_service.operations.assets.rows import read_recent, read_whole
from brimcast_service.schemas.issued import AssetScores, StepScore
from brimcast_service.store import assets, score_days
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.backend import Backend
from brimcast_service.store.database import in_groups
from brimcast_service.store.score_days import MEASURES, Sums

_DAYS_AT_ONCE = 40


def _present_sums(connection: Connection, asset: AssetRecord) -> Sums:
    total = score_days.totals(connection, [asset.id])[asset.id]
    days = score_days.open_days(connection, [asset.id], only_ripe=False)[asset.id]
    if not days:
        return total
    rows = read_recent(connection, [asset])[asset.id]
    if not scoring.reaches_back_to(rows, days[0].day):
        rows = read_whole(connection, asset, with_covariates=False) or rows
    scored = scoring.Scored.of(rows.series, usable_values(rows.series, asset.settings), asset.tracking.first_scored)
    for group in in_groups(days, _DAYS_AT_ONCE):
        forecasts = score_days.open_forecasts(connection, [asset.id], False, group[0].day, group[-1].day)[asset.id]
        for day in group:
            total = total.plus(day.sums, -1)
        total = total.plus(scoring.sums_of(scored, forecasts))
    return total


def score(backend: Backend, key: str) -> AssetScores:
    """The mean scores at each step ahead, over every forecast that was issued."""
    with backend.database.snapshot() as connection:
        asset = assets.by_key(connection, key)
        sums, left_out = _present_sums(connection, asset).plus(
            Sums(np.zeros((asset.settings.horizon, 1 + len(MEASURES))))
        )
    # Taking a day out of the total can leave a trace of rounding, on either side of zero.
    steps = [
        StepScore(
            step=step,
            count=round(count),
            **{name: max(0.0, total) / count if count else None for name, total in zip(MEASURES, totals, strict=True)},
        )
        for step, (count, *totals) in enumerate(sums.tolist(), 1)
    ]
    message = f"{left_out} forecasts were issued before the asset's steps or members changed, and are not scored."
    warnings = [Notice(code="forecasts_not_scored", message=message)] if left_out else []
    return AssetScores(steps=steps, warnings=[*warnings, RESTRICTED_STEPS] if asset.restrictions else warnings)
