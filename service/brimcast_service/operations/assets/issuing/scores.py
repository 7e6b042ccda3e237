"""Settling the scores of the days whose forecasts the readings have passed."""

from itertools import groupby

from brimcast.series.gaps import last_step
from brimcast_service.operations.assets import scoring
from brimcast_service.operations.assets.history import origin_on_grid, usable_values
from brimcast_service.operations.assets.issuing.sources import Source
from brimcast_service.store.blocks import Viewed
from brimcast_service.store.score_days import ScoredDay, Settlement, day_of


def settle_scores(source: Source, at_hand: Viewed) -> Settlement | None:
    """The sums of the source's unscored days. None where there are none, or they begin before the rows that it has."""
    days, forecasts, total, _ = source.unscored
    if not days:
        return None
    if not scoring.reaches_back_to(at_hand, days[0].day):
        if not source.is_whole:
            return None
        at_hand = source.whole_rows()
    rows = at_hand.series
    values = usable_values(rows, source.asset.settings)
    today = day_of(rows.label(max(0, last_step(values))))
    in_order = sorted(forecasts, key=lambda issued: issued.origin)
    by_day = {day: list(own) for day, own in groupby(in_order, lambda issued: day_of(issued.origin))}
    counted, scored = scoring.Scored.of(rows, values, source.asset.tracking.first_scored), []
    for day, stored_sums in days:
        own = by_day.get(day, [])
        origins = [(origin_on_grid(rows, issued.origin, issued.frequency), len(issued.values)) for issued in own]
        furthest = max((origin + steps for origin, steps in origins if origin is not None), default=None)
        last_day = day if furthest is None else day_of(rows.label(furthest))
        sums = scoring.sums_of(counted, own)
        scored.append(ScoredDay(day, last_day, sums, is_settled=last_day < today))
        total = total.plus(stored_sums, -1).plus(sums)
    return Settlement(source.asset.id, scored, total)
