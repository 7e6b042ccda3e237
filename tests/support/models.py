"""A spec of every model, and simulated series to fit them to."""

import numpy as np
from scipy.signal import lfilter

import brimcast

EVERY_MODEL = [
    brimcast.Auto(),
    brimcast.QuantileNet(),
    brimcast.Barma(ar=1, ma=1, harmonics=1),
    brimcast.Barma(ar=[1, 12], link="probit", varying_precision=brimcast.VaryingPrecision(link="identity")),
    brimcast.Karma(ar=2, quantile=0.3),
    brimcast.Uwarma(ar=1, ma=1, link="cloglog"),
    brimcast.Barma(ar=1, long_memory={"truncation": 40}, varying_precision={"harmonics": 1}),
    brimcast.Karma(ar=1, seasonal_ar=1, seasonal_ma=1, fixed={"ar1": 0.7}),
    brimcast.Ibarma(ar=1, ma=1, harmonics=1),
    brimcast.Barc(ar=1, map="logistic", u0=0.3),
    brimcast.Linear(lags=2, harmonics=1, averages=[6], seasonal_memory=True, seasonal_spread=True, half_life=60),
    brimcast.Linear(lags=2, link="identity", extra_lags=[12], varying_momentum=True, robust=True),
    brimcast.Setar(lags=2),
    brimcast.Lstar(lags=2, threshold_delay=1),
    brimcast.Nnet(lags=2, hidden_units=2),
    brimcast.Aar(lags=2),
    brimcast.BetaMarginalAr(),
]
_SEASONAL = {"intercept": 0.1, "yearly.cos1": -0.4, "yearly.sin1": 0.5, "ar1": 0.65, "ma1": 0.3, "precision": 40}
MONTHLY = {"bounds": [0, 100], "start": "2005-01-01", "frequency": "P1M"}


def label(spec):
    return spec.label


def levels(length=150, seed=1):
    return brimcast.simulate(
        brimcast.Barma(ar=1, ma=1, harmonics=1), _SEASONAL, max(length, 12), seed=seed, **MONTHLY
    ).values[0, :length]


def monthly(length=150, seed=1, **options):
    return brimcast.Series(levels(length, seed), **MONTHLY | options)


def series_body(length=150, seed=1, **fields):
    return {"values": levels(length, seed).round(4).tolist(), **MONTHLY, **fields}


def estimates(model):
    return {parameter.name: parameter.estimate for parameter in model.parameters}


def codes(result):
    notices = result["warnings"] if isinstance(result, dict) else [dict(notice) for notice in result.warnings]
    return {notice["code"] for notice in notices}


def noise(length, seed=0):
    return np.random.default_rng(seed).normal(size=length)


def wind_farm(hours, seed=0):
    """Output that follows a power curve of the wind's speed, with the wind's two components as covariates."""
    shocks = np.random.default_rng(seed).normal(size=(4, hours))
    east, north = lfilter([1], [1, -0.95], 1.7 * shocks[:2])
    errors = lfilter([1], [1, -0.85], 0.45 * shocks[2])
    output = np.clip((np.hypot(east, north) + errors - 3) / 9, 0, 1)
    covariates = {"east": east, "north": north, "idle": shocks[3]}
    return brimcast.Series(output, bounds=(0, 1), start="2024-01-01T00:00", frequency="PT1H", covariates=covariates)


def forecast_from(model, series, origin, horizon, **options):
    """The model's forecast once it has been fed the series up to the origin."""
    future = {name: column[origin : origin + horizon] for name, column in series.covariates.items()}
    return model.advance(series.window(0, origin)).forecast(horizon, future_covariates=future, **options)
