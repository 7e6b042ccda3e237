"""Scher (2022): the size and power of the tests, selection rates, and varying precision."""

from functools import partial

import numpy as np

import brimcast
from benchmarks.common import print_table, read
from benchmarks.studies.monte_carlo import mean, rate, repeat, serially
from brimcast.statistics.autocorrelation import TESTS
from brimcast.studies.diagnostics.portmanteau import PortmanteauOptions, PortmanteauStudy
from brimcast.studies.selection.options import SelectionOptions
from brimcast.studies.selection.search import SelectionStudy

LAGS = [5, 10, 15, 20, 25]
# With 199 replicates, a p-value of exactly 5% is possible, so the test's size can be exact.
REPLICATES = 199


def orders(truth: dict[str, float]) -> brimcast.Barma:
    return brimcast.Barma(
        ar=sum(name.startswith("ar") for name in truth), ma=sum(name.startswith("ma") for name in truth)
    )


def simulated(truth: dict[str, float], length: int, seed: int) -> brimcast.Series:
    return brimcast.Series(
        brimcast.simulate(orders(truth), {"intercept": 0, "precision": 120, **truth}, length, seed=seed).values[0]
    )


def rejections(truth: dict[str, float], fitted: brimcast.Barma, seed: int) -> np.ndarray:
    """By lag and test."""
    options = PortmanteauOptions(lags=LAGS, replications=REPLICATES, seed=10**6 + seed)
    study = PortmanteauStudy(brimcast.fit(simulated(truth, 50, seed), fitted), options)
    tests = study.combine([study.run({"first": 0, "stop": REPLICATES})]).tests
    return np.reshape([test.bootstrap_p_value <= 0.05 for test in tests], (len(LAGS), -1))


def size() -> None:
    printed = {
        ("ar1", 0.2): (5.0, 5.1),
        ("ar1", 0.5): (4.7, 4.6),
        ("ar1", 0.8): (5.1, 4.9),
        ("ma1", 0.2): (5.1, 5.1),
        ("ma1", 0.5): (5.4, 5.4),
        ("ma1", 0.8): (5.3, 5.3),
    }
    rows = []
    for case, ((name, value), (ljung_box, q4)) in enumerate(printed.items()):
        found = repeat(partial(rejections, {name: value}, orders({name: value})), range(5000 * case, 5000 * (case + 1)))
        rates, at_five = 100 * found.mean(axis=0), dict(zip(TESTS, found[:, 0].T, strict=True))
        rows.append(
            [
                f"{name} = {value}",
                ljung_box,
                rate(at_five["ljung_box"]),
                q4,
                rate(at_five["q4"]),
                f"{rates.min():.1f} to {rates.max():.1f}",
            ]
        )
    print_table(
        "Size",
        ["Model", "Ljung-Box, printed", "Measured", "Q4, printed", "Measured", "All 11 tests, 5 to 25 lags"],
        rows,
    )


def power() -> None:
    shown = ["ljung_box", "monti", "dufour_roy", "kwan_sim_4", "q4"]
    found = repeat(partial(rejections, {"ar1": 0.2, "ma1": 0.8}, brimcast.Barma(ar=1)), range(2000))
    print_table(
        "Power",
        ["Lags", *shown],
        [
            [lags, *(rate(found[:, row, TESTS.index(name)]) for name in shown)]
            for row, lags in enumerate(LAGS)
            if row % 2 == 0
        ],
    )


def correct_choices(truth: dict[str, float], length: int, grid: tuple[int, int], sample: str, seed: int) -> list[bool]:
    options = SelectionOptions(max_ar=grid[0], max_ma=grid[1], replications=100, sample=sample, seed=10**6 + seed)
    scored = [
        entry
        for entry in serially(SelectionStudy(simulated(truth, length, seed), options)).candidates
        if entry.score is not None
    ]
    return [
        min(scored, key=lambda entry, name=name: getattr(entry.criteria, name)).spec == orders(truth)
        for name in ("aic", "sic", "eic1")
    ]


def selection_rates() -> None:
    cases = [
        ("βAR(3), n = 50", {"ar1": 0.2, "ar2": -0.3, "ar3": 0.4}, 50, (6, 0), (41.5, 26.3, 87.1)),
        ("βAR(2), n = 150", {"ar1": 0.2, "ar2": 0.4}, 150, (6, 0), (93.5, 94.9, 96.4)),
        ("βMA(1), n = 150", {"ma1": 0.5}, 150, (0, 6), (92.4, 97.4, 97.5)),
        ("βARMA(1,1), n = 150", {"ar1": 0.3, "ma1": 0.4}, 150, (3, 3), (61.5, 70.4, 78.2)),
    ]
    rows = []
    for name, truth, length, grid, printed in cases:
        rows.append([name, "printed", *printed])
        for sample in ("own", "common"):
            rows.append(
                [
                    "",
                    f"`{sample}`",
                    *map(rate, repeat(partial(correct_choices, truth, length, grid, sample), range(300)).T),
                ]
            )
    print_table("Selection rates", ["Model", "Sample", "AIC", "SIC", "EIC1"], rows)


def error_ratios(length: int) -> np.ndarray:
    """The mean absolute error up to each step, with a varying precision over that with a fixed one."""
    values = read("ons_subsystem_monthend").query("unique_id == 'S' and ds >= '2000-07'").y.to_numpy()
    series, errors = brimcast.Series(values[:length]), []
    for precision in (brimcast.VaryingPrecision(link="identity"), None):
        result = serially(
            SelectionStudy(
                series, SelectionOptions(model=brimcast.Barma(varying_precision=precision), max_ar=4, max_ma=4)
            )
        )
        errors.append(
            np.cumsum(
                np.abs(brimcast.fit(series, result.selected.spec).forecast(6).plug_in - values[length : length + 6])
            )
        )
    return errors[0] / errors[1]


def varying_precision() -> None:
    ratios = repeat(error_ratios, range(45, 246, 5)).T
    printed = [(0.835, 78.1), (0.856, 75.6), (0.886, 73.2), (0.932, ""), (0.963, ""), (0.974, "")]
    rows = [
        [step, ratio, mean(found), f"{np.median(found):.3f}", wins, rate(found < 1)]
        for step, (found, (ratio, wins)) in enumerate(zip(ratios, printed, strict=True), 1)
    ]
    print_table(
        "Varying precision",
        ["Steps", "Mean ratio, printed", "Measured", "Median", "Wins (%), printed", "Measured"],
        rows,
    )
