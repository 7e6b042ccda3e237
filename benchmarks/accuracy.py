"""`auto` beside release 0.1.0 and statsforecast, which must be installed. It takes about ten minutes."""

import json
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsforecast.models import MSTL, AutoETS, Naive, SeasonalNaive

import brimcast
from benchmarks.common import DATA, print_table
from benchmarks.release import Interpreter
from benchmarks.tasks import reservoirs
from benchmarks.tasks.reservoirs import Method, Task, auto

LEVELS = [95, 80, 60, 40, 20]
PROTOCOL_ORIGINS = 7
MONTHLY = Task("fleet_monthly", 12, 6, PROTOCOL_ORIGINS)
FINER = {
    "Weekly Norway": Task("nve_norway_weekly", 52, 13, 14),
    "Daily Brazil": Task("ons_subsystem_daily", 365, 30, 21),
    "Hourly humidity": Task("inmet_humidity_hourly", 24, 24, 28),
}


def peer(model: Any, series: brimcast.Series, horizon: int) -> np.ndarray:
    found = model.forecast(pd.Series(series.values).interpolate().bfill().to_numpy(), horizon, level=sorted(LEVELS))
    names = [*(f"lo-{level}" for level in LEVELS), "mean", *(f"hi-{level}" for level in LEVELS[::-1])]
    return np.column_stack([found[name] for name in names]).clip(0, 1)


def scores(task: Task, method: Method | None) -> pd.DataFrame:
    """The scores of a method, or with None those of release 0.1.0's `auto`."""
    if method is not None:
        return pd.DataFrame(reservoirs.scores(task, method))
    with Interpreter(is_release=True) as release:
        return pd.DataFrame(release.call(reservoirs.scores, task))


def summary(found: pd.DataFrame) -> list[str]:
    return [f"{found.crps.mean():.4f}", f"{found['80'].mean():.1%}", f"{found['95'].mean():.1%}"]


def monthly_rows() -> Iterator[list[str]]:
    found = scores(MONTHLY, auto)
    yield ["`auto`", *summary(found)]
    yield ["`auto`, on the half that it was not developed on", *summary(found[found.place % 2 == 1])]
    yield ["Release 0.1.0", *summary(scores(MONTHLY, None))]
    recorded = json.loads((DATA.parent / "reference/fleet_scores.json").read_text())["peers"]
    for name, entry in sorted(recorded.items(), key=lambda pair: pair[1]["crps"]):
        yield [f"{name} (recorded)", f"{entry['crps']:.4f}", f"{entry['coverage_80']:.1%}", ""]
    yield [
        "SeasonalNaive (this run, as a check of the protocol)",
        *summary(scores(MONTHLY, partial(peer, SeasonalNaive(12)))),
    ]


def finer_rows() -> Iterator[list[str]]:
    for name, task in FINER.items():
        # ETS has no seasonal form for a cycle of over 24 steps.
        models = [
            Naive(),
            SeasonalNaive(task.period),
            AutoETS(task.period if task.period <= 24 else 1),
            MSTL(task.period),
        ]
        peers = {str(model): partial(peer, model) for model in models}
        for label, method in {"`auto`": auto, "Release 0.1.0": None, **peers}.items():
            found = scores(task, method)
            yield [
                name if method is auto else "",
                label,
                summary(found[found.age < PROTOCOL_ORIGINS])[0],
                *summary(found),
            ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_table("Monthly reservoirs", ["Method", "CRPS", "80% covers", "95% covers"], monthly_rows())
    print_table(
        "Finer steps",
        ["Data", "Method", "CRPS, last 7 origins", "CRPS, all origins", "80% covers", "95% covers"],
        finer_rows(),
    )
