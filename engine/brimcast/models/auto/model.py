"""The spec and the fitted model: the average of its members, or a random walk where they cannot serve."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from brimcast.arrays import Document, Floats
from brimcast.errors import Notice, some_of
from brimcast.models.arma import ArmaModel, ArmaState, Barma
from brimcast.models.auto.average import Average, MemberModel
from brimcast.models.auto.choice import FEWEST_READINGS, choose_orders, guess_period, member_specs
from brimcast.models.auto.faults import fault_notices, has_left_range, stuck_since
from brimcast.models.auto.members import fit_members
from brimcast.models.auto.walk import random_walk
from brimcast.models.autoregression.base import AutoregressionState
from brimcast.models.autoregression.linear import Linear, LinearModel
from brimcast.models.base import Draw, Model, ResidualKind, State, expect
from brimcast.models.design import Design, Future, plan, refuse_redundant
from brimcast.models.spec import Spec
from brimcast.schema import Schema
from brimcast.series import Series
from brimcast.series.gaps import carry_forward
from brimcast.series.scaling import DEFAULT_MARGIN, Scaled, scale
from brimcast.statistics.accuracy import mean_of_known
from brimcast.statistics.inference import Parameter

_SHORT = 36


class Auto(Spec):
    """Chooses cycles and orders, and averages a few models. It needs no options."""

    # Each member draws this many.
    usual_paths: ClassVar[int] = 2000

    type: Literal["auto"] = "auto"

    @property
    def label(self) -> str:
        return "auto"

    @property
    def size(self) -> int:
        return 20

    @property
    def memory(self) -> int:
        return 1

    def seconds(self, length: int, covariates: int) -> float:
        return 8e-3 + length * 2e-8 * (self.size + 4 * covariates) ** 2

    def path_seconds(self, steps: int, paths: int) -> float:
        return steps * (3e-4 + 2e-7 * paths)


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
    def check_data(cls, series: Series, spec: Auto) -> Scaled:
        scaled = scale(series, cls.default_bounds, DEFAULT_MARGIN)
        if _supports_covariates(series, scaled):
            refuse_redundant(
                design := plan(series, 0), design.matrix(series, 0, len(series))[:, ~np.isnan(scaled.values)]
            )
        return scaled

    @classmethod
    def estimate(cls, series: Series, spec: Auto) -> Self:
        scaled = cls.check_data(series, spec)
        state = AutoState(DEFAULT_MARGIN, Design(), True, len(series), scaled.readings, [], [], [])
        model = cls(spec, series, state, scaled)
        trusted = scale(model._member_series(), cls.default_bounds, DEFAULT_MARGIN)
        changes = np.count_nonzero(np.diff(trusted.values[~np.isnan(trusted.values)]))
        if changes + 1 < FEWEST_READINGS:
            state.uses_covariates = False
            return model

        linked = trusted.log_odds()[0, trusted.first : trusted.last + 1]
        state.guessed_period = None if series.timeline or series.periods else guess_period(linked)
        state.uses_covariates = _supports_covariates(series, trusted)
        own = model._member_series()
        orders = choose_orders(own, linked)
        team = fit_members(own, member_specs(own, orders))
        if own.covariates and not team.members:
            state.uses_covariates = False
            own = model._member_series()
            team = fit_members(own, member_specs(own, orders))
        state.linear_members = [(each.spec, each.state) for each in team.members if isinstance(each, LinearModel)]
        state.beta_members = [
            (each.spec, each.state)
            for each in team.members
            if isinstance(each, ArmaModel) and isinstance(each.spec, Barma)
        ]
        state.weights, state.left_out, model.members = team.weights, tuple(team.left_out), team.members
        return model

    def _member_series(self) -> Series:
        """The series as the members see it."""
        values = self.scaled.clipped()
        values[stuck_since(self.scaled) or len(values) :] = np.nan
        series = self.series.replace(values, None if self.state.uses_covariates else {})
        series.bounds = self.bounds
        series.periods = (self.state.guessed_period,) if self.state.guessed_period else series.periods
        return series

    @cached_property
    def members(self) -> list[MemberModel]:
        series = self._member_series()
        linear: list[MemberModel] = [LinearModel(spec, series, state) for spec, state in self.state.linear_members]
        return linear + [ArmaModel(spec, series, state) for spec, state in self.state.beta_members]

    @property
    def _average(self) -> Average:
        return Average(self.members, self.state.weights)

    def _walks_from(self, origin: int) -> bool:
        """The members would only rush back from a level that is new, unless a covariate as new explains it."""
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
        return bool(self.members) and scale(self.series, self.default_bounds, None).margin > 0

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
            return random_walk(self.scaled.clipped(), self.bounds, draw)
        return self._average.draw(draw)

    def extend(self, horizon: int, future: Future) -> Floats:
        if self._walks_from(len(self.series)):
            return np.full(horizon, self.scaled.clipped()[self.scaled.last])
        return self._average.extend(horizon, future)

    def fitted(self) -> Floats:
        if self.members:
            return self._average.fitted()
        return np.concatenate(
            [np.full(self.first_predicted, np.nan), carry_forward(self.scaled.clipped())[self.scaled.first : -1]]
        )

    def residuals(self, kind: ResidualKind = "standard") -> Floats:
        """The members share no link, so `link` is the same as `raw`."""
        raw = (self.scaled.clipped() - self.fitted()) / (self.scaled.high - self.scaled.low)
        return raw / ((mean_of_known(raw**2) or 1.0) ** 0.5 if kind == "standard" else 1.0)

    def own_warnings(self) -> list[Notice]:
        series, state = self.series, self.state
        notices = fault_notices(series, self.scaled)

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
