"""The checks of a feed on real series: false events where they are clean, and how soon each injected fault is found.

python -m benchmarks.feeds [clean] [faults] [restricted]
"""

import statistics
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

import brimcast
from benchmarks.common import print_table, read
from benchmarks.tasks.scores import DECILES, crps, quantiles_of
from brimcast.series.days import day_in_steps, steps_checked
from brimcast_service.operations.assets.issuing.episodes import follow_episodes
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.store.assets import unsaved

WIND, SOLAR, RESERVOIRS = "gefcom_wind", "gefcom_solar", "reservoir_flows_daily"
SPEED = "gefcom_wind, with the speed alone"
CLEAN = [WIND, SPEED, SOLAR, "vendor_forecasts_hourly", RESERVOIRS, "ons_subsystem_daily", "nve_norway_weekly"]
CLEAN += ["fleet_monthly", "inmet_humidity_hourly", "parking_hourly"]
# Hourly series are checked every seventh hour, which goes round the clock, with two days of weather ahead.
HOURS_BETWEEN_CHECKS, DAYS_AHEAD, DAYS_OF_FAULT, FAULTS_EACH = 7, 2, 14, 60
ASSET = unsaved("benchmark", AssetSettings())


def series_of(name: str) -> list[brimcast.Series]:
    if name == SPEED:
        speeds = [(farm, np.hypot(farm.covariates["u100"], farm.covariates["v100"])) for farm in series_of(WIND)]
        return [farm.replace(farm.values, {"speed": speed}) for farm, speed in speeds]
    kind = "past_covariates" if name == RESERVOIRS else "covariates"
    return [
        brimcast.Series(rows.y.to_numpy(), bounds=(0, 1), timestamps=rows.ds, **{kind: dict(rows.iloc[:, 3:].items())})
        for _, rows in read(name).groupby("unique_id", sort=False)
    ]


def events(series: brimcast.Series, start: int, stop: int) -> Iterator[tuple[int, object]]:
    """Each event that an asset would have from one step to another, with how many steps it had by then."""
    day, episodes = day_in_steps(series.cycles), []
    for now in range(start, stop, HOURS_BETWEEN_CHECKS if day > 1 else 1):
        first = max(0, now - steps_checked(series.cycles))
        rows = series.window(first, now + DAYS_AHEAD * day * (not series.past_only))
        rows = rows.replace(np.where(np.arange(len(rows)) < now - first, rows.values, np.nan))
        if not np.isnan(rows.values).all():
            episodes, found, _ = follow_episodes(ASSET, rows, (0, 1), episodes)
            yield from ((now, event) for event in found)


def clean_rows() -> Iterator[list[object]]:
    total, all_years = 0, 0.0
    for name in CLEAN:
        fleet = series_of(name)
        years = sum(len(series) / series.cycles["yearly"] for series in fleet)
        found = Counter(
            f"{getattr(event, 'covariate', 'readings')} {event.reason}"
            for series in fleet
            for _, event in events(series, 12, len(series))
        )
        total, all_years = total + found.total(), all_years + years
        kinds = ", ".join(f"{kind} ({count})" for kind, count in found.most_common())
        yield [name, f"{years:.0f}", found.total(), f"{found.total() / years:.2f}", kinds]
    yield ["All", f"{all_years:.0f}", total, f"{total / all_years:.2f}", ""]


class Fault(NamedTuple):
    name: str
    data: str
    # What a column becomes from the fault's first step on.
    change: Callable[[np.ndarray], np.ndarray]
    reasons: tuple[str, ...]
    covariates: tuple[str, ...] = ()


def _daily_counter(values: np.ndarray) -> np.ndarray:
    days = np.nan_to_num(values[: len(values) // 24 * 24]).reshape(-1, 24)
    return np.resize(days.cumsum(axis=1) / 24, len(values))


def _one_zero_at_the_peak(values: np.ndarray) -> np.ndarray:
    return np.where(np.arange(len(values)) == values[:24].argmax(), 0, values)


_WIND, _COURSE = ("u10", "v10", "u100", "v100"), ("constant", "shifted", "impossible")
FAULTS = [
    *(Fault("Readings ÷ 1,000", data, lambda x: x / 1000, ("unit",)) for data in (WIND, SOLAR, RESERVOIRS)),
    *(Fault("Readings × 100", data, lambda x: x * 100, ("unit",)) for data in (WIND, RESERVOIRS)),
    *(Fault("A daily counter", data, _daily_counter, ("counter",)) for data in (WIND, SOLAR)),
    Fault("An endless counter", WIND, lambda x: np.nancumsum(x) / 400, ("counter",)),
    *(Fault("No output", data, lambda x: 0 * x, ("outage",)) for data in (WIND, SOLAR)),
    *(Fault("Half the output", data, lambda x: x / 2, ("shortfall",)) for data in (WIND, SOLAR)),
    *(Fault("A third less", data, lambda x: x * 2 / 3, ("shortfall",)) for data in (WIND, SOLAR)),
    Fault("Wind components × 3.6", WIND, lambda x: x * 3.6, ("unit",), _WIND),
    Fault("Wind components ÷ 3.6", WIND, lambda x: x / 3.6, ("unit",), _WIND),
    Fault("Wind speed × 3.6", SPEED, lambda x: x * 3.6, ("unit",), ("speed",)),
    Fault("Wind speed ÷ 3.6", SPEED, lambda x: x / 3.6, ("unit",), ("speed",)),
    Fault("Kelvin to Celsius", SOLAR, lambda x: x - 273.15, ("unit",), ("temperature",)),
    Fault("Flows × 35", RESERVOIRS, lambda x: x * 35.31, ("unit",), ("inflow", "outflow")),
    Fault("Wind of zeros", WIND, lambda x: 0 * x, _COURSE, _WIND),
    Fault("Sunshine of zeros", SOLAR, lambda x: 0 * x, _COURSE, ("solar_down",)),
    Fault("Sunshine 6 hours late", SOLAR, lambda x: np.roll(x, 6), _COURSE, ("solar_down",)),
    Fault("Sunshine 2 hours early", SOLAR, lambda x: np.roll(x, -2), _COURSE, ("solar_down",)),
    Fault("One dark noon", SOLAR, _one_zero_at_the_peak, _COURSE, ("solar_down",)),
]


def days_to_find(fault: Fault, series: brimcast.Series, onset: int) -> float | None:
    """From when the first faulty value came, which for weather is ahead of its step."""
    day = day_in_steps(series.cycles)

    def changed(column: np.ndarray) -> np.ndarray:
        return np.append(column[:onset], fault.change(column[onset:]))

    covariates = series.covariates | {name: changed(series.covariates[name]) for name in fault.covariates}
    faulty = series.replace(series.values if fault.covariates else changed(series.values), covariates)
    came = onset - (DAYS_AHEAD * day if fault.covariates and not series.past_only else 0)
    for now, event in events(faulty, came + 1, came + DAYS_OF_FAULT * day + 1):
        if event.reason in fault.reasons and getattr(event, "covariate", None) in (fault.covariates or (None,)):
            return (now - came) / day
    return None


def fault_rows() -> Iterator[list[object]]:
    fleets = {name: series_of(name) for name in (WIND, SPEED, SOLAR, RESERVOIRS)}
    for fault in FAULTS:
        generator, fleet, waits = np.random.default_rng(0), fleets[fault.data], []
        for number in range(FAULTS_EACH):
            series = fleet[number % len(fleet)]
            margin = (DAYS_OF_FAULT + DAYS_AHEAD) * day_in_steps(series.cycles)
            waits.append(days_to_find(fault, series, generator.integers(2 * margin + 400, len(series) - margin)))
        found = [wait for wait in waits if wait is not None]
        median = f"{statistics.median(found):.1f}" if found else ""
        yield [fault.name, fault.data, f"{len(found) / FAULTS_EACH:.0%}", median]


def with_restrictions(series: brimcast.Series, stop: int, kinds: list[dict], seed: int) -> tuple[np.ndarray, list]:
    """A farm's readings with a fifth of the steps before `stop` restricted, in spells of one to five days."""
    generator, values, restrictions = np.random.default_rng(seed), series.values.copy(), []
    is_free = np.ones(stop, bool)
    while is_free.mean() > 0.8:
        first, kind = generator.integers(stop - 120), kinds[generator.integers(len(kinds))]
        steps = slice(first, first + generator.integers(24, 121))
        if is_free[steps].all():
            is_free[steps] = False
            share = generator.random() if "exclude" in kind else kind.get("available", 1)
            values[steps] = np.minimum(values[steps] * share, kind.get("limit", 1))
            restrictions.append({"from": series.label(steps.start), "to": series.label(steps.stop - 1)} | kind)
    return values, restrictions


def day_ahead_crps(series: brimcast.Series, values: np.ndarray, restrictions: list, stop: int) -> float:
    """Fitted to the steps before `stop`, and then forecasting every third day."""
    whole = brimcast.Series(
        values,
        bounds=(0, 1),
        start=series.label(0),
        frequency="PT1H",
        covariates=series.covariates,
        restrictions=restrictions,
    )
    model, losses = brimcast.fit(whole.window(0, stop)), []
    for origin in range(stop, len(series) - 24, 72):
        future = {name: column[origin : origin + 24] for name, column in series.covariates.items()}
        paths = model.advance(whole.window(0, origin)).forecast(24, future_covariates=future).paths
        losses.append(crps(series.values[origin : origin + 24], quantiles_of(paths, DECILES)))
    return float(np.nanmean(losses))


def restricted_rows() -> Iterator[list[object]]:
    farms, stop = series_of(WIND), 8760
    outages, limits = [{"available": 0}, {"available": 0.5}, {"exclude": True}], [{"limit": 0.3}, {"limit": 0.5}]
    clean = np.array([day_ahead_crps(farm, farm.values, [], stop) for farm in farms])
    for name, kinds in {"All kinds": outages + limits, "Outages": outages[:1], "Limits": limits}.items():
        ratios = []
        for is_recorded in (True, False):
            scores = []
            for seed, farm in enumerate(farms):
                values, restrictions = with_restrictions(farm, stop, kinds, seed)
                scores.append(day_ahead_crps(farm, values, restrictions if is_recorded else [], stop))
            ratios += [f"{np.mean(scores) / clean.mean():.3f}", f"{(scores / clean).max():.3f}"]
        yield [name, *ratios]


if __name__ == "__main__":
    parts = sys.argv[1:] or ["clean", "faults", "restricted"]
    if "clean" in parts:
        print_table("Events on clean series", ["Data", "Asset-years", "Events", "A year", "Kinds"], clean_rows())
    if "faults" in parts:
        headings = ["Fault", "Data", f"Found in {DAYS_OF_FAULT} days", "Median days"]
        print_table(f"{FAULTS_EACH} of each fault", headings, fault_rows())
    if "restricted" in parts:
        headings = ["Restrictions", "Recorded", "Worst farm", "Not recorded", "Worst farm"]
        print_table("CRPS with a fifth of the history restricted, over the clean farm's", headings, restricted_rows())
