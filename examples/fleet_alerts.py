"""Fit a fleet once, append each day's readings, and alert when the risk of falling under 20% passes a limit.

    python examples/fleet_alerts.py [URL]

The readings are simulated by Brimcast. Set BRIMCAST_KEY where the service needs a key.
"""

import os
import sys
from uuid import UUID

import brimcast
from brimcast_service.client import Client

THRESHOLD, RISK_LIMIT, HORIZON = 20, 0.25, 30
HISTORY, NEW_DAYS = 1340, 7
# Lower intercepts make emptier reservoirs.
RESERVOIRS = {"High lake": 0.02, "Middle lake": 0.005, "Low lake": -0.018}

Readings = dict[str, float]


def simulated_meters() -> dict[str, Readings]:
    """Stands in for the utility's historian: each reservoir's daily percentages, by date."""
    meters = {}
    for seed, (name, intercept) in enumerate(RESERVOIRS.items()):
        parameters = {"intercept": intercept, "yearly.cos1": 0.1, "yearly.sin1": 0.6, "ar1": 0.98, "precision": 3000}
        spec, length = brimcast.Barma(ar=1, harmonics=1), HISTORY + NEW_DAYS
        drawn = brimcast.simulate(
            spec, parameters, length, bounds=(0, 100), start="2022-01-01", frequency="P1D", seed=seed
        )
        meters[name] = dict(zip(drawn.timestamps or [], drawn.values[0].round(2).tolist(), strict=True))
    return meters


def fit_fleet(client: Client, history: dict[str, Readings]) -> dict[str, UUID]:
    fleet = [
        {"id": name, "timestamps": list(days), "values": list(days.values()), "bounds": [0, 100]}
        for name, days in history.items()
    ]
    job = client.wait(client.submit("fit", series=fleet).id)
    models = {}
    for outcome in client.outcomes(job.id):
        if outcome.error:
            print(f"{outcome.id} could not be fitted: {outcome.error.message}")
        else:
            models[outcome.id] = outcome.model.id
    return models


def daily_run(client: Client, name: str, model_id: UUID, day: str, level: float) -> None:
    """Safe to run twice for one day: the timestamp makes the append idempotent."""
    surprise = client.append(model_id, [level], timestamps=[day]).observations[0].predictive_quantile
    if surprise is not None and not 0.001 < surprise < 0.999:
        print(f"CHECK {day} {name}: {level}% is far from its forecast")
    risk = client.forecast_model(model_id, HORIZON, thresholds=[THRESHOLD]).forecast.risk[0].ever_below[-1]
    verdict = "ALERT" if risk > RISK_LIMIT else "ok   "
    print(f"{verdict} {day} {name}: {level:.1f}% full, {risk:.0%} risk of under {THRESHOLD}% within {HORIZON} days")


def main(url: str = "http://127.0.0.1:8000") -> None:
    meters = simulated_meters()
    days = list(next(iter(meters.values())))
    with Client(url, key=os.environ.get("BRIMCAST_KEY")) as client:
        models = fit_fleet(
            client, {name: {day: readings[day] for day in days[:HISTORY]} for name, readings in meters.items()}
        )
        for day in days[HISTORY:]:
            for name, model_id in models.items():
                daily_run(client, name, model_id, day, meters[name][day])


if __name__ == "__main__":
    main(*sys.argv[1:2])
