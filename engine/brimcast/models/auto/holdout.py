"""A trial of the autoregressions and the network on recent readings that are held out of their fits."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.errors import InputError
from brimcast.models.auto.covariates import redundant_covariates
from brimcast.models.auto.ensemble import Ensemble
from brimcast.models.auto.members import Members, fit_member
from brimcast.models.contract import Draw
from brimcast.models.data import ModelData
from brimcast.models.night import steps_per_day
from brimcast.models.quantile_net.model import QuantileNet, QuantileNetModel
from brimcast.models.quantile_net.sample import usable_readings

_HELD_OUT_SHARE = 0.25
_MOST_HELD_OUT_DAYS, _MOST_HELD_OUT_STEPS = 90, 2000
# The trial fits see at most this many steps, so that their time does not grow with a very long series.
_MOST_TRIAL_STEPS = 100_000
_HORIZON, _LONGEST_HORIZON = 48, 200
# Weighing two sides takes more origins than checking the spread of one.
_ORIGINS_TO_WEIGH, _ORIGINS_TO_CHECK = 96, 40
_PATHS = 200
LEVELS = (np.arange(20) + 0.5) / 20


class Trial(NamedTuple):
    """Forecasts of held-out readings."""

    # By origin and lead, with NaN for a gap.
    readings: Floats
    # The quantiles of each side, by origin, lead and level. None where that side could not be fitted.
    ensemble_quantiles: Floats | None
    network_quantiles: Floats | None
    # The steps that the held-out readings span.
    span: int


def _held_out_steps(data: ModelData, readings: Floats) -> Integers:
    steps = np.flatnonzero(~np.isnan(readings))
    day = steps_per_day(data.series)
    most = max(_MOST_HELD_OUT_STEPS, 0 if day is None else _MOST_HELD_OUT_DAYS * day)
    return steps[-min(int(_HELD_OUT_SHARE * len(steps)), most, _MOST_TRIAL_STEPS // 4) :]


def _quantiles(each_paths: Iterable[Floats]) -> Floats:
    return np.sort(np.array(list(each_paths)))[..., (LEVELS * _PATHS).astype(np.int64)]


def _forecast_by_ensemble(earlier: ModelData, whole: ModelData, members: Members, draws: list[Draw]) -> Floats | None:
    try:
        refits = [fit_member(earlier, member.spec) for member in members.models]
    except InputError:
        return None
    if not refits or max(refit.first_predicted for refit in refits) > draws[0].origin:
        return None
    ensemble = Ensemble([refit.over(whole) for refit in refits], members.weights)
    with np.errstate(over="ignore", invalid="ignore"):
        quantiles = _quantiles(map(ensemble.draw, draws))
    return quantiles if np.isfinite(quantiles).all() else None


def _forecast_by_network(earlier: ModelData, whole: ModelData, draws: list[Draw]) -> Floats | None:
    # A covariate such as an outage flag may not have varied yet.
    idle = redundant_covariates(earlier.series, ~np.isnan(earlier.values))
    covariates = {name: column for name, column in earlier.series.covariates.items() if name not in idle}
    usable = QuantileNetModel.data_of(earlier.series.replace(earlier.series.values, covariates))
    try:
        network = QuantileNetModel.estimate(usable, QuantileNet(), is_trial=True)
    except InputError:
        return None
    return _quantiles(network.over(whole).draw_each(draws))


def run_trial(data: ModelData, members: Members, tries_network: bool) -> Trial:
    """Fit both sides without the latest readings, and forecast those from many origins."""
    last = data.scaled().last
    if last >= _MOST_TRIAL_STEPS:
        data = ModelData(data.series.window(last + 1 - _MOST_TRIAL_STEPS, last + 1), data.scaled().bounds)
    readings = usable_readings(data)
    held_out = _held_out_steps(data, readings)
    first, stop = int(held_out[0]), int(held_out[-1]) + 1
    day = steps_per_day(data.series)
    horizon = max(1, min(max(_HORIZON, 0 if day is None else 2 * day), _LONGEST_HORIZON, (stop - first) // 4))
    # Each origin follows a reading. They are drawn at random, so that they do not keep to one time of day.
    candidates = held_out[held_out + horizon < stop] + 1
    count = _ORIGINS_TO_WEIGH if tries_network else _ORIGINS_TO_CHECK
    origins = np.sort(np.random.default_rng(0).permutation(candidates)[:count]).tolist()
    draws = [Draw(origin, origin + horizon, {}, _PATHS, 10 * origin, True) for origin in origins]
    earlier = ModelData(data.series.window(0, first), data.scaled().bounds)
    return Trial(
        readings=np.array([readings[draw.origin : draw.stop] for draw in draws]),
        ensemble_quantiles=_forecast_by_ensemble(earlier, data, members, draws),
        network_quantiles=_forecast_by_network(earlier, data, draws) if tries_network else None,
        span=stop - first,
    )
