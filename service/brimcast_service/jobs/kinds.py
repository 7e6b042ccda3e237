"""Every job kind, by name."""

from brimcast.backtesting.study import BacktestOptions, BacktestStudy
from brimcast.diagnostics.portmanteau import PortmanteauOptions, PortmanteauStudy
from brimcast.exploration.nonlinearity import NonlinearityOptions, NonlinearityStudy
from brimcast.exploration.study import ExplorationOptions, ExplorationStudy
from brimcast.selection.elimination import EliminationOptions, EliminationStudy
from brimcast.selection.options import SelectionOptions
from brimcast.selection.search import SelectionStudy
from brimcast_service.jobs.fleets import FleetKind
from brimcast_service.jobs.kind import Kind
from brimcast_service.jobs.studies import StudyKind

KINDS: dict[str, Kind] = {
    "portmanteau": StudyKind(PortmanteauStudy, PortmanteauOptions),
    "selection": StudyKind(SelectionStudy, SelectionOptions),
    "elimination": StudyKind(EliminationStudy, EliminationOptions),
    "backtest": StudyKind(BacktestStudy, BacktestOptions),
    "exploration": StudyKind(ExplorationStudy, ExplorationOptions),
    "nonlinearity": StudyKind(NonlinearityStudy, NonlinearityOptions),
    "fit": FleetKind(),
    "forecast": FleetKind(),
}
