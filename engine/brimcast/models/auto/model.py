"""Fitting the members, and averaging their forecasts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from brimcast.arrays import Document, Floats
from brimcast.design import Design, Future, bridge_gaps, carry_forward, plan, refuse_redundant
from brimcast.diagnostics.accuracy import mean_of_known
from brimcast.errors import InputError, Notice
from brimcast.inference import Parameter
from brimcast.kernels.sorting import sort_rows
from brimcast.models.arma import ArmaModel, ArmaState, Barma
from brimcast.models.auto.choice import choose_orders, guess_period, member_specs
from brimcast.models.auto.faults import fault_notices, stuck_since
from brimcast.models.autoregression.base import AutoregressionState
from brimcast.models.autoregression.linear import Linear, LinearModel
from brimcast.models.base import AnyModel, Draw, Model, ResidualKind, State, expect
from brimcast.models.spec import Spec
from brimcast.scaling import DEFAULT_MARGIN, Scaled, scale
from brimcast.schema import Schema
from brimcast.series import Series

_FEWEST_READINGS = 10
_SHORT = 24
# Members take covariates in different forms. One whose errors are this many times the best has the wrong form.
_WORST_RELATIVE_ERROR = 1.25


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
        return 3e-3 + length * 2e-8 * (self.size + 4 * covariates) ** 2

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
    guessed_period: Annotated[float, Field(ge=2, le=1e6)] | None = None
    uses_covariates: bool = True
    left_out: tuple[str, ...] = ()


class AutoModel(Model[Auto, AutoState]):
    """With no member, the forecast is a random walk from the last reading."""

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
        state = AutoState(DEFAULT_MARGIN, Design(), True, len(series), scaled.readings, [], [])
        model = cls(spec, series, state, scaled)
        trusted = scale(model._member_series(), cls.default_bounds, DEFAULT_MARGIN)
        if trusted.is_constant or trusted.readings < _FEWEST_READINGS:
            state.uses_covariates = False
            return model

        linked = trusted.log_odds()[0, trusted.first : trusted.last + 1]
        state.guessed_period = None if series.timeline or series.periods else guess_period(linked)
        state.uses_covariates = _supports_covariates(series, trusted)
        own = model._member_series()
        members, left_out = _fit_members(own, member_specs(own, trusted.readings, choose_orders(own, linked)))
        state.linear_members = [(member.spec, member.state) for member in members if isinstance(member, LinearModel)]
        state.beta_members = [(member.spec, member.state) for member in members if isinstance(member.spec, Barma)]
        state.left_out, state.uses_covariates = tuple(left_out), state.uses_covariates and bool(members)
        model.members = members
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
    def members(self) -> list[AnyModel]:
        series = self._member_series()
        linear: list[AnyModel] = [LinearModel(spec, series, state) for spec, state in self.state.linear_members]
        return linear + [ArmaModel(spec, series, state) for spec, state in self.state.beta_members]

    @cached_property
    def _forecasters(self) -> list[AnyModel]:
        """The beta member sets out from bridged gaps, as the linear ones do."""
        return [
            (
                member.advance(member.series.replace(bridge_gaps(member.series.values)))
                if isinstance(member, ArmaModel) and self.scaled.readings < len(self.series)
                else member
            )
            for member in self.members
        ]

    def check_state(self) -> None:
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
        weight = 1 / max(1, len(self.members))
        return {
            "members": [
                Member(spec=member.spec, weight=weight, parameters=member.parameters) for member in self.members
            ]
        }

    def draw(self, draw: Draw) -> Floats:
        if not self.members:
            return self._walk(draw)
        total, order = np.zeros((draw.stop - draw.origin, draw.paths)), None
        for index, member in enumerate(self._forecasters):
            # Members do not see the repeats of a stuck meter, so they set out from before them.
            origin = min(draw.origin, member.origin)
            paths = member.draw(draw._replace(origin=origin, seed=draw.seed + index))[draw.origin - origin :]
            ordered, own_order = sort_rows(paths)
            order = own_order if order is None else order
            total += ordered
        # Averaged quantiles, strung into paths by the first member's ranks, so that dry spells stay together.
        paths = np.empty_like(total)
        np.put_along_axis(paths, np.asarray(order), np.clip(total / len(self.members), *self.bounds), axis=1)
        return paths

    def _walk(self, draw: Draw) -> Floats:
        known = self.scaled.clipped()[: draw.origin]
        steps = np.flatnonzero(~np.isnan(known))
        moves = np.diff(known[steps]) / np.sqrt(np.diff(steps))
        generator, paths = np.random.default_rng(draw.seed), np.empty((draw.stop - draw.origin, draw.paths))
        # Each path has its own step size, since so few moves hardly tell it.
        sizes = np.sqrt(moves @ moves / generator.chisquare(max(1, len(moves)), draw.paths))
        level = np.full(draw.paths, known[steps[-1]])
        for row in paths:
            row[:] = level = np.clip(level + sizes * generator.standard_normal(draw.paths), *self.bounds)
        return paths

    def extend(self, horizon: int, future: Future) -> Floats:
        if not self.members:
            return np.full(horizon, self.scaled.clipped()[self.scaled.last])
        return np.clip(np.mean([member.extend(horizon, future) for member in self._forecasters], axis=0), *self.bounds)

    def fitted(self) -> Floats:
        if self.members:
            return np.mean([member.fitted() for member in self.members], axis=0)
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
                f"The {state.readings} readings at the fit were too few or too flat for a model, so the forecast is a"
                " random walk from the last one. Refit once there are more.",
            )
        elif state.readings < _SHORT or (series.cycles and not series.main_cycle):
            note(
                "short_series",
                f"{state.readings} readings are too few to learn much, or a seasonal cycle. Expect rough intervals.",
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
            note("covariates_unused", f"{state.readings} readings cannot support the covariates, which were left out.")
        if state.left_out and self.members:
            note("members_left_out", f"The average leaves out {'; '.join(state.left_out)}.")
        return notices


def _supports_covariates(series: Series, scaled: Scaled) -> bool:
    return scaled.readings >= _FEWEST_READINGS * (1 + len(series.covariates))


def _fit_members(series: Series, specs: list[Linear | Barma]) -> tuple[list[AnyModel], list[str]]:
    """The members worth averaging, and why each of the others is not."""
    fitted: list[tuple[AnyModel, float]] = []
    left_out = []
    for spec in specs:
        try:
            member: AnyModel = (
                LinearModel.estimate(series, spec) if isinstance(spec, Linear) else ArmaModel.estimate(series, spec)
            )
        except InputError as error:
            left_out.append(f"{spec.label} ({error.code.replace('_', ' ')})")
            continue
        if member.converged:
            misses = mean_of_known((series.values - member.fitted()) ** 2) if series.covariates else None
            fitted.append((member, (misses or 0.0) ** 0.5))
        else:
            left_out.append(f"{spec.label} (did not converge)")
    worst = _WORST_RELATIVE_ERROR * min((error for _, error in fitted), default=0.0)
    left_out += [f"{member.spec.label} (fits much worse)" for member, error in fitted if error > worst]
    return [member for member, error in fitted if error <= worst], left_out
