"""The spec and the fitted model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field
from scipy import special

from brimcast.arrays import Floats, Integers
from brimcast.errors import Notice
from brimcast.kernels.network.memory import DEVIATION, MEAN, RESIDUAL, draw_paths
from brimcast.models.base import Model, ResidualKind
from brimcast.models.checks import expect, require_data, too_short
from brimcast.models.contract import Draw, State
from brimcast.models.cycles import cycle_warnings, unseen_hour_warnings
from brimcast.models.data import ModelData
from brimcast.models.design import Design, Future, plan_design
from brimcast.models.night import night_reach, night_values, steps_per_day
from brimcast.models.quantile_net.calibration import Calibration, calibrate
from brimcast.models.quantile_net.importance import input_importances, without_idle_cycles
from brimcast.models.quantile_net.inputs import Inputs, plan_inputs
from brimcast.models.quantile_net.laws import (
    LOWEST_SCORE,
    QUANTILES,
    SCORE_STEP,
    Scores,
    scores_of,
    values_at,
)
from brimcast.models.quantile_net.memory import Memory, fit_memory
from brimcast.models.quantile_net.networks import FOLDS, Networks, batch_count, network_rows, train_networks
from brimcast.models.quantile_net.sample import STEPS_AT_ONCE, training_sample, usable_readings
from brimcast.models.redundancy import refuse_redundant
from brimcast.models.spec import Spec
from brimcast.schema import DEFAULT_SEED, Seed
from brimcast.series import Series
from brimcast.statistics.inference import Parameter

FEWEST_READINGS = 50
_NETWORKS = 2 * FOLDS
_QUICK_REACH = 500


class QuantileNet(Spec):
    """Learns each reading's law from the covariates around it and the calendar. It needs no options."""

    type: Literal["quantile_net"] = "quantile_net"
    seed: Seed = DEFAULT_SEED
    """Sets the first weights and the order of training."""

    @property
    def size(self) -> int:
        return 20

    def seconds(self, length: int, covariates: int) -> float:
        batch_seconds = 3e-5 + 6e-6 * covariates
        return self.replicate_seconds(length, covariates) + _NETWORKS * batch_count(length) * batch_seconds

    def replicate_seconds(self, length: int, covariates: int) -> float:
        return 5e-3 + 1e-5 * min(length, 20_000) + length * (2e-6 + 3e-7 * covariates)

    def path_seconds(self, steps: int, paths: int) -> float:
        return 5e-3 + steps * (1e-5 + 1.5e-8 * paths)


@dataclass
class QuantileNetState(State):
    inputs: Inputs
    networks: Networks
    calibration: Calibration
    memory: Memory
    importances: dict[str, Annotated[float, Field(ge=0)]]


class _OneStep(NamedTuple):
    medians: Floats
    # The normal scores' prediction errors, in standard deviations.
    residuals: Floats
    # Where each reading fell in its forecast.
    quantiles: Floats


class QuantileNetModel(Model[QuantileNet, QuantileNetState]):
    state_type = QuantileNetState

    @classmethod
    def check_data(cls, data: ModelData, spec: QuantileNet) -> Design:
        scaled = data.scaled()
        if scaled.readings < FEWEST_READINGS:
            raise too_short(scaled.readings, FEWEST_READINGS, spec)
        design = plan_design(data.series, 0)
        require_data(scaled, scaled.readings, len(design.covariates), spec)
        refuse_redundant(design, data.regressors(design)[:, ~np.isnan(data.values)])
        return design

    @classmethod
    def estimate(cls, data: ModelData, spec: QuantileNet, is_trial: bool = False) -> Self:
        """Train the networks, correct their laws and fit the memory. A trial is smaller, and ranks no inputs."""
        design = cls.check_data(data, spec)
        series, scaled = data.series, data.scaled()
        inputs = without_idle_cycles(data, plan_inputs(series, scaled.readings), spec.seed)
        sample = training_sample(data, inputs)
        networks = train_networks(sample, FOLDS if is_trial else _NETWORKS, batch_count(len(sample.steps)), spec.seed)
        latest = slice(-STEPS_AT_ONCE, None)
        held_out_laws = networks.laws(sample.inputs[latest], sample.steps[latest])
        state = QuantileNetState(
            margin=0.0,
            design=design,
            converged=True,
            length=len(series),
            readings=scaled.readings,
            inputs=inputs,
            networks=networks,
            calibration=calibrate(held_out_laws, sample.readings[latest], sample.bounds),
            memory=Memory(),
            importances={} if is_trial else input_importances(networks, sample, inputs.groups, spec.seed),
        )
        return cls(spec, data, state)._with_fitted_memory()

    def _with_fitted_memory(self) -> Self:
        stop = int(np.flatnonzero(~np.isnan(self._readings))[-1]) + 1
        start = max(self.scaled.first, stop - STEPS_AT_ONCE)
        laws = self._laws(start, stop, {}, known_until=len(self.series), is_held_out=True)
        cycle = self.series.main_cycle
        period = None if cycle is None else self.series.cycles[cycle]
        memory = fit_memory(scores_of(laws, self._readings[start:stop], self.bounds), period)
        return type(self)(self.spec, self.data, replace(self.state, memory=memory))

    def refit_replicate(self, series: Series) -> Self:
        return self.over(self.data_of(series))._with_fitted_memory()

    def bootstrap_warnings(self) -> list[Notice]:
        message = (
            "Each replicate refits the memory of quantile_net. It does not train the networks again, so the p-values"
            " do not allow for their errors."
        )
        return [Notice(code="networks_not_retrained", message=message)]

    def check_state(self) -> None:
        inputs, networks = self.state.inputs, self.state.networks
        names = tuple(covariate.name for covariate in inputs.covariates)
        expect(names == self.state.design.covariates and len(set(names)) == len(names), "the inputs")
        expect(len(inputs.groups) == len(names) + len(inputs.cycles), "the inputs")
        expect(all(covariate.least < covariate.most for covariate in inputs.covariates), "the inputs")
        weights = networks.weights
        expect(weights.shape[1:] == (network_rows(inputs.width), QUANTILES) and len(weights) >= FOLDS, "the weights")
        expect(bool(np.abs(weights).max() < 1e3) and self.state.margin == 0, "the weights")
        expect(self.state.calibration.is_sound, "the corrections")

    @property
    def parameters(self) -> list[Parameter]:
        """The importance of each input, the greatest first, and then the memory's shares of the variance."""
        state = self.state
        ranked = sorted(state.importances.items(), key=lambda pair: -pair[1])
        estimates = {f"importance.{name}": importance for name, importance in ranked}
        estimates |= {f"memory.{component.name}": component.share for component in state.memory.components}
        estimates["memory.noise"] = state.memory.noise
        return [Parameter(name=name, estimate=estimate) for name, estimate in estimates.items()]

    @property
    def first_predicted(self) -> int:
        return self.scaled.first + 1

    @property
    def reach(self) -> int:
        return max(self.state.memory.reach + self.state.inputs.reach, night_reach(self.series))

    def own_warnings(self) -> list[Notice]:
        used = [cycle.name for cycle in self.state.inputs.cycles]
        notices = cycle_warnings(self.series, self.state.length, used) + unseen_hour_warnings(self.series)
        return notices + self.covariate_warnings()

    def covariate_warnings(self) -> list[Notice]:
        """Names the stray values of covariates, and counts the readings that are set aside for want of covariates."""
        notices = []
        for covariate in self.state.inputs.covariates:
            values = self.series.covariates[covariate.name][: self.fitted_steps]
            strays = np.flatnonzero((values < covariate.least) | (values > covariate.most))
            if len(strays):
                message = (
                    f"The covariate {covariate.name!r} has {len(strays)} values far outside its usual range (the first"
                    f" is {values[strays[0]]:g}, at {self.series.label(strays[0])}). The network holds them at the edge"
                    " of that range. If they mark missing values, send null."
                )
                notices.append(Notice(code="covariate_strays", message=message))
        set_aside = self.scaled.readings - np.count_nonzero(~np.isnan(self._readings))
        if set_aside:
            message = f"The network sets aside {set_aside} readings that lie in long gaps of a covariate."
            notices.append(Notice(code="readings_set_aside", message=message))
        return notices

    @cached_property
    def _readings(self) -> Floats:
        return usable_readings(self.data)

    def _laws(self, start: int, stop: int, future: Future, known_until: int, is_held_out: bool) -> Floats:
        """The law of each step. If `is_held_out`, a step of the fit gets it from networks that have not seen it.

        Covariates from the step `known_until` on are not looked at.
        """
        networks = self.state.networks
        inputs = self.state.inputs.matrix(self.series, start, stop, future, known_until)
        fitted_count = min(max(self.fitted_steps - start, 0), len(inputs)) if is_held_out else 0
        fitted = networks.laws(inputs[:fitted_count], self.series.steps_before + start + np.arange(fitted_count))
        return self.state.calibration.apply(np.concatenate([fitted, networks.laws(inputs[fitted_count:])]), self.bounds)

    def _laws_and_scores(self, origin: int, stop: int, future: Future) -> tuple[Floats, Scores]:
        """The laws of the steps from the origin up to `stop`, and the scores that the memory holds at the origin."""
        start = max(0, min(origin, self.scaled.last + 1) - self.state.memory.reach)
        # The past and the future take their laws from the same networks, so that paths set out from the last reading.
        laws = self._laws(start, stop, future, known_until=stop, is_held_out=stop <= self.fitted_steps)
        scores = scores_of(laws[: origin - start], self._readings[start:origin], self.bounds)
        return self._with_nights(laws[origin - start :], origin), scores

    def _with_nights(self, laws: Floats, origin: int) -> Floats:
        """The laws from the origin on, with each night step wholly on its bound if the law's median is there too."""
        period = steps_per_day(self.series)
        if period is None:
            return laws
        night = night_values(self.data.values[:origin], period, self.bounds, len(laws))
        is_night = np.clip(values_at(laws, np.zeros(len(laws))), *self.bounds) == night
        return np.where(is_night[:, None], night[:, None], laws)

    def _paths(self, laws: Floats, earlier_scores: Scores, count: int, seed: int) -> Floats:
        memory = self.state.memory
        # The filter's gains depend only on whether a step has a score, so any score serves for the steps to draw.
        table = memory.filter_ahead(earlier_scores, np.zeros(len(laws)))
        paths = draw_paths(memory.states, table, laws, LOWEST_SCORE, SCORE_STEP, count, seed)
        return np.clip(paths, *self.bounds, out=paths)

    def draw(self, draw: Draw) -> Floats:
        return self._paths(*self._laws_and_scores(draw.origin, draw.stop, draw.future), draw.paths, draw.seed)

    def draw_each(self, draws: list[Draw]) -> Iterator[Floats]:
        """The paths of many draws inside the series, in time order. It is quick, since they share their laws."""
        reach = min(self.state.memory.reach, _QUICK_REACH)
        start, stop = max(0, draws[0].origin - reach), draws[-1].stop
        laws = self._laws(start, stop, {}, known_until=stop, is_held_out=True)
        scores = scores_of(laws, self._readings[start:stop], self.bounds)
        for draw in draws:
            origin = draw.origin - start
            earlier = Scores(*(column[max(0, origin - reach) : origin] for column in scores))
            ahead = self._with_nights(laws[origin : draw.stop - start], draw.origin)
            yield self._paths(ahead, earlier, draw.paths, draw.seed)

    def plug_in(self, horizon: int, future: Future) -> Floats:
        laws, scores = self._laws_and_scores(len(self.series), len(self.series) + horizon, future)
        table = self.state.memory.filter_ahead(scores, np.full(horizon, np.nan))
        return np.clip(values_at(laws, table[:, MEAN]), *self.bounds)

    def _one_step(self, start: int, stop: int) -> _OneStep:
        """The one-step forecasts of the steps from `start` up to `stop`."""
        fitted_steps = self.fitted_steps
        if start < fitted_steps < stop:
            return _OneStep(*np.hstack([self._one_step(start, fitted_steps), self._one_step(fitted_steps, stop)]))
        first = max(0, start - self.state.memory.reach)
        laws = self._laws(first, stop, {}, known_until=len(self.series), is_held_out=stop <= fitted_steps)
        scores = scores_of(laws, self._readings[first:stop], self.bounds)
        table = self.state.memory.filter(scores)
        below = special.ndtr((scores.values - table[:, MEAN]) / table[:, DEVIATION])
        # A reading on a bound is placed in the middle of the bound's mass.
        quantiles = np.select([scores.sides < 0, scores.sides > 0], [below / 2, (1 + below) / 2], below)
        residuals = np.where(np.isnan(scores.values), np.nan, table[:, RESIDUAL])
        columns = np.array([np.clip(values_at(laws, table[:, MEAN]), *self.bounds), residuals, quantiles])
        columns[:, : max(0, self.first_predicted - first)] = np.nan
        return _OneStep(*columns[:, start - first :])

    @cached_property
    def _every_step(self) -> _OneStep:
        length = len(self.series)
        starts = range(0, length, STEPS_AT_ONCE)
        return _OneStep(*np.hstack([self._one_step(start, min(start + STEPS_AT_ONCE, length)) for start in starts]))

    def fitted(self) -> Floats:
        return self._every_step.medians.copy()

    def residuals(self, kind: ResidualKind = "standard") -> Floats:
        return self._every_step.residuals.copy() if kind == "standard" else super().residuals(kind)

    def predictive_quantiles(self, steps: Integers) -> Floats:
        if not len(steps):
            return np.empty(0)
        start = int(steps.min())
        if len(self.series) - start > STEPS_AT_ONCE:
            return self._every_step.quantiles[steps]
        return self._one_step(start, len(self.series)).quantiles[steps - start]
