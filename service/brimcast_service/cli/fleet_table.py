"""The forecasts of many series as one table, worst first."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Document
from brimcast.errors import Notice, distinct_codes, some_of
from brimcast.forecasting import Side, crossing_side
from brimcast.series import Series
from brimcast_service.schemas.jobs import Outcome


class FleetTable(NamedTuple):
    title: str
    rows: list[Document]


def _last_reading(series: Series) -> float:
    return float(series.values[~np.isnan(series.values)][-1])


def _lowest(outcome: Outcome) -> float:
    """The lowest that the narrowest interval goes, or where there is none, the median."""
    assert outcome.forecast is not None
    narrowest = min(outcome.forecast.intervals, key=lambda interval: interval.level, default=None)
    return min(outcome.forecast.median if narrowest is None else narrowest.lower)


def _rank(outcome: Outcome, side: Side | None) -> tuple[float, float]:
    """Smallest for the greatest risk at the first threshold, and among equals, for the nearest to the bound."""
    assert outcome.forecast is not None
    assert outcome.model is not None
    low, high = outcome.model.series.bounds or (0, 1)
    if side == "above":
        return -outcome.forecast.risk[0].chance(side), (high - max(outcome.forecast.median)) / (high - low)
    chance = 0.0 if side is None else outcome.forecast.risk[0].chance(side)
    return -chance, (_lowest(outcome) - low) / (high - low)


def _row(series: Series, outcome: Outcome, sides: Sequence[Side]) -> Document:
    report = outcome.forecast
    assert report is not None
    row: Document = {"series": outcome.id}
    for (name, risk), side in zip(report.named_risks(), sides, strict=True):
        row[f"ever_{side}_{name}"] = f"{risk.chance(side):6.1%}"
    row |= {"last": _last_reading(series), "ceiling": series.bounds and series.bounds[1], "lowest": _lowest(outcome)}
    last_step = report.brief_rows()[-1]
    row["until"] = last_step.get("timestamp")
    row |= {
        name: value for name, value in last_step.items() if isinstance(value, float) and not name.startswith("level_")
    }
    return row | {"warnings": distinct_codes(outcome.warnings) or None}


def fleet_table(fleet: Sequence[Series], outcomes: Sequence[Outcome]) -> FleetTable:
    """A row for each series that was forecast."""
    done = [(series, outcome) for series, outcome in zip(fleet, outcomes, strict=True) if outcome.error is None]
    # One side for all, or a lake that has already run dry would be ranked by its chance of refilling.
    typical = float(np.median([_last_reading(series) for series, _ in done]))
    reports = [outcome.forecast for _, outcome in done if outcome.forecast is not None]
    if reports[0].aggregate is not None and reports[0].aggregate.adds_up:
        typical = float(np.median([report.median[0] for report in reports]))
    risks = reports[0].risk
    sides = [crossing_side(risk.threshold, typical) for risk in risks]
    done.sort(key=lambda pair: _rank(pair[1], sides[0] if sides else None))
    order = f"the chance of being {sides[0]} {risks[0].label}" if sides else "how near the floor they may come"
    title = f"{len(done)} series by {order}, with their last step. --csv gives every step, and --series one series."
    return FleetTable(title, [_row(series, outcome, sides) for series, outcome in done])


def warnings_by_code(outcomes: Sequence[Outcome]) -> list[tuple[str, Notice]]:
    """The first warning of each code, after words that say whose it is and which other series have the like."""
    first: dict[str, Notice] = {}
    ids: dict[str, dict[str | None, None]] = defaultdict(dict)
    for outcome in outcomes:
        for notice in outcome.warnings:
            first.setdefault(notice.code, notice)
            ids[notice.code][outcome.id] = None
    return [(f"{some_of(list(ids[code]), 1)} ({code})", notice) for code, notice in first.items()]
