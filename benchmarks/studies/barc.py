"""Pumi and others (2019): the estimates of the pure and the full βARC, and its fit to a reservoir."""

from functools import partial

import numpy as np

import brimcast
from benchmarks.common import print_table, south
from benchmarks.studies.monte_carlo import mean, repeat

TRUTH = {"intercept": 0.6, "x.cosine": 0.5, "ar1": 0.2, "map_parameter": 3.5, "precision": 20}


def precision(multiplier: int, length: int, seed: int) -> float:
    spec = brimcast.Barc(pure=True, map="multiplicative", map_parameter=multiplier, u0=0.5 + np.pi / 100)
    values = brimcast.simulate(spec, {"precision": 40}, length, seed=seed).values[0]
    return brimcast.fit(brimcast.Series(values), spec).parameters[-1].estimate


def pure() -> None:
    printed = {
        (3, 100): (40.92, 5.68),
        (3, 1000): (40.15, 1.72),
        (5, 100): (40.72, 5.60),
        (5, 1000): (40.24, 1.74),
        (7, 100): (40.64, 5.55),
        (7, 1000): (40.21, 1.72),
    }
    rows = []
    for case, (centre, spread) in printed.items():
        found = repeat(partial(precision, *case), range(1000))
        rows.append([*case, centre, mean(found, 2), spread, f"{found.std(ddof=1):.2f}"])
    print_table("Pure βARC", ["k", "n", "Mean, printed", "Measured", "Deviation, printed", "Measured"], rows)


def all_estimates(seed: int) -> list[float]:
    spec = brimcast.Barc(ar=1, map="logistic", u0=np.pi / 4)
    covariates = {"cosine": np.cos(2 * np.pi * np.arange(1, 3001) / 365)}
    values = brimcast.simulate(spec, TRUTH, 3000, covariates=covariates, seed=seed).values[0]
    return [
        parameter.estimate
        for parameter in brimcast.fit(brimcast.Series(values, covariates=covariates), spec).parameters
    ]


def full() -> None:
    printed = [(0.6057, 0.0328), (0.5006, 0.0195), (0.1964, 0.0184), (3.4994, 0.0412), (20.0194, 0.5370)]
    columns = zip(TRUTH.items(), printed, repeat(all_estimates, range(500)).T, strict=True)
    rows = [
        [f"`{name}`", value, centre, mean(found, 4), spread, f"{found.std(ddof=1):.4f}"]
        for (name, value), (centre, spread), found in columns
    ]
    print_table("Full βARC", ["Parameter", "True", "Mean, printed", "Measured", "Deviation, printed", "Measured"], rows)


def reservoir() -> None:
    rows = []
    for screen in (True, False):
        model = brimcast.fit(brimcast.Series(south()), brimcast.Barc(ar=1, link="cloglog", screen=screen))
        rows.append([screen, f"{model.log_likelihood:.2f}", model.state.passed_screen])
    print_table("βARC(1) for South Brazil, printed as 134.70", ["Screened", "Log-likelihood", "Passes"], rows)
