"""The size of the Wald, likelihood ratio and score tests: how often each rejects a true hypothesis."""

from functools import partial
from typing import NamedTuple

import numpy as np

import brimcast
from benchmarks.common import print_table
from benchmarks.studies.monte_carlo import rate, repeat
from brimcast.models.spec import Spec

SERIES = 10_000
LENGTHS = (100, 500)


class Case(NamedTuple):
    spec: Spec
    truth: dict[str, float]
    tested: list[str]


LAGS = {"intercept": 0.1, "ar1": 0.5}
CASES = [
    Case(brimcast.Barma(ar=1, ma=1), LAGS | {"ma1": 0.3, "precision": 60}, ["ar1"]),
    Case(brimcast.Karma(ar=1, ma=1), LAGS | {"ma1": 0.3, "shape": 10}, ["ar1", "ma1"]),
    Case(brimcast.Uwarma(ar=1, seasonal_ar=1), LAGS | {"sar1": 0.3, "shape": 8}, ["sar1", "shape"]),
    Case(brimcast.Ibarma(ar=1), LAGS | {"precision": 20, "inflation.one": 0.2}, ["ar1", "inflation.one"]),
    Case(brimcast.Barma(long_memory=brimcast.LongMemory()), {"intercept": 0.1, "d": 0.25, "precision": 60}, ["d"]),
]


def p_values(case: Case, length: int, seed: int) -> list[float | None]:
    values = brimcast.simulate(case.spec, case.truth, length, period=12, burn_in=1000, seed=seed).values[0]
    model = brimcast.fit(brimcast.Series(values, period=12), case.spec)
    result = brimcast.hypothesis_tests(model, {name: case.truth[name] for name in case.tested})
    return [test.p_value for test in result.tests]


def size() -> None:
    rows = []
    for case in CASES:
        for length in LENGTHS:
            found = repeat(partial(p_values, case, length), range(SERIES))
            rates = [rate(column[~np.isnan(column)] < 0.05) for column in found.T]
            rows.append([case.spec.label, ", ".join(case.tested), length, *rates, np.isnan(found).any(axis=1).sum()])
    headings = ["Model", "Tested", "n", "Wald", "Likelihood ratio", "Score", "Series that lack a test"]
    print_table("Percent of true hypotheses rejected at the 5% level", headings, rows)
