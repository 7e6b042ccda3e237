"""The library's verbs for the long computations. Options are the fields of the job of the same kind."""

from typing import Any

from brimcast.backtesting.study import BacktestOptions, BacktestResult, BacktestStudy
from brimcast.diagnostics.portmanteau import PortmanteauOptions, PortmanteauResult, PortmanteauStudy
from brimcast.exploration.nonlinearity import NonlinearityOptions, NonlinearityResult, NonlinearityStudy
from brimcast.exploration.study import ExplorationOptions, ExplorationResult, ExplorationStudy
from brimcast.models.base import AnyModel
from brimcast.selection.elimination import EliminationOptions, EliminationResult, EliminationStudy
from brimcast.selection.options import SelectionOptions
from brimcast.selection.result import SelectionResult
from brimcast.selection.search import SelectionStudy
from brimcast.series import Series
from brimcast.studies import Progress


def portmanteau(subject: AnyModel | Series, *, progress: Progress | None = None, **options: Any) -> PortmanteauResult:
    """Test a model's residuals, or a raw series, for autocorrelation."""
    return PortmanteauStudy(subject, PortmanteauOptions(**options)).complete(progress)


def select(series: Series, *, progress: Progress | None = None, **options: Any) -> SelectionResult:
    """Rank a grid of models. Fit `result.selected.spec` to use the best."""
    return SelectionStudy(series, SelectionOptions(**options)).complete(progress)


def eliminate(series: Series, **options: Any) -> tuple[EliminationResult, AnyModel]:
    """Drop lagged covariates by p-value. Also returns the model with those that stay."""
    study = EliminationStudy(series, EliminationOptions(**options))
    result = study.complete()
    return result, study.chosen_model(result)


def backtest(series: Series, *, progress: Progress | None = None, **options: Any) -> BacktestResult:
    """Score models on forecasts from past origins."""
    return BacktestStudy(series, BacktestOptions(**options)).complete(progress)


def explore(subject: AnyModel | Series, *, progress: Progress | None = None, **options: Any) -> ExplorationResult:
    """Describe a series. Given a model, the Lyapunov exponent is that of its skeleton."""
    return ExplorationStudy(subject, ExplorationOptions(**options)).complete(progress)


def nonlinearity(series: Series, *, progress: Progress | None = None, **options: Any) -> NonlinearityResult:
    """Run the two delta tests."""
    return NonlinearityStudy(series, NonlinearityOptions(**options)).complete(progress)
