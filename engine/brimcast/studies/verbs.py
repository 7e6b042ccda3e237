"""The functions that run a study from Python. Their options are the fields of the job of the same kind."""

from collections.abc import Sequence
from typing import Any

from brimcast.arrays import Document
from brimcast.models.base import AnyModel, Model
from brimcast.models.registry import as_spec
from brimcast.series import Readings, Series
from brimcast.series.readings import as_series
from brimcast.studies.backtesting.result import BacktestResult
from brimcast.studies.backtesting.study import BacktestOptions, BacktestStudy
from brimcast.studies.diagnostics.portmanteau import PortmanteauOptions, PortmanteauResult, PortmanteauStudy
from brimcast.studies.exploration.nonlinearity import NonlinearityOptions, NonlinearityResult, NonlinearityStudy
from brimcast.studies.exploration.study import ExplorationOptions, ExplorationResult, ExplorationStudy
from brimcast.studies.protocol import Progress
from brimcast.studies.selection.elimination import EliminationOptions, EliminationResult, EliminationStudy
from brimcast.studies.selection.options import SelectionOptions
from brimcast.studies.selection.result import SelectionResult
from brimcast.studies.selection.search import SelectionStudy


def _as_model_or_series(given: AnyModel | Series | Readings) -> AnyModel | Series:
    return given if isinstance(given, Model) else as_series(given)


def with_specs(options: Document) -> Document:
    """The options, with a spec for each model that is given by its name."""
    named = dict(options)
    if isinstance(options.get("model"), str):
        named["model"] = as_spec(options["model"])
    if isinstance(options.get("models"), str):
        named["models"] = [options["models"]]
    if isinstance(named.get("models"), list | tuple):
        named["models"] = [as_spec(model) if isinstance(model, str) else model for model in named["models"]]
    return named


def portmanteau(
    subject: AnyModel | Series | Readings, *, progress: Progress | None = None, **options: Any
) -> PortmanteauResult:
    """Test a model's residuals, or a raw series, for autocorrelation."""
    return PortmanteauStudy(_as_model_or_series(subject), PortmanteauOptions(**options)).complete(progress)


def select(
    series: Series | Readings,
    *,
    bounds: Sequence[float] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> SelectionResult:
    """Rank a grid of models. Fit `result.selected.spec` to use the best."""
    return SelectionStudy(as_series(series, bounds), SelectionOptions(**with_specs(options))).complete(progress)


def eliminate(
    series: Series | Readings, *, bounds: Sequence[float] | None = None, **options: Any
) -> tuple[EliminationResult, AnyModel]:
    """Drop lagged covariates by p-value. Also returns the model with those that stay."""
    study = EliminationStudy(as_series(series, bounds), EliminationOptions(**with_specs(options)))
    result = study.complete()
    return result, study.chosen_model(result)


def backtest(
    series: Series | Readings,
    *,
    bounds: Sequence[float] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> BacktestResult:
    """Score models on forecasts of one series from past origins."""
    return BacktestStudy(as_series(series, bounds), BacktestOptions(**with_specs(options))).complete(progress)


def explore(
    subject: AnyModel | Series | Readings, *, progress: Progress | None = None, **options: Any
) -> ExplorationResult:
    """Describe a series. Given a model, the Lyapunov exponent is that of its skeleton."""
    return ExplorationStudy(_as_model_or_series(subject), ExplorationOptions(**options)).complete(progress)


def nonlinearity(series: Series | Readings, *, progress: Progress | None = None, **options: Any) -> NonlinearityResult:
    """Run the two delta tests."""
    return NonlinearityStudy(as_series(series), NonlinearityOptions(**options)).complete(progress)
