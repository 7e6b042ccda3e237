"""How well the paths of a total hold what happened, with coupled members and with independent ones."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

import brimcast
from benchmarks.common import print_table, read, seconds_each
from benchmarks.tasks.portfolios import Case, fed_cases, monthly_regions, refitted_case, reservoirs
from benchmarks.tasks.scores import DECILES, covered, crps, quantiles_of
from benchmarks.tasks.weather import SOLAR, WIND, farms_of, months_of
from brimcast.arrays import Floats
from brimcast.forecasting.coupling import PathSum

# Of the total's capacity, in one step.
SHARP_FALL = 0.12
# The coupling was developed on the latest origins of these regions, and on the first half of the farms' origins.
DEVELOPED_ON, LATEST_ORIGINS, ALL_ORIGINS = ("brazil-ree", "california", "norway"), 36, 60
# The horizon, the number of origins, and the steps between them.
OTHER_RESERVOIRS = {
    "ons_subsystem_daily": (30, 36, 45),
    "nve_norway_weekly": (13, 30, 6),
    "reservoir_flows_daily": (30, 20, 45),
}


def coupled(case: Case) -> Floats:
    total = PathSum(case.seed)
    for paths, errors in zip(case.paths, case.errors, strict=True):
        total.add(paths, errors)
    return total.paths


def independent(case: Case) -> Floats:
    generator = np.random.default_rng(case.seed)
    return np.sum([generator.permutation(paths, axis=1) for paths in case.paths], axis=0)


METHODS = {"Coupled": coupled, "Independent": independent}


def _step_scores(paths: Floats, readings: Floats) -> dict[str, float]:
    """Sums over the steps that have a reading."""
    return {
        "steps": np.count_nonzero(~np.isnan(readings)),
        "covered": np.nansum(covered(readings, paths)),
        "crps": np.nansum(crps(readings, quantiles_of(paths, DECILES))),
    }


def _path_scores(paths: Floats, readings: Floats) -> dict[str, float]:
    """Scores of all steps together. There are none where a reading is missing."""
    if len(readings) < 2 or np.isnan(readings).any():
        return {}
    changes, real_changes = np.diff(paths, axis=0), np.diff(readings)
    return {
        "sum_covered": covered(readings.sum(keepdims=True), paths.sum(axis=0, keepdims=True))[0],
        "change": np.abs(changes).mean(),
        "real_change": np.abs(real_changes).mean(),
        "fall_chance": (changes.min(axis=0) <= -SHARP_FALL).mean(),
        "fell": float(real_changes.min() <= -SHARP_FALL),
    }


def scores_of(cases: Iterable[Case]) -> pd.DataFrame:
    """A row for each origin and method. A total is a share of its members' capacities."""
    rows = []
    for origin, case in enumerate(cases):
        readings = case.readings.mean(axis=0)
        for name, method in METHODS.items():
            paths = method(case) / len(case.paths)
            rows.append(
                {"origin": origin, "method": name} | _step_scores(paths, readings) | _path_scores(paths, readings)
            )
        alone = pd.DataFrame(map(_step_scores, case.paths, case.readings)).mean().to_dict()
        rows.append({"origin": origin, "method": "Alone"} | alone)
    return pd.DataFrame(rows)


def print_steps(title: str, parts: dict[str, pd.DataFrame]) -> None:
    rows = []
    for name, scores in parts.items():
        sums = scores.groupby("method", sort=False)[["steps", "covered", "crps"]].sum()
        shares, losses = sums.covered / sums.steps, (sums.crps / sums.steps)[list(METHODS)]
        rows.append([name, *(f"{share:.1%}" for share in shares), *(f"{loss:.5f}" for loss in losses)])
    headings = [f"80% covers: {name}" for name in (*METHODS, "each asset alone")]
    print_table(title, ["", *headings, *(f"CRPS: {name}" for name in METHODS)], rows)


def print_paths(title: str, parts: dict[str, pd.DataFrame]) -> None:
    rows = []
    for name, scores in parts.items():
        means = scores.groupby("method").mean()
        real = means.loc["Coupled"]
        rows.append([name, "What happened", f"{real.real_change:.4f}", f"{real.fell:.1%}", ""])
        for method, own in means.loc[list(METHODS)].iterrows():
            rows.append(["", method, f"{own.change:.4f}", f"{own.fall_chance:.1%}", f"{own.sum_covered:.1%}"])
    print_table(title, ["", "Paths", "Mean hourly change", "Days with a sharp fall", "80% covers the day's sum"], rows)


def print_falls(scores: pd.DataFrame) -> None:
    days = scores[scores.method == "Coupled"].dropna()
    bands = days.groupby(pd.cut(days.fall_chance, [0, 0.1, 0.2, 0.3, 1], include_lowest=True), observed=True)
    rows = ([band, len(own), f"{own.fall_chance.mean():.1%}", f"{own.fell.mean():.1%}"] for band, own in bands)
    print_table("Sharp falls", ["Chance given", "Days", "Mean chance", "Happened"], rows)


def halves(scores: pd.DataFrame) -> dict[str, pd.DataFrame]:
    is_early = scores.origin < scores.origin.nunique() // 2
    return {"Development": scores[is_early], "Held out": scores[~is_early], "All": scores}


def farm_scores(track: str) -> pd.DataFrame:
    farms = farms_of(track)
    months = list(months_of(track, farms[0]))
    start, stop = months[0][0], months[-1][1]
    models = [brimcast.fit(series.window(0, start)) for series in farms]
    return scores_of(fed_cases(farms, models, range(start, stop - 24, 25)))


def monthly_parts(by_region: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    scores = pd.concat([own.assign(region=region) for region, own in by_region.items()], ignore_index=True)
    is_latest, is_developed = scores.origin < LATEST_ORIGINS, scores.region.isin(DEVELOPED_ON)
    return {f"{region}, latest origins": scores[is_latest & (scores.region == region)] for region in by_region} | {
        "Development": scores[is_latest & is_developed],
        "Held-out regions": scores[is_latest & ~is_developed],
        "All regions, latest origins": scores[is_latest],
        "All regions, held-out earlier origins": scores[~is_latest],
        "All": scores,
    }


def member_seconds(steps: int, count: int, error_count: int, members: int = 100) -> float:
    generator = np.random.default_rng(0)
    paths = generator.normal(size=(steps, count)).cumsum(axis=0)
    errors = generator.normal(size=(members, error_count)) + generator.normal(size=error_count) / 2
    case = Case(np.broadcast_to(paths, (members, steps, count)), errors, np.empty(0), seed=0)
    return seconds_each(lambda: coupled(case)) / members


def main() -> None:
    wind = farm_scores(WIND)
    print_steps("Ten wind farms", halves(wind))
    print_paths("Their paths", halves(wind))
    print_falls(wind)
    monthly = {
        region: scores_of(refitted_case(members, left, 6) for left in range(1, ALL_ORIGINS + 1))
        for region, members in monthly_regions().items()
    }
    print_steps("Monthly reservoirs", monthly_parts(monthly))
    others = {"gefcom_solar": farm_scores(SOLAR)}
    for name, (horizon, origins, apart) in OTHER_RESERVOIRS.items():
        members = reservoirs(read(name))
        others[name] = scores_of(refitted_case(members, horizon + apart * age, horizon) for age in range(origins))
    print_steps("Other data", others)
    print_paths("Three solar farms", {"All": others["gefcom_solar"]})
    sizes = [(30, 400, 400), (30, 2000, 400), (96, 2000, 5760)]
    times = ([*size, f"{1000 * member_seconds(*size):.2f} ms"] for size in sizes)
    print_table("Time for each member", ["Steps", "Paths", "Errors", "Time"], times)


if __name__ == "__main__":
    main()
