"""Popović (2010): two estimators of β = 0.125."""

import numpy as np

import brimcast
from benchmarks.common import print_table
from benchmarks.studies.monte_carlo import mean
from brimcast.models.beta_marginal import estimate_ar1


def estimates() -> None:
    rows = []
    for length, (least_squares, ratio) in {
        100: (0.1138, 0.1229),
        1000: (0.1223, 0.125),
        10_000: (0.1241, 0.125),
    }.items():
        # These series have no upper bound, so the estimators are called on them directly.
        series = brimcast.simulate(
            brimcast.BetaMarginalAr(), {"ar1": 0.125, "q": 4, "p": 1 / 3}, length, count=1000
        ).values
        found = [
            mean(np.array([estimate_ar1(values, estimator) for values in series]), 4)
            for estimator in ("cls", "min_ratio")
        ]
        rows.append([f"{length:,}", least_squares, found[0], ratio, found[1]])
    print_table(
        "Beta-marginal AR(1)", ["n", "Least squares, printed", "Measured", "Minimum ratio, printed", "Measured"], rows
    )
