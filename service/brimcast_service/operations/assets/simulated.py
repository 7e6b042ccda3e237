"""The demo's fleet: lakes, wind farms and solar farms whose readings are simulated up to a given time."""

import zlib
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from brimcast.arrays import Floats, to_nullable
from brimcast.forecasting.curves import Curve
from brimcast.series.restrictions import Restriction
from brimcast_service.schemas.assets import Alert, AssetSettings
from brimcast_service.schemas.readings import AssetReadings

TAG = "simulated"
_WEEKS, _HOURS = 12 * 52, 100 * 24
_WEEKS_AHEAD, _HOURS_AHEAD = 16, 36


class Simulation(NamedTuple):
    """An asset's whole past, and its covariates for one horizon more."""

    key: str
    settings: AssetSettings
    timestamps: list[str]
    values: Floats
    covariates: dict[str, Floats]
    # The counts of readings at which forecasts were issued.
    origins: range
    restrictions: tuple[Restriction, ...] = ()

    def readings(self, start: int, stop: int) -> AssetReadings:
        """A delivery of these steps' readings, with the weather forecast that came with it."""
        end = stop + self.settings.horizon if self.covariates else stop
        return AssetReadings(
            asset=self.key,
            timestamps=self.timestamps[start:end],
            values=to_nullable(self.values[start:stop]) + [None] * (end - stop),
            covariates={name: to_nullable(column[start:end]) for name, column in self.covariates.items()},
        )


def _wandering(generator: np.random.Generator, length: int, persistence: float) -> Floats:
    """An autoregression of order 1 with a variance of 1."""
    values = generator.normal(0, np.sqrt(1 - persistence**2), length)
    for step in range(1, length):
        values[step] += persistence * values[step - 1]
    return values


def _settings(name: str, unit: str, capacity: float, tags: list[str], **others: Any) -> AssetSettings:
    # The demo gets no new readings, and would otherwise be all stale within hours.
    return AssetSettings(
        name=f"{name} (simulated)", unit=unit, bounds=[0, capacity], tags=[*tags, TAG], stale_after="P30D", **others
    )


def _lake(
    key: str,
    now: datetime,
    name: str,
    region: str,
    capacity: float,
    anomaly: float,
    silent_weeks: int = 0,
    has_rule_curve: bool = False,
) -> Simulation:
    """A lake with a wet season and dry years. `anomaly` is how unusual its last half year was, in log odds."""
    generator = np.random.default_rng(zlib.crc32(key.encode()))
    regional = np.random.default_rng(zlib.crc32(region.encode()))
    last_monday = now.date() - timedelta(days=now.weekday(), weeks=silent_weeks)
    weeks_ago = np.arange(_WEEKS)[::-1]
    # Counted from the last reading, so that the story is the same in any season: the south is in its dry months.
    season = np.sin(2 * np.pi * (-weeks_ago / 52.18 + (0.52 if region == "south" else 0.02)))
    weather = 0.4 * _wandering(regional, _WEEKS, 0.97) + 0.25 * _wandering(generator, _WEEKS, 0.96)
    log_odds = 0.45 + 0.85 * season + weather + anomaly * np.exp(-weeks_ago / 26)
    alerts = [Alert(below=0.25 * capacity, probability=0.25), Alert(above=0.95 * capacity, probability=0.25)]
    if has_rule_curve:
        # A margin under the usual level, at about monthly points of the last year.
        monthly = weeks_ago[-52::4]
        levels = capacity / (1 + np.exp(-0.85 * season[-52::4] + 0.1))
        days = [f"{last_monday - timedelta(weeks=int(weeks)):%m-%d}" for weeks in monthly]
        curve = Curve(name="Rule curve", points=dict(zip(days, levels.round().tolist(), strict=True)))
        alerts[0] = Alert(below=curve, probability=0.25)
    return Simulation(
        key,
        _settings(name, "hm³", capacity, ["lake", region], horizon=_WEEKS_AHEAD, alerts=alerts),
        [str(last_monday - timedelta(weeks=int(weeks))) for weeks in weeks_ago],
        (capacity / (1 + np.exp(-log_odds))).round(1),
        {},
        range(_WEEKS - 40, _WEEKS + 1, 2),
    )


def _farm(key: str, settings: AssetSettings, now: datetime, output: Floats, weather: dict[str, Floats]) -> Simulation:
    timestamps = [hour.isoformat() for hour in _hours(now)]
    return Simulation(
        key, settings, timestamps, output[:_HOURS].round(1), weather, range(_HOURS - 8 * 24, _HOURS + 1, 24)
    )


def _hours(now: datetime) -> list[datetime]:
    last = now.replace(minute=0, second=0, microsecond=0)
    return [last + timedelta(hours=hours) for hours in range(1 - _HOURS, _HOURS_AHEAD + 1)]


def _wind_farm(key: str, now: datetime, name: str, region: str, capacity: float) -> Simulation:
    """Its output follows a power curve of the true wind, of which the covariate is an imperfect forecast."""
    generator = np.random.default_rng(zlib.crc32(key.encode()))
    length = _HOURS + _HOURS_AHEAD
    expected = np.hypot(5 + 4 * _wandering(generator, length, 0.97), 2 + 4 * _wandering(generator, length, 0.97))
    speed = expected + 0.9 * _wandering(generator, length, 0.85)
    # The turbines start at 3 m/s and reach their rated power at 12.
    output = capacity * np.clip((speed**3 - 3**3) / (12**3 - 3**3), 0, 1)
    alerts = [Alert(above=0.95 * capacity, probability=0.9)]
    settings = _settings(name, "MW", capacity, ["wind", region], horizon=_HOURS_AHEAD, alerts=alerts)
    return _farm(key, settings, now, output, {"wind speed": expected.round(1)})


def _wind_farm_with_outages(key: str, now: datetime, name: str, region: str, capacity: float) -> Simulation:
    """It stood still for a day and a half in a windy spell, and is due to stop again within its horizon."""
    farm = _wind_farm(key, now, name, region, capacity)
    past, planned = slice(_HOURS - 144, _HOURS - 108), slice(_HOURS + 21, _HOURS + 27)
    farm.values[past] = 0

    def outage(name: str, steps: slice, reason: str) -> Restriction:
        first, *_, last = farm.timestamps[steps]
        return Restriction.model_validate({"id": name, "from": first, "to": last, "available": 0, "reason": reason})

    outages = outage("cable", past, "Export cable fault"), outage("substation", planned, "Planned substation work")
    return farm._replace(restrictions=outages)


def _solar_farm(key: str, now: datetime, name: str, region: str, capacity: float) -> Simulation:
    """Its output is the sun's height, dimmed by clouds of which the covariate is an imperfect forecast."""
    generator = np.random.default_rng(zlib.crc32(key.encode()))
    length = _HOURS + _HOURS_AHEAD
    sun = np.maximum(0, np.sin(np.pi * (np.array([hour.hour for hour in _hours(now)]) - 6) / 12))
    expected = 1.5 * _wandering(generator, length, 0.96) - 0.5
    clouds = 1 / (1 + np.exp(-expected - 0.7 * _wandering(generator, length, 0.7)))
    settings = _settings(name, "MW", capacity, ["solar", region], horizon=_HOURS_AHEAD)
    cloud_cover = (100 / (1 + np.exp(-expected))).round()
    return _farm(key, settings, now, 0.95 * capacity * sun * (1 - 0.8 * clouds), {"cloud cover": cloud_cover})


_MAKERS: dict[str, Callable[[str, datetime], Simulation]] = {
    "demo/juniper-lake": partial(_lake, name="Juniper Lake", region="south", capacity=320, anomaly=-1.3),
    "demo/red-canyon": partial(_lake, name="Red Canyon", region="south", capacity=1240, anomaly=-0.6),
    "demo/salt-creek": partial(_lake, name="Salt Creek", region="south", capacity=86, anomaly=0, has_rule_curve=True),
    "demo/heron-pool": partial(_lake, name="Heron Pool", region="south", capacity=540, anomaly=0.4),
    "demo/glacier-basin": partial(_lake, name="Glacier Basin", region="north", capacity=2100, anomaly=1.7),
    "demo/birch-water": partial(_lake, name="Birch Water", region="north", capacity=460, anomaly=0.3),
    "demo/long-tarn": partial(_lake, name="Long Tarn", region="north", capacity=150, anomaly=-0.4),
    "demo/otter-dam": partial(_lake, name="Otter Dam", region="north", capacity=780, anomaly=0, silent_weeks=7),
    "demo/gull-point": partial(_wind_farm, name="Gull Point wind", region="north", capacity=120),
    "demo/high-moor": partial(_wind_farm_with_outages, name="High Moor wind", region="south", capacity=48),
    "demo/sunfield": partial(_solar_farm, name="Sunfield solar", region="south", capacity=75),
    "demo/quarry": partial(_solar_farm, name="Quarry solar", region="north", capacity=18),
}
KEYS = list(_MAKERS)


def simulate(key: str, now: datetime) -> Simulation:
    """One of the assets in `KEYS`."""
    return _MAKERS[key](key, now)
