"""Every job kind, by name. A refresh is none of them: it has no chunks, and waits for marked assets."""

from brimcast.studies.diagnostics.portmanteau import PortmanteauOptions, PortmanteauStudy
from brimcast.studies.exploration.nonlinearity import NonlinearityOptions, NonlinearityStudy
from brimcast.studies.exploration.study import ExplorationOptions, ExplorationStudy
from brimcast.studies.selection.elimination import EliminationOptions, EliminationStudy
from brimcast.studies.selection.options import SelectionOptions
from brimcast.studies.selection.search import SelectionStudy
from brimcast_service.jobs.backtests import BacktestKind
from brimcast_service.jobs.demo import DemoKind
from brimcast_service.jobs.fleets import FleetKind
from brimcast_service.jobs.kind import Kind
from brimcast_service.jobs.studies import StudyKind

KINDS: dict[str, Kind] = {
    "portmanteau": StudyKind(PortmanteauStudy, PortmanteauOptions),
    "selection": StudyKind(SelectionStudy, SelectionOptions),
    "elimination": StudyKind(EliminationStudy, EliminationOptions),
    "backtest": BacktestKind(),
    "exploration": StudyKind(ExplorationStudy, ExplorationOptions),
    "nonlinearity": StudyKind(NonlinearityStudy, NonlinearityOptions),
    "fit": FleetKind(),
    "forecast": FleetKind(),
    "demo": DemoKind(),
}
