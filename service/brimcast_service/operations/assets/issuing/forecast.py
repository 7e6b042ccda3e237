"""The second stage: paths from an asset's model, with the covariates and capacities of the rows that follow it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from brimcast.arrays import Floats, to_nullable
from brimcast.errors import Notice, distinct, some_of
from brimcast.forecasting import Forecast, ForecastReport
from brimcast.forecasting.report import SIDES
from brimcast.schema import DEFAULT_SEED
from brimcast.series import Series
from brimcast.series.coarse import filled_in, interpolation_warnings, reach_of_coarse_steps, with_filled_covariates
from brimcast.series.covariates import as_given
from brimcast.statistics.accuracy import CRPS_QUANTILES
from brimcast_service.operations import admission
from brimcast_service.operations.assets.history import AssetModel
from brimcast_service.operations.forecasts import summarise_paths
from brimcast_service.schemas.assets import Alert, AssetSettings
from brimcast_service.schemas.forecasts import ForecastOptions
from brimcast_service.settings import Settings
from brimcast_service.store.packing import rounded

FutureColumns = Mapping[str, Sequence[Any]]


def issuing_options(settings: AssetSettings, horizon: int | None = None) -> ForecastOptions:
    """How an asset's forecasts are drawn and summarised. A delivery may call for a longer `horizon` than its own."""
    levels = [alert.threshold for alert in settings.alerts]
    return ForecastOptions(
        horizon=horizon or settings.horizon,
        levels=settings.levels,
        quantiles=CRPS_QUANTILES.tolist(),
        thresholds=[level for place, level in enumerate(levels) if level not in levels[:place]],
        # The same every day, so that a chance moves with the readings and not with the draws. And the same for every
        # asset, since members that share their shocks can be coupled at every step.
        seed=DEFAULT_SEED,
    )


def _padded(values: Floats, horizon: int) -> Floats:
    return np.concatenate([values[:horizon], np.full(max(0, horizon - len(values)), np.nan)])


def _filled_future(fitted: AssetModel, rows: Series, name: str) -> Floats:
    """A covariate from the first step ahead on, filled in where it comes at coarser steps."""
    start = max(0, fitted.stop - reach_of_coarse_steps(rows.time_cycles))
    return filled_in(rows.covariates[name][start:], rows.time_cycles, name in rows.categories)[fitted.stop - start :]


def _interpolation_warnings(fitted: AssetModel, rows: Series) -> list[Notice]:
    """Names the covariates that were filled in, around the origin or ahead of it."""
    start = max(0, fitted.stop - reach_of_coarse_steps(rows.time_cycles))
    latest = {name: rows.covariates[name][start:] for name in fitted.model.given.covariates}
    return interpolation_warnings(with_filled_covariates(rows.altered(covariates=latest))[1])


def _future_values(fitted: AssetModel, rows: Series, name: str, horizon: int) -> list[Any]:
    """A covariate at each step ahead, with None where it has no value, or a label that the history lacks."""
    given = fitted.model.given
    cells = as_given(_padded(_filled_future(fitted, rows, name), horizon), rows.categories.get(name))
    if name not in given.categories:
        return cells
    seen = given.seen_labels(name)
    return [label if label in seen else None for label in cells]


def draws_covariates(fitted: AssetModel, rows: Series, horizon: int) -> bool:
    """Whether the forecast takes some covariate's future from its past."""
    given = fitted.model.given
    return any(
        name in given.past_only or None in _future_values(fitted, rows, name, horizon) for name in given.covariates
    )


def steps_lacking(fitted: AssetModel, rows: Series, horizon: int) -> dict[str, list[int]]:
    """For each covariate that should be known ahead, the steps ahead at which it has no value."""
    given = fitted.model.given
    return {
        name: [step for step, value in enumerate(_future_values(fitted, rows, name, horizon)) if value is None]
        for name in given.covariates
        if name not in given.past_only
    }


def forecast_from_rows(
    fitted: AssetModel, rows: Series, options: ForecastOptions, paths: int, changes: FutureColumns | None = None
) -> Forecast:
    """Every step of the horizon. Future values that the rows lack are drawn.

    `changes` has other values to use, with None for one that stays.
    """
    model, horizon = fitted.model, options.steps
    given = model.given
    future = {name: _future_values(fitted, rows, name, horizon) for name in given.covariates}
    for name, column in () if changes is None else changes.items():
        if name in future:
            future[name] = [old if new is None else new for old, new in zip_longest(future[name], column)]
    lacking = [name for name, column in future.items() if None in column and name not in given.past_only]
    if lacking:
        model = model.over(model.data_of(given.altered(past_only=given.past_only.union(lacking))))

    forecast = model.forecast(
        horizon,
        future_covariates=future,
        future_capacity=None if rows.capacity is None else to_nullable(_padded(rows.capacity[fitted.stop :], horizon)),
        paths=paths,
        seed=options.seed,
        parameter_uncertainty=options.parameter_uncertainty,
        extra_inflow=options.extra_inflow,
    )
    if interpolated := _interpolation_warnings(fitted, rows):
        forecast = replace(forecast, warnings=distinct(forecast.warnings + interpolated))
    if not lacking:
        return forecast
    first_lacking = len(given) + min(future[name].index(None) for name in lacking)
    message = (
        f"Future values of {some_of(list(map(repr, lacking)))} are missing, or are labels that the history lacks, from"
        f" {given.label(first_lacking)} on. They were drawn from similar times in the past, and the intervals allow"
        ' for that. Send them in rows whose value is null, or if they are not known ahead, as "past_covariates".'
    )
    return replace(forecast, warnings=[Notice(code="future_covariates_missing", message=message), *forecast.warnings])


def draw(
    limits: Settings, fitted: AssetModel, rows: Series, options: ForecastOptions, changes: FutureColumns | None = None
) -> Forecast:
    """The paths that an asset's own options ask for."""
    plan = admission.plan_forecast(limits, fitted.model.spec, options, admission.trailing_gaps(fitted.model))
    return forecast_from_rows(fitted, rows, options, plan.paths, changes)


def as_issued(
    forecast: Forecast, options: ForecastOptions, alerts: Sequence[Alert], like: ForecastReport | None = None
) -> tuple[ForecastReport, list[Notice]]:
    """The paths' figures, rounded, with each risk on the side of its alert. One with an alert on both has no side."""
    report, warnings = summarise_paths(forecast, options)
    risks = []
    for threshold, risk in zip(options.thresholds, report.risk, strict=True):
        sides = [side for side in SIDES if any((alert.side, alert.threshold) == (side, threshold) for alert in alerts)]
        risks.append(risk.watched_on(sides[0] if len(sides) == 1 else None, report.timestamps) if sides else risk)
    return rounded(report.model_copy(update={"risk": risks}), *forecast.extremes, like), warnings
