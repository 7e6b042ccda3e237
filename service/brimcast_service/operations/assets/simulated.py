"""The demo's fleet: lakes, wind farms and solar farms, simulated up to a given time, and two portfolios."""

import zlib
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from brimcast.arrays import Floats, to_nullable
from brimcast.forecasting.curves import Curve
from brimcast.series.restrictions import Restriction
from brimcast_service.schemas.assets import Alert, AssetSettings, Delivery, Members
from brimcast_service.schemas.readings import AssetReadings

TAG = "simulated"
_WEEKS, _HOURS = 12 * 52, 100 * 24
_WEEKS_AHEAD, _HOURS_AHEAD = 16, 36
# The delivery days move on each midnight, and the demo gets no new weather.
_HOURS_OF_WEATHER = 8 * 24
_ZONE = "Europe/Paris"
_DAY_AHEAD = Delivery(gate="12:00")


class Simulation(NamedTuple):
    """An asset's whole past, and its covariates for some time more."""

    key: str
    settings: AssetSettings
    timestamps: list[str]
    values: Floats
    covariates: dict[str, Floats]
    # The counts of readings at which forecasts were issued.
    origins: range
    restrictions: tuple[Restriction, ...] = ()

    def readings(self, start: int, stop: int) -> AssetReadings:
        """These steps' readings, with the weather forecast that came with them. The last has all that is left."""
        end = stop + self.settings.horizon if self.covariates else stop
        if stop == len(self.values):
            end = len(self.timestamps)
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


def _settings(name: str, unit: str, capacity: float | None, tags: list[str], **others: Any) -> AssetSettings:
    bounds = None if capacity is None else [0, capacity]
    # The demo gets no new readings, and would otherwise be all stale within hours.
    return AssetSettings(
        name=f"{name} (simulated)", unit=unit, bounds=bounds, tags=[*tags, TAG], stale_after="P30D", **others
    )


def _plant_settings(name: str, capacity: float | None, tags: list[str], **others: Any) -> AssetSettings:
    return _settings(name, "MW", capacity, tags, horizon=_HOURS_AHEAD, timezone=_ZONE, delivery=_DAY_AHEAD, **others)


def _season(weeks: Floats, region: str) -> Floats:
    """From -1 to 1. Weeks count from the last reading, so that the south is entering its dry months on any date."""
    return np.sin(2 * np.pi * (weeks / 52.18 + (0.52 if region == "south" else 0.02)))


def _rule_curve(last: date, capacity: float, region: str) -> Curve:
    """It falls less than the lake does in the dry months, so the two meet some weeks ahead."""
    firsts = [last.replace(month=month, day=1) for month in range(1, 13)]
    season = _season(np.array([(first - last).days / 7 for first in firsts]), region)
    levels = (capacity / (1 + np.exp(0.22 - 0.3 * season))).round(1).tolist()
    return Curve(name="Rule curve", points={f"{day:%m-%d}": level for day, level in zip(firsts, levels, strict=True)})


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
    weeks_ago = np.arange(_WEEKS, dtype=float)[::-1]
    weather = 0.4 * _wandering(regional, _WEEKS, 0.97) + 0.25 * _wandering(generator, _WEEKS, 0.96)
    log_odds = 0.45 + 0.85 * _season(-weeks_ago, region) + weather + anomaly * np.exp(-weeks_ago / 26)
    alerts = [Alert(below=0.25 * capacity, probability=0.25), Alert(above=0.95 * capacity, probability=0.25)]
    if has_rule_curve:
        alerts[0] = Alert(below=_rule_curve(last_monday, capacity, region), probability=0.25)
    return Simulation(
        key,
        _settings(name, "hm³", capacity, ["lake", region], horizon=_WEEKS_AHEAD, alerts=alerts),
        [str(last_monday - timedelta(weeks=int(weeks))) for weeks in weeks_ago],
        (capacity / (1 + np.exp(-log_odds))).round(1),
        {},
        range(_WEEKS - 40, _WEEKS + 1, 2),
    )


def _farm(key: str, settings: AssetSettings, now: datetime, output: Floats, weather: dict[str, Floats]) -> Simulation:
    timestamps = [hour.astimezone(ZoneInfo(_ZONE)).isoformat() for hour in _hours(now)]
    return Simulation(
        key, settings, timestamps, output[:_HOURS].round(1), weather, range(_HOURS - 8 * 24, _HOURS + 1, 24)
    )


def _hours(now: datetime) -> list[datetime]:
    last = now.astimezone(UTC).replace(minute=0, second=0, microsecond=0)
    return [last + timedelta(hours=hours) for hours in range(1 - _HOURS, _HOURS_OF_WEATHER + 1)]


def _wind_farm(key: str, now: datetime, name: str, region: str, capacity: float, seed: int) -> Simulation:
    """Its output follows a power curve of the true wind, of which the covariate is an imperfect forecast."""
    generator = np.random.default_rng(seed)
    length = _HOURS + _HOURS_OF_WEATHER
    expected = np.hypot(5 + 4 * _wandering(generator, length, 0.97), 2 + 4 * _wandering(generator, length, 0.97))
    speed = expected + 0.9 * _wandering(generator, length, 0.85)
    # The turbines start at 3 m/s and reach their rated power at 12.
    output = capacity * np.clip((speed**3 - 3**3) / (12**3 - 3**3), 0, 1)
    alerts = [Alert(above=0.95 * capacity, probability=0.9)]
    settings = _plant_settings(name, capacity, ["wind", region], alerts=alerts)
    return _farm(key, settings, now, output, {"wind speed": expected.round(1)})


def _wind_farm_with_outages(key: str, now: datetime, name: str, region: str, capacity: float, seed: int) -> Simulation:
    """It stood still for a day and a half, and is due to stop again within its horizon. The seed makes both windy."""
    farm = _wind_farm(key, now, name, region, capacity, seed)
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
    length = _HOURS + _HOURS_OF_WEATHER
    sun = np.maximum(0, np.sin(np.pi * (np.array([hour.hour for hour in _hours(now)]) - 6) / 12))
    expected = 1.5 * _wandering(generator, length, 0.96) - 0.5
    clouds = 1 / (1 + np.exp(-expected - 0.7 * _wandering(generator, length, 0.7)))
    settings = _plant_settings(name, capacity, ["solar", region])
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
    "demo/gull-point": partial(_wind_farm, name="Gull Point wind", region="north", capacity=120, seed=130),
    "demo/high-moor": partial(_wind_farm_with_outages, name="High Moor wind", region="south", capacity=48, seed=120),
    "demo/sunfield": partial(_solar_farm, name="Sunfield solar", region="south", capacity=75),
    "demo/quarry": partial(_solar_farm, name="Quarry solar", region="north", capacity=18),
}
_SOUTHERN_LAKES = ["demo/juniper-lake", "demo/red-canyon", "demo/salt-creek", "demo/heron-pool"]
_WIND_FARMS = ["demo/gull-point", "demo/high-moor"]
# The members of each have the same origins. They are listed, since a real asset might have any tag.
PORTFOLIOS = {
    "demo/southern-lakes": _settings(
        "Southern lakes",
        "hm³",
        None,
        [],
        members=Members(assets=_SOUTHERN_LAKES),
        horizon=_WEEKS_AHEAD,
        alerts=[Alert(below=600, probability=0.25)],
    ),
    "demo/wind-farms": _plant_settings("Wind farms", None, [], members=Members(assets=_WIND_FARMS)),
}
# Portfolios come before their members, which is the order to delete them in.
KEYS = [*PORTFOLIOS, *_MAKERS]


def members_of(key: str) -> list[str]:
    """No keys for an asset that is no portfolio."""
    members = PORTFOLIOS[key].members if key in PORTFOLIOS else None
    return [] if members is None else list(members.assets or ())


def simulate(key: str, now: datetime) -> Simulation:
    """One of the assets in `KEYS` that is no portfolio."""
    return _MAKERS[key](key, now)
