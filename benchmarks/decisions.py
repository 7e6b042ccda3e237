"""How well the answers that are taken along whole paths hold: tomorrow's energy, and the chance of crossing a level."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

import brimcast
from benchmarks.common import print_table
from benchmarks.tasks.portfolios import fed_until, monthly_regions
from benchmarks.tasks.scores import quantiles_of
from benchmarks.tasks.weather import SOLAR, WIND, farms_of, months_of
from brimcast.arrays import Floats
from brimcast.forecasting import Risk

ZONES = {WIND: None, SOLAR: "Australia/Sydney"}
LAST_HOUR_READ = 11
ORIGINS, HORIZON = 60, 6
# Levels and curves lie at these quantiles of the readings before the origin.
LOW_AND_HIGH = (0.2, 0.8)
CHANCE_EDGES = [0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 1]


def _energies(series: brimcast.Series, start: int, stop: int) -> Iterator[dict[str, float]]:
    """For each day, where its energy fell in the forecast of the day before. The farm is fitted once, at `start`."""
    moments = [datetime.fromisoformat(series.label(step)) for step in range(len(series))]
    days = np.array([moment.toordinal() for moment in moments])
    model = brimcast.fit(series.window(0, start))
    for origin in range(start, stop - 40):
        if moments[origin - 1].hour != LAST_HOUR_READ:
            continue
        tomorrow = moments[origin].date() + timedelta(days=1)
        steps = np.flatnonzero(days == tomorrow.toordinal())
        energy = series.values[steps].sum()
        if np.isnan(energy):
            continue
        model = fed_until(model, series, origin)
        forecast = model.forecast(
            window={"from": str(tomorrow), "to": str(tomorrow)},
            aggregate={"every": "P1D", "statistic": "energy"},
            future_covariates={name: column[origin : steps[-1] + 1] for name, column in series.covariates.items()},
            seed=origin,
        )
        ((lower, median, upper),) = quantiles_of(forecast.paths, np.array([0.1, 0.5, 0.9]))
        is_late = origin > (start + stop) / 2
        yield {"is_late": is_late, "under": energy < lower, "over": energy > upper, "real": energy, "median": median}


def print_energy() -> None:
    rows = []
    for track, zone in ZONES.items():
        farms = farms_of(track, zone)
        months = list(months_of(track, farms[0]))
        days = pd.DataFrame(day for series in farms for day in _energies(series, months[0][0], months[-1][1]))
        for name, part in {"First three": days[~days.is_late], "Last three": days[days.is_late], "All": days}.items():
            under, over, bias = part.under.mean(), part.over.mean(), (part["median"] - part.real).median()
            shares = [f"{share:.1%}" for share in (1 - under - over, under, over)]
            rows.append([track, name, len(part), *shares, f"{bias / part.real.mean():+.1%}"])
    headings = ["Farms", "Months", "Days", "80% covers", "Under it", "Over it", "Median error"]
    print_table("Tomorrow's energy", headings, rows)


def _crossing(risk: Risk, levels: Floats, readings: Floats, timestamps: list[str]) -> dict[str, float]:
    """Whether the readings crossed, and whether they had by each date that the forecast named."""
    assert risk.side is not None
    assert risk.crossing is not None
    has_crossed = np.logical_or.accumulate(readings < levels if risk.side == "below" else readings > levels)
    found = {"chance": risk.chance(risk.side), "crossed": float(has_crossed[-1])}
    for name, timestamp in risk.crossing.model_dump().items():
        if timestamp is not None:
            step = timestamps.index(timestamp)
            found |= {f"{name}_chance": risk.ever(risk.side)[step], f"{name}_crossed": float(has_crossed[step])}
    return found


def _crossings(series: brimcast.Series, origin: int) -> Iterator[dict[str, object]]:
    """Falls under a low level and a low yearly curve, and rises over high ones, where the series is not there yet."""
    readings, past = series.values[origin : origin + HORIZON], series.values[:origin]
    if np.isnan(readings).any() or np.isnan(past[-1]):
        return
    forecast = brimcast.fit(series.window(0, origin)).forecast(HORIZON, seed=origin)
    days = np.array([f"{date.fromisoformat(series.label(step)[:10]):%m-%d}" for step in range(origin + HORIZON)])
    for quantile, side in zip(LOW_AND_HIGH, ("below", "above"), strict=True):
        level = float(np.nanquantile(past, quantile))
        curve = pd.Series(past).groupby(days[:origin]).quantile(quantile)
        thresholds = {
            "Level": (level, np.full(HORIZON, level)),
            "Curve": ({"points": curve.to_dict()}, curve[days[origin:]].to_numpy()),
        }
        for kind, (threshold, levels) in thresholds.items():
            risk = forecast.risk(threshold)
            # On a bound, to reach a level counts as crossing it, which is another question.
            if risk.side == side and ((levels > 0) & (levels < 1)).all():
                yield {"kind": kind, "side": side} | _crossing(risk, levels, readings, forecast.timestamps)


def _given_and_happened(chances: pd.Series, outcomes: pd.Series) -> list[str]:
    return [f"{chances.count():,}", f"{chances.mean():.1%}", f"{outcomes.mean():.1%}"]


def print_crossings() -> None:
    found = pd.DataFrame(
        crossing
        for members in monthly_regions().values()
        for series in members
        for age in range(ORIGINS)
        for crossing in _crossings(series, len(series) - HORIZON - age)
    )
    headings = ["Forecasts", "Mean chance", "Happened"]
    for kind, own in found.groupby("kind"):
        bands = own.groupby(pd.cut(own.chance, CHANCE_EDGES, include_lowest=True), observed=True)
        groups = [*bands, *own.groupby("side")]
        rows = ([name, *_given_and_happened(part.chance, part.crossed)] for name, part in groups)
        print_table(f"{kind}: crossing within six months", ["Chance or side", *headings], rows)
        dates = (
            [name, *_given_and_happened(own[f"{name}_chance"], own[f"{name}_crossed"])]
            for name in ("p10", "p50", "p90")
        )
        print_table(f"{kind}: crossing by the dates named", ["Date", *headings], dates)


if __name__ == "__main__":
    print_energy()
    print_crossings()
