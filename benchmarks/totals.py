"""How often the intervals of a region's total hold it, with coupled paths and with independent ones."""

from collections import defaultdict

import numpy as np

import brimcast
from benchmarks.common import print_table, read
from brimcast.arrays import Floats
from brimcast.forecasting.totals import STEPS_OF_ERRORS, Coupling

ORIGINS, HORIZON, PATHS = 36, 6, 2000


def covered(paths: Floats, readings: Floats) -> list[bool]:
    """For each step that has a reading, whether the 80% interval holds it."""
    lower, upper = np.quantile(paths[: len(readings)], [0.1, 0.9], axis=1)
    return ((lower <= readings) & (readings <= upper)).tolist()


def coverage_at(members: list[brimcast.Series], left: int) -> dict[str, list[bool]]:
    """From the origin that has so many readings after it. The members of a region end together."""
    models = [brimcast.fit(series.window(0, len(series) - left)) for series in members]
    paths = [model.forecast(HORIZON, paths=PATHS, seed=100 * seed).paths for seed, model in enumerate(models)]
    readings = [series.values[-left:][:HORIZON] for series in members]
    errors = np.full((len(members), STEPS_OF_ERRORS), np.nan)
    for row, model in zip(errors, models, strict=True):
        row[-len(model.series) :] = model.residuals()
    coupling = Coupling(errors, HORIZON, PATHS, seed=left)
    total = np.sum(readings, axis=0)
    return {
        "Coupled": covered(np.sum([coupling.reorder(index, own) for index, own in enumerate(paths)], axis=0), total),
        "Independent": covered(np.sum(paths, axis=0), total),
        "Each asset alone": [hit for own, actual in zip(paths, readings, strict=True) for hit in covered(own, actual)],
    }


def main() -> None:
    regions = defaultdict(list)
    for key, rows in read("fleet_monthly").groupby("unique_id"):
        regions[str(key).split("/")[0]].append(brimcast.Series(rows.y.to_numpy(), timestamps=rows.ds))
    hits: dict[str, dict[str, list[bool]]] = defaultdict(lambda: defaultdict(list))
    for region, members in regions.items():
        for left in range(1, ORIGINS + 1):
            for method, found in coverage_at(members, left).items():
                hits[f"{region} ({len(members)})"][method] += found
                hits["All"][method] += found
    hits["All"] = hits.pop("All")
    rows = ([name, *(f"{np.mean(found):.1%}" for found in methods.values())] for name, methods in hits.items())
    print_table("Coverage of 80% intervals", ["Region (assets)", *hits["All"]], rows)


if __name__ == "__main__":
    main()
