"""The functions that run a study from Python. Their options are the fields of the job of the same kind."""

from typing import Any

from brimcast.models.base import AnyModel, Model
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


def portmanteau(
    subject: AnyModel | Series | Readings, *, progress: Progress | None = None, **options: Any
) -> PortmanteauResult:
    """Test a model's residuals, or a raw series, for autocorrelation."""
    return PortmanteauStudy(_as_model_or_series(subject), PortmanteauOptions(**options)).complete(progress)


def select(series: Series | Readings, *, progress: Progress | None = None, **options: Any) -> SelectionResult:
    """Rank a grid of models. Fit `result.selected.spec` to use the best."""
    return SelectionStudy(as_series(series), SelectionOptions(**options)).complete(progress)


def eliminate(series: Series | Readings, **options: Any) -> tuple[EliminationResult, AnyModel]:
    """Drop lagged covariates by p-value. Also returns the model with those that stay."""
    study = EliminationStudy(as_series(series), EliminationOptions(**options))
    result = study.complete()
    return result, study.chosen_model(result)


def backtest(series: Series | Readings, *, progress: Progress | None = None, **options: Any) -> BacktestResult:
    """Score models on forecasts from past origins."""
    return BacktestStudy(as_series(series), BacktestOptions(**options)).complete(progress)


def explore(
    subject: AnyModel | Series | Readings, *, progress: Progress | None = None, **options: Any
) -> ExplorationResult:
    """Describe a series. Given a model, the Lyapunov exponent is that of its skeleton."""
    return ExplorationStudy(_as_model_or_series(subject), ExplorationOptions(**options)).complete(progress)


def nonlinearity(series: Series | Readings, *, progress: Progress | None = None, **options: Any) -> NonlinearityResult:
    """Run the two delta tests."""
    return NonlinearityStudy(as_series(series), NonlinearityOptions(**options)).complete(progress)
