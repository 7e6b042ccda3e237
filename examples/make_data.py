"""Writes the example data. They are simulated, and are not real readings."""

import json
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import brimcast

FOLDER = Path(__file__).parent
MONTHLY = {"intercept": 0.12, "yearly.cos1": -0.45, "yearly.sin1": 0.6, "ar1": 0.75, "ma1": 0.3, "precision": 70}


def write_reservoir() -> None:
    spec = brimcast.Barma(ar=1, ma=1, harmonics=1)
    drawn = brimcast.simulate(spec, MONTHLY, 150, bounds=(0, 100), start="2014-01-01", frequency="P1M", seed=4)
    values = drawn.values[0].round(1).tolist()
    rows = "".join(f"{day},{value}\n" for day, value in zip(drawn.timestamps or [], values, strict=True))
    note = "# Simulated by Brimcast from a seasonal beta ARMA. These are not real readings.\n"
    for path in (FOLDER / "reservoir.csv", FOLDER.parent / "service/brimcast_service/console/example.csv"):
        path.write_text(f"{note}date,Simulated reservoir (%)\n{rows}")
    series = {
        "id": "Simulated reservoir",
        "start": "2014-01-01",
        "frequency": "P1M",
        "bounds": [0, 100],
        "values": values,
    }
    (FOLDER / "forecast.json").write_text(json.dumps({"horizon": 6, "thresholds": [40], "series": series}) + "\n")


def write_wind_farm(hours: int = 90 * 24, horizon: int = 24) -> None:
    """A farm whose output follows a power curve of the true wind, of which the covariates are an imperfect forecast."""
    generator = np.random.default_rng(7)

    def wandering(persistence: float, spread: float) -> np.ndarray:
        shocks = generator.normal(0, spread * np.sqrt(1 - persistence**2), (2, hours + horizon))
        return lfilter([1], [1, -persistence], shocks)

    forecast_wind = np.array([[3.0], [1.0]]) + wandering(0.98, 5.0)
    speed = np.hypot(*(forecast_wind + wandering(0.85, 1.2)))
    # The turbines start at 3 m/s and reach their rated power at 12.
    megawatts = 60 * np.clip((speed**3 - 3**3) / (12**3 - 3**3), 0, 1)
    covariates = dict(zip(("wind_east", "wind_north"), forecast_wind.round(1).tolist(), strict=True))
    series = {
        "id": "Simulated wind farm (not real readings)",
        "start": "2026-01-01T00:00",
        "frequency": "PT1H",
        "bounds": [0, 60],
        "values": megawatts[:hours].round(1).tolist(),
        "covariates": {name: column[:hours] for name, column in covariates.items()},
    }
    future = {name: column[hours:] for name, column in covariates.items()}
    request = {"horizon": horizon, "thresholds": [10], "future_covariates": future, "series": series}
    (FOLDER / "wind.json").write_text(json.dumps(request) + "\n")


if __name__ == "__main__":
    write_reservoir()
    write_wind_farm()
