"""Pumi and others (2022): the estimates' bias, and forecasts of US capacity utilisation."""

from functools import partial

import numpy as np

import brimcast
from benchmarks.common import print_table, read
from benchmarks.studies.monte_carlo import mean, repeat
from brimcast.studies.selection.elimination import EliminationOptions, EliminationStudy

TRANSFORMS = {
    "UNRATE": "difference", "MANEMP": "log_difference", "ISRATIOx": "difference", "FEDFUNDS": "difference",
    "OILPRICEx": "second_log_difference", "CPIAUCSL": "second_log_difference", "S&P: indust": "log_difference",
}  # fmt: skip
WINDOW, LOST_TO_LAGS, ORIGINS, HORIZON = 287, 5, 91, 6


def fitted(quantile: float, truth: tuple[float, float, float], length: int, seed: int) -> list[float]:
    spec = brimcast.Uwarma(ar=1, ma=1, quantile=quantile)
    parameters = dict(zip(("ar1", "ma1", "shape"), truth, strict=True), intercept=0)
    values = brimcast.simulate(spec, parameters, length, burn_in=1000, seed=seed).values[0]
    return [parameter.estimate for parameter in brimcast.fit(brimcast.Series(values), spec).parameters[1:]]


def estimates() -> None:
    cases = [
        (250, 0.5, (0.6, 0.4, 5), "0.591, 0.403, 5.03"),
        (250, 0.25, (0.4, 0.6, 10), "0.391, 0.588, 9.99"),
        (1000, 0.5, (0.6, 0.4, 10), "0.599, 0.399, 10.02"),
        (1000, 0.75, (-0.4, 0.6, 20), "−0.168, 0.362, 19.64"),
    ]
    rows = [
        [
            length,
            quantile,
            ", ".join(map(str, truth)),
            printed,
            *map(mean, repeat(partial(fitted, quantile, truth, length), range(1000)).T),
        ]
        for length, quantile, truth, printed in cases
    ]
    print_table("UWARMA estimates", ["n", "ρ", "True φ, θ, λ", "Printed", "φ", "θ", "λ"], rows)


def relative_errors(spec: brimcast.Barma | brimcast.Karma | brimcast.Uwarma | None, age: int) -> np.ndarray:
    """The MAPE up to each step. No spec means the naive forecast."""
    table = read("fredmd_capu").query("'1990-01' <= ds < '2022-06'")
    whole = brimcast.Series(
        table.CUMFNS.to_numpy() / 100, covariates={name: table[name].to_numpy() for name in TRANSFORMS}
    )
    origin = len(whole) - HORIZON - age
    forecast = whole.values[origin - 1]
    if spec:
        start, options = origin - WINDOW - LOST_TO_LAGS, {"model": spec, "transforms": TRANSFORMS}
        result, model = brimcast.eliminate(whole.window(start, origin), **options)
        later = EliminationStudy(whole.window(start, origin + HORIZON), EliminationOptions(**options)).columns
        forecast = model.forecast(
            HORIZON, future_covariates={name: later[name][WINDOW:] for name in result.kept}, paths=1
        ).plug_in
    return np.cumsum(np.abs(1 - forecast / whole.values[origin : origin + HORIZON])) / np.arange(1, HORIZON + 1)


def capacity() -> None:
    cases = [
        (brimcast.Uwarma(ar=2), (0.0135, 0.0181, 0.0223)),
        (brimcast.Karma(ar=1), (0.0201, 0.0251, 0.0270)),
        (brimcast.Barma(ar=3, ma=2), (0.0147, 0.0208, 0.0251)),
        (None, ("", "", "")),
    ]
    rows = []
    for spec, printed in cases:
        found = repeat(partial(relative_errors, spec), range(ORIGINS)).T[[0, 2, 5]]
        rows.append(
            [
                spec.label if spec else "naive",
                *(cell for pair in zip(printed, (mean(errors, 4) for errors in found), strict=True) for cell in pair),
            ]
        )
    print_table(
        "Capacity utilisation",
        ["Model", "1 step, printed", "Measured", "3 steps, printed", "Measured", "6 steps, printed", "Measured"],
        rows,
    )
