"""How many paths a sum gets, and how long it takes."""

from typing import NamedTuple

from brimcast.series.days import steps_checked
from brimcast_service.operations import admission
from brimcast_service.operations.assets.portfolios.frames import Frame
from brimcast_service.operations.assets.portfolios.groups import Group
from brimcast_service.schemas.forecasts import ForecastOptions
from brimcast_service.settings import Settings
from brimcast_service.store.member_forecasts import KEPT_PATHS

# A sum of more members than this has only as many paths as are kept of each.
_MEMBERS_WITH_ALL_PATHS = 50
_SECONDS_PER_ASSET, _SECONDS_PER_STEP_READ, _SECONDS_PER_VALUE_COUPLED = 3e-3, 2e-6, 2e-8


class Plan(NamedTuple):
    paths: int
    seconds: float


def is_large(group: Group) -> bool:
    return len(group.metered) > _MEMBERS_WITH_ALL_PATHS


def plan_sum(limits: Settings, group: Group, frame: Frame, options: ForecastOptions) -> Plan:
    """Refuse a sum whose members' forecasts are too large. For any other, choose the paths and estimate the time."""
    metered = group.metered
    kinds = [(asset.settings.model, frame.lags[asset.id]) for asset in metered]
    paths = options.paths
    if paths is None:
        usual = min(spec.default_paths(lag + options.steps) for spec, lag in kinds)
        paths = max(options.sample_paths, min(usual, KEPT_PATHS) if is_large(group) else usual)
    spec, lag = max(kinds, key=lambda kind: kind[1])
    admission.plan_forecast(limits, spec, options.model_copy(update={"paths": paths}), lag)
    tail = steps_checked(frame.steps.time_cycles)
    seconds = sum(spec.path_seconds(lag + options.steps, paths) for spec, lag in kinds)
    seconds += sum(_SECONDS_PER_STEP_READ * min(tail, asset.view.length) for asset in metered if asset.view)
    return Plan(paths, seconds + len(kinds) * (_SECONDS_PER_ASSET + _SECONDS_PER_VALUE_COUPLED * options.steps * paths))
