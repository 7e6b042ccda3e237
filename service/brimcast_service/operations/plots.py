"""Plots of forecasts, stored models and job results, as SVG or PNG.

Each function imports `brimcast.plots` itself, because Matplotlib takes as long to import as the rest of the service.
"""

from typing import Literal
from uuid import UUID

from brimcast.studies.backtesting.study import BacktestResult
from brimcast.studies.diagnostics.portmanteau import PortmanteauResult
from brimcast.studies.exploration.study import ExplorationResult
from brimcast.studies.selection.result import SelectionResult
from brimcast_service.errors import NotFoundError
from brimcast_service.operations import forecasts, jobs
from brimcast_service.schemas.forecasts import ForecastOptions
from brimcast_service.store.backend import Backend

ImageFormat = Literal["svg", "png"]
ModelPlot = Literal["forecast", "diagnostics", "precision"]


def fan_chart(result: forecasts.ForecastResult, image_format: ImageFormat) -> bytes:
    """Plot a forecast with its intervals and thresholds."""
    from brimcast import plots

    figure = plots.forecast(result.forecast, result.options.levels, result.options.thresholds, result.source.name)
    return plots.render(figure, image_format)


def plot_model(
    backend: Backend,
    model_id: UUID,
    version: int | None,
    plot: ModelPlot,
    options: ForecastOptions,
    image_format: ImageFormat,
) -> bytes:
    """Plot a stored model. Only the forecast plot uses `options`."""
    if plot == "forecast":
        return fan_chart(forecasts.forecast_stored(backend, model_id, version, options), image_format)
    stored = backend.models.get(model_id, version)

    from brimcast import plots

    if plot == "diagnostics":
        figure = plots.diagnostics(stored.model, stored.name)
    else:
        figure = plots.precision(stored.model, stored.name)
    return plots.render(figure, image_format)


def plot_job(backend: Backend, job_id: UUID, plot: str, image_format: ImageFormat) -> bytes:
    """Plot a job's result. `plot` is the job's kind, or one of the tools that an exploration ran."""
    kind, result = jobs.succeeded(backend, job_id)

    from brimcast import plots

    if isinstance(result, ExplorationResult) and getattr(result, plot, None):
        figure = plots.exploration(result, plot)
    elif isinstance(result, SelectionResult) and plot == "selection":
        figure = plots.selection(result)
    elif isinstance(result, BacktestResult) and plot == "backtest":
        figure = plots.backtest(result)
    elif isinstance(result, PortmanteauResult) and plot == "portmanteau":
        figure = plots.portmanteau(result)
    else:
        raise NotFoundError(
            "plot_not_found",
            f"This {kind} job has no plot {plot!r}. Plots are named as the job's kind, or as an exploration's tools.",
        )
    return plots.render(figure, image_format)
