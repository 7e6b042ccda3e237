"""The spec and the fitted model: the average of its members, or a random walk where they cannot serve."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from brimcast.arrays import Document, Floats
from brimcast.errors import Notice, some_of
from brimcast.models.arma import ArmaModel, ArmaState, Barma
from brimcast.models.auto.ensemble import Ensemble
from brimcast.models.auto.members import MemberModel, fit_member, fit_members, member_specs
from brimcast.models.auto.orders import FEWEST_READINGS, choose_orders, guess_period
from brimcast.models.auto.walk import random_walk
from brimcast.models.autoregression.base import AutoregressionState
from brimcast.models.autoregression.linear import Linear, LinearModel
from brimcast.models.base import Model
from brimcast.models.checks import expect
from brimcast.models.contract import Draw, State
from brimcast.models.data import ModelData
from brimcast.models.design import Design, Future, plan_design
from brimcast.models.redundancy import refuse_redundant
from brimcast.models.spec import Spec
from brimcast.schema import Schema
from brimcast.series import Series
from brimcast.series.gaps import carry_forward
from brimcast.series.quality.levels import has_left_range
from brimcast.series.scaling import DEFAULT_MARGIN, Scaled
from brimcast.statistics.inference import Parameter

_SHORT = 36


class Auto(Spec):
    """Chooses cycles and orders, and averages a few models. It needs no options."""

    # Each member draws this many.
    usual_paths: ClassVar[int] = 2000

    type: Literal["auto"] = "auto"

    @property
    def size(self) -> int:
        return 20

    def seconds(self, length: int, covariates: int) -> float:
        return 1.5e-3 + length * 5e-9 * (self.size + 4 * covariates) ** 2

    def path_seconds(self, steps: int, paths: int) -> float:
        return 5e-4 + steps * (2e-6 + 8e-8 * paths)


class Member(Schema):
    """One of the models that `auto` averages."""

    spec: Annotated[Linear | Barma, Field(discriminator="type")]
    weight: float
    parameters: list[Parameter]


@dataclass
class AutoState(State):
    linear_members: list[tuple[Linear, AutoregressionState]]
    beta_members: list[tuple[Barma, ArmaState]]
    # Of the linear members, and then of the beta ones.
    weights: list[Annotated[float, Field(gt=0, le=1)]]
    guessed_period: Annotated[float, Field(ge=2, le=1e6)] | None = None
    uses_covariates: bool = True
    left_out: tuple[str, ...] = ()


class AutoModel(Model[Auto, AutoState]):
    state_type = AutoState
    draws_parameters_by_default: ClassVar[bool] = True

    @classmethod
    def check_data(cls, data: ModelData, spec: Auto) -> Scaled:
        scaled = data.scaled(DEFAULT_MARGIN)
        if _supports_covariates(data.series, scaled):
            design = plan_design(data.series, 0)
            refuse_redundant(design, data.regressors(design)[:, ~np.isnan(scaled.values)])
        return scaled

    @classmethod
    def estimate(cls, data: ModelData, spec: Auto) -> Self:
        series = data.series
        scaled = cls.check_data(data, spec)
        state = AutoState(DEFAULT_MARGIN, Design(), True, len(series), scaled.readings, [], [], [])
        model = cls(spec, data, state)
        own = _member_data(data, state)
        trusted = own.scaled(DEFAULT_MARGIN)
        if len(data.quality.runs.lengths) < FEWEST_READINGS:
            state.uses_covariates = False
            return model

        log_odds = trusted.log_odds()[0, trusted.first : trusted.last + 1]
        state.guessed_period = None if series.timeline or series.periods else guess_period(log_odds)
        state.uses_covariates = _supports_covariates(series, trusted)
        if state.guessed_period or not state.uses_covariates:
            own = _member_data(data, state)
        orders = choose_orders(own.series, log_odds)
        members = fit_members(own, member_specs(own, orders))
        if own.series.covariates and not members.models:
            state.uses_covariates = False
            own = _member_data(data, state)
            members = fit_members(own, member_specs(own, orders))
        state.weights, state.left_out = members.weights, tuple(members.left_out)
        model._adopt(members.models)
        return model

    def _adopt(self, members: list[MemberModel]) -> None:
        self.members = members
        self.state.linear_members = [(each.spec, each.state) for each in members if isinstance(each, LinearModel)]
        self.state.beta_members = [(each.spec, each.state) for each in members if isinstance(each.spec, Barma)]  # type: ignore[misc]

    def refit_replicate(self, series: Series) -> Self:
        data = self.data_of(series)
        model = type(self)(self.spec, data, replace(self.state))
        own = _member_data(data, self.state)
        model._adopt([fit_member(own, member.spec) for member in self.members])  # type: ignore[arg-type]
        model.state.converged = all(member.converged for member in model.members)
        return model

    def bootstrap_warnings(self) -> list[Notice]:
        message = (
            "Each replicate refits the members that auto chose for this series. It does not choose the cycles, the"
            " orders, the members or their weights again, so the p-values do not allow for that choice."
        )
        return [Notice(code="members_not_rechosen", message=message)]

    @cached_property
    def members(self) -> list[MemberModel]:
        data = _member_data(self.data, self.state)
        linear: list[MemberModel] = [LinearModel(spec, data, state) for spec, state in self.state.linear_members]
        return linear + [ArmaModel(spec, data, state) for spec, state in self.state.beta_members]

    @property
    def _average(self) -> Ensemble:
        return Ensemble(self.members, self.state.weights)

    def _walks_from(self, origin: int) -> bool:
        if not self.members:
            return True
        series, fitted_steps = self.members[0].series, self.state.length
        return has_left_range(series.values[:origin], fitted_steps) and not any(
            has_left_range(column[:origin], fitted_steps) for column in series.covariates.values()
        )

    def check_state(self) -> None:
        expect(len(self.state.weights) == len(self.members), "the weights")
        for member in self.members:
            expect(set(member.state.design.covariates) <= set(member.series.covariates), "a member's covariates")
            member.check_state()

    @property
    def parameters(self) -> list[Parameter]:
        return []

    @property
    def first_predicted(self) -> int:
        return max((member.first_predicted for member in self.members), default=self.scaled.first + 1)

    @property
    def origin(self) -> int:
        return max((member.origin for member in self.members), default=super().origin)

    @property
    def is_linked(self) -> bool:
        """The members always use a margin. It is worth a warning only where a reading touches a bound."""
        return bool(self.members) and self.data.scaled(None).margin > 0

    @property
    def fitted_lags(self) -> int:
        return self.members[0].fitted_lags if self.members else 0

    @property
    def details(self) -> Document:
        return {
            "members": [
                Member(spec=member.spec, weight=weight, parameters=member.parameters)
                for member, weight in zip(self.members, self.state.weights, strict=True)
            ]
        }

    def draw(self, draw: Draw) -> Floats:
        if self._walks_from(draw.origin):
            return random_walk(self.data.values, self.bounds, draw)
        return self._average.draw(draw)

    def plug_in(self, horizon: int, future: Future) -> Floats:
        if self._walks_from(len(self.series)):
            return np.full(horizon, self.data.values[self.scaled.last])
        return self._average.plug_in(horizon, future)

    def fitted(self) -> Floats:
        if self.members:
            return self._average.fitted()
        return np.concatenate(
            [np.full(self.first_predicted, np.nan), carry_forward(self.data.values)[self.scaled.first : -1]]
        )

    def own_warnings(self) -> list[Notice]:
        series, state = self.series, self.state
        notices = self.data.quality.stuck_meter_warnings() + self.data.quality.run_at_bound_warnings()

        def note(code: str, message: str) -> None:
            notices.append(Notice(code=code, message=message))

        if self.scaled.is_constant:
            note(
                "constant_series",
                "The series never varies, so the forecast is its value and the intervals have no width. They"
                " say nothing of real risk.",
            )
        elif not self.members:
            note(
                "random_walk",
                f"The {state.readings} readings at the fit were too few, too flat or too erratic for a model, so the"
                " forecast is a random walk from the last one. Refit once there are more.",
            )
        elif self._walks_from(len(series)):
            note(
                "random_walk",
                "The series has moved far outside the range that the fit knows, so the forecast is a random walk from"
                f" the last reading. If the new level is real, refit once it has over {FEWEST_READINGS} readings.",
            )
        elif self._average.usable_readings < _SHORT or (series.cycles and not series.main_cycle):
            note(
                "short_series",
                f"The fit could use {self._average.usable_readings} readings, too few to learn much, or the season"
                " well. Expect rough intervals.",
            )
        if state.guessed_period:
            note(
                "period_guessed",
                f"The series has no dates. A cycle of {state.guessed_period:.5g} steps was found in the"
                ' values; send timestamps or "period" to be sure.',
            )
        elif not (series.timeline or series.periods):
            note(
                "no_timestamps",
                "The series has no dates and no clear cycle, so the forecast has no season. Send timestamps"
                ' or "period" if it has one.',
            )
        if series.covariates and not state.uses_covariates:
            note(
                "covariates_unused",
                f"The readings cannot show the effect of {some_of(list(map(repr, series.covariates)))},"
                " so the forecast uses no covariate. Send more readings, or only covariates that vary.",
            )
        if state.left_out:
            note("members_left_out", f"The forecast leaves out {'; '.join(state.left_out)}.")
        return notices


def _supports_covariates(series: Series, scaled: Scaled) -> bool:
    return scaled.readings >= FEWEST_READINGS * (1 + len(series.covariates))


def _member_data(data: ModelData, state: AutoState) -> ModelData:
    """The series as the members see it."""
    scaled = data.scaled(DEFAULT_MARGIN)
    values = data.values
    stuck_since = data.quality.stuck_since
    if stuck_since is not None:
        values = values.copy()
        values[stuck_since:] = np.nan
    series = data.series.replace(values, None if state.uses_covariates else {})
    series.bounds = scaled.low, scaled.high
    if state.guessed_period:
        series.periods = (state.guessed_period,)
    own = ModelData(series, series.bounds)
    if stuck_since is None:
        own.quality = data.quality
    return own
