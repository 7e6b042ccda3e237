"""Plots of forecasts, stored models and job results, as SVG or PNG.

Each function imports `brimcast.plots` itself, because Matplotlib takes as long to import as the rest of the service.
"""

from typing import Literal
from uuid import UUID

from brimcast.series.gaps import last_step
from brimcast.studies.backtesting.study import BacktestResult
from brimcast.studies.diagnostics.portmanteau import PortmanteauResult
from brimcast.studies.exploration.study import ExplorationResult
from brimcast.studies.selection.result import SelectionResult
from brimcast_service.errors import NotFoundError
from brimcast_service.operations import forecasts, jobs
from brimcast_service.operations.assets import history
from brimcast_service.operations.assets.queries import records
from brimcast_service.operations.assets.queries.totals import TotalResult
from brimcast_service.schemas.forecasts import ForecastOptions
from brimcast_service.schemas.issued import IssuedForecast, WhatIf
from brimcast_service.schemas.jobs import FleetResult
from brimcast_service.store import assets
from brimcast_service.store.backend import Backend

ImageFormat = Literal["svg", "png"]
ModelPlot = Literal["forecast", "diagnostics", "fitted", "precision", "smooths"]


def unit_of_model(backend: Backend, model_id: UUID | None) -> str | None:
    """The unit of the asset whose model this is, if any."""
    if model_id is None:
        return None
    with backend.database.read() as connection:
        owners = assets.of_models(connection, [model_id])
    return owners[0].settings.unit if owners else None


def fan_chart(result: forecasts.ForecastResult, image_format: ImageFormat, unit: str | None = None) -> bytes:
    """Plot a forecast with its intervals and thresholds."""
    from brimcast import plots

    figure = plots.forecast(result.forecast, result.options.levels, result.options.thresholds, result.source.name, unit)
    return plots.render(figure, image_format)


def issued_fan_chart(backend: Backend, key: str, answer: IssuedForecast | WhatIf, image_format: ImageFormat) -> bytes:
    """Plot an asset's forecast after its readings up to the origin, as they are now."""
    asset, rows = records.load_rows(backend, key)
    report, origin = answer.forecast, None
    if rows is not None:
        origin = (
            history.step_of(rows, answer.origin)
            if report.aggregate
            else history.origin_on_grid(rows, answer.origin, report.frequency)
        )
    if rows is None or origin is None or last_step(rows.values[: max(0, origin + 1)]) < 0:
        raise NotFoundError("plot_not_found", "The asset no longer has the readings of this forecast. Read it as JSON.")

    from brimcast.plots import render
    from brimcast.plots.forecasts import fan_chart

    past = rows.window(0, origin + 1)
    settings = asset.settings
    figure = fan_chart(past, history.bounds_of(past, settings), report, settings.name or key, settings.unit)
    return render(figure, image_format)


def total_fan_chart(result: TotalResult, image_format: ImageFormat) -> bytes:
    from brimcast.plots import render
    from brimcast.plots.forecasts import fan_chart

    forecast = result.forecast
    return render(
        fan_chart(forecast.series, forecast.bounds, result.total.forecast, "Total", result.unit), image_format
    )


def plot_model(
    backend: Backend,
    model_id: UUID,
    version: int | None,
    plot: ModelPlot,
    options: ForecastOptions,
    image_format: ImageFormat,
) -> bytes:
    """Plot a stored model. Only the forecast plot uses `options`."""
    unit = unit_of_model(backend, model_id)
    if plot == "forecast":
        return fan_chart(forecasts.forecast_stored(backend, model_id, version, options), image_format, unit)
    stored = backend.models.get(model_id, version)

    from brimcast import plots

    if plot == "diagnostics":
        return plots.render(plots.diagnostics(stored.model, stored.name), image_format)
    draw = {"fitted": plots.fitted, "precision": plots.precision, "smooths": plots.smooths}
    return plots.render(draw[plot](stored.model, stored.name, unit), image_format)


def plot_job(backend: Backend, job_id: UUID, plot: str, image_format: ImageFormat) -> bytes:
    """Plot a job's result. `plot` is the job's kind, or one of the tools that an exploration ran."""
    kind, result, subject = jobs.succeeded(backend, job_id)
    unit = None if subject is None else unit_of_model(backend, subject.model_id)

    from brimcast import plots

    if isinstance(result, FleetResult):
        raise NotFoundError("plot_not_found", "A job on a fleet has no plot. Read its outcomes, or its result as CSV.")
    if isinstance(result, ExplorationResult) and getattr(result, plot, None):
        figure = plots.exploration(result, plot, unit)
    elif isinstance(result, SelectionResult) and plot == "selection":
        figure = plots.selection(result)
    elif isinstance(result, BacktestResult) and plot == "backtest":
        figure = plots.backtest(result, unit)
    elif isinstance(result, PortmanteauResult) and plot == "portmanteau":
        figure = plots.portmanteau(result)
    else:
        raise NotFoundError(
            "plot_not_found",
            f"This {kind} job has no plot {plot!r}. Plots are named as the job's kind, or as an exploration's tools.",
        )
    return plots.render(figure, image_format)
