"""Weighing the network against the autoregressions, and correcting the spread, on recent readings held out of a fit."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Flags, Floats, Integers
from brimcast.errors import InputError
from brimcast.models.auto.blend import Lead
from brimcast.models.auto.covariates import redundant_covariates
from brimcast.models.auto.ensemble import Ensemble
from brimcast.models.auto.members import Members, fit_member
from brimcast.models.auto.night import steps_per_day
from brimcast.models.contract import Draw
from brimcast.models.data import ModelData
from brimcast.models.quantile_net.laws import pinball_loss
from brimcast.models.quantile_net.model import QuantileNet, QuantileNetModel

_HELD_OUT_SHARE = 0.25
_MOST_HELD_OUT_DAYS, _MOST_HELD_OUT_STEPS = 90, 2000
# The trial fits see at most this many steps, so that their time does not grow with a very long series.
_MOST_TRIAL_STEPS = 100_000
_HORIZON, _LONGEST_HORIZON = 48, 200
_ORIGINS = 96
_PATHS = 200
_LEVELS = (np.arange(20) + 0.5) / 20
_WEIGHTS = (0.25, 0.5, 0.75)
# A mix must have this much less loss than the better side alone, which keeps its mass on the bounds.
_LEAST_GAIN = 0.01
# A wrong chance of lying on a bound hardly shows in the pinball loss, so its Brier score is added, times this
# share of the readings' standard deviation.
_BRIER_WEIGHT = 0.1
_FACTORS = np.exp(np.linspace(-0.5, 0.7, 25))
_PRIOR_ERRORS = 30.0


class Trial(NamedTuple):
    """Forecasts of held-out readings."""

    # By origin and lead, with NaN for a gap.
    readings: Floats
    # The quantiles of each side, by origin, lead and level. None where that side could not be fitted.
    regressed: Floats | None
    learnt: Floats | None
    # The steps from the first origin to the last.
    span: int


def _held_out_steps(data: ModelData) -> Integers:
    steps = np.flatnonzero(~np.isnan(data.values))
    day = steps_per_day(data.series)
    most = max(_MOST_HELD_OUT_STEPS, 0 if day is None else _MOST_HELD_OUT_DAYS * day)
    return steps[-min(int(_HELD_OUT_SHARE * len(steps)), most, _MOST_TRIAL_STEPS // 4) :]


def _quantiles(each_paths: Iterable[Floats]) -> Floats:
    return np.sort(np.array(list(each_paths)))[..., (_LEVELS * _PATHS).astype(np.int64)]


def _regressed(earlier: ModelData, whole: ModelData, members: Members, draws: list[Draw]) -> Floats | None:
    try:
        refits = [fit_member(earlier, member.spec) for member in members.models]
    except InputError:
        return None
    if not refits or max(refit.first_predicted for refit in refits) > draws[0].origin:
        return None
    ensemble = Ensemble([type(refit)(refit.spec, whole, refit.state) for refit in refits], members.weights)
    with np.errstate(over="ignore", invalid="ignore"):
        quantiles = _quantiles(map(ensemble.draw, draws))
    return quantiles if np.isfinite(quantiles).all() else None


def _learnt(earlier: ModelData, whole: ModelData, draws: list[Draw]) -> Floats | None:
    # A covariate such as an outage flag may not have varied yet.
    idle = redundant_covariates(earlier.series, ~np.isnan(earlier.values))
    covariates = {name: column for name, column in earlier.series.covariates.items() if name not in idle}
    usable = QuantileNetModel.data_of(earlier.series.replace(earlier.series.values, covariates))
    try:
        network = QuantileNetModel.estimate(usable, QuantileNet(), is_trial=True)
    except InputError:
        return None
    return _quantiles(QuantileNetModel(network.spec, whole, network.state).draw_each(draws))


def run_trial(data: ModelData, members: Members, tries_network: bool) -> Trial:
    """Fit both sides without the latest readings, and forecast those from many origins."""
    last = data.scaled().last
    if last >= _MOST_TRIAL_STEPS:
        data = ModelData(data.series.window(last + 1 - _MOST_TRIAL_STEPS, last + 1), data.scaled().bounds)
    held_out = _held_out_steps(data)
    first, stop = int(held_out[0]), int(held_out[-1]) + 1
    day = steps_per_day(data.series)
    horizon = max(1, min(max(_HORIZON, 0 if day is None else 2 * day), _LONGEST_HORIZON, (stop - first) // 4))
    # Each origin follows a reading. They are drawn at random, so that they do not keep to one time of day.
    candidates = held_out[held_out + horizon < stop] + 1
    origins = np.sort(np.random.default_rng(0).permutation(candidates)[:_ORIGINS]).tolist()
    draws = [Draw(origin, origin + horizon, {}, _PATHS, 10 * origin, True) for origin in origins]
    earlier = ModelData(data.series.window(0, first), data.scaled().bounds)
    return Trial(
        readings=np.array([data.values[draw.origin : draw.stop] for draw in draws]),
        regressed=_regressed(earlier, data, members, draws),
        learnt=_learnt(earlier, data, draws) if tries_network else None,
        span=stop - first,
    )


def _bands(horizon: int) -> Iterator[slice]:
    """The leads in bands that double in width: 1, 2, 3 to 4, 5 to 8, and so on."""
    start, stop = 0, 1
    while start < horizon:
        # A short remainder joins the last band.
        stop = horizon if 1.4 * stop > horizon else stop
        yield slice(start, stop)
        start, stop = stop, 2 * stop


def _is_on_bound(values: Floats, bounds: tuple[float, float]) -> Flags:
    return (values <= bounds[0]) | (values >= bounds[1])


def _network_weight(regressed: Floats, learnt: Floats, readings: Floats, bounds: tuple[float, float]) -> float:
    def loss(weight: float) -> float:
        quantiles = np.where(learnt == regressed, learnt, weight * learnt + (1 - weight) * regressed)
        brier = (_is_on_bound(quantiles, bounds).mean(axis=1) - _is_on_bound(readings, bounds)) ** 2
        return float(np.mean(pinball_loss(quantiles, readings, _LEVELS) + _BRIER_WEIGHT * readings.std() * brier))

    alone, mixed = min((0.0, 1.0), key=loss), min(_WEIGHTS, key=loss)
    return mixed if loss(mixed) < (1 - _LEAST_GAIN) * loss(alone) else alone


def _spread_factor(quantiles: Floats, readings: Floats, bounds: tuple[float, float], errors: float) -> float:
    medians = quantiles[:, [len(_LEVELS) // 2 - 1, len(_LEVELS) // 2]].mean(axis=1, keepdims=True)
    deviations = np.where(_is_on_bound(quantiles, bounds), 0.0, quantiles - medians)

    def loss(factor: float) -> float:
        return float(pinball_loss(np.clip(quantiles + (factor - 1) * deviations, *bounds), readings, _LEVELS).mean())

    return float(min(_FACTORS, key=loss) ** (errors / (errors + _PRIOR_ERRORS)))


def choose_leads(trial: Trial, bounds: tuple[float, float]) -> list[Lead]:
    leads = []
    for band in _bands(trial.readings.shape[1]):
        is_reading = ~np.isnan(trial.readings[:, band])
        if np.count_nonzero(is_reading) < 10:
            continue
        readings = trial.readings[:, band][is_reading]
        if trial.regressed is not None and trial.learnt is not None:
            regressed, learnt = trial.regressed[:, band][is_reading], trial.learnt[:, band][is_reading]
            weight = _network_weight(regressed, learnt, readings, bounds)
            quantiles = weight * learnt + (1 - weight) * regressed
        elif trial.learnt is not None:
            weight, quantiles = 1.0, trial.learnt[:, band][is_reading]
        elif trial.regressed is not None:
            weight, quantiles = 0.0, trial.regressed[:, band][is_reading]
        else:
            break
        errors = min(np.count_nonzero(is_reading.any(axis=1)), trial.span / band.stop)
        factor = _spread_factor(quantiles, readings, bounds, errors)
        leads.append(Lead(step=(band.start + 1 + band.stop) / 2, network_weight=weight, spread_factor=factor))
    return leads
