"""The spec and the fitted model: a blend of its members, or a random walk where they cannot serve."""

from dataclasses import replace
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from brimcast.arrays import Document, Floats
from brimcast.errors import Notice
from brimcast.models.arma.model import ArmaModel
from brimcast.models.arma.spec import Barma
from brimcast.models.auto import notices
from brimcast.models.auto.blend import Blend
from brimcast.models.auto.choice import choose, store_members
from brimcast.models.auto.ensemble import Ensemble
from brimcast.models.auto.members import MemberModel, fit_member
from brimcast.models.auto.state import AutoState, member_data
from brimcast.models.auto.walk import random_walk
from brimcast.models.autoregression.linear import Linear, LinearModel
from brimcast.models.base import AnyModel, Model
from brimcast.models.checks import expect
from brimcast.models.contract import Draw
from brimcast.models.data import ModelData
from brimcast.models.design import Future
from brimcast.models.night import has_nights, night_reach, steps_per_day
from brimcast.models.quantile_net.model import QuantileNet, QuantileNetModel
from brimcast.models.spec import Spec
from brimcast.schema import Schema
from brimcast.series import Series
from brimcast.series.earlier import Pool
from brimcast.series.gaps import carry_forward
from brimcast.series.quality.levels import has_left_range
from brimcast.series.quality.limits import HeldLimit, find_held_limit
from brimcast.statistics.inference import Parameter

# In steps.
_MAY_GET_A_TRIAL, _USUALLY_GETS_A_TRIAL = 400, 2000


class Auto(Spec):
    """Chooses cycles and orders, and averages a few models. It needs no options."""

    usual_paths: ClassVar[int] = 2000

    type: Literal["auto"] = "auto"

    @property
    def size(self) -> int:
        return 20

    def seconds(self, length: int, covariates: int) -> float:
        # With covariates, a long series usually brings a trial, which costs as much again as the network.
        network = (
            2 * QuantileNet().seconds(length, covariates) if covariates and length >= _USUALLY_GETS_A_TRIAL else 0.0
        )
        return self.replicate_seconds(length, covariates) + network

    def chunk_seconds(self, length: int, covariates: int) -> float:
        # The frequency decides whether a series with no covariates gets a trial, so one that is long enough may.
        if length < _MAY_GET_A_TRIAL:
            return self.seconds(length, covariates)
        return self.replicate_seconds(length, covariates) + 2 * QuantileNet().seconds(length, covariates)

    def replicate_seconds(self, length: int, covariates: int) -> float:
        return 1.5e-3 + length * 5e-9 * (self.size + 4 * covariates) ** 2

    def path_seconds(self, steps: int, paths: int) -> float:
        return 5e-4 + steps * (2e-6 + 8e-8 * paths)


class Member(Schema):
    """One of the models that `auto` averages."""

    spec: Annotated[Linear | Barma | QuantileNet, Field(discriminator="type")]
    weight: float
    """Its mean over the `leads`, where there are any."""
    parameters: list[Parameter]


class AutoModel(Model[Auto, AutoState]):
    state_type = AutoState
    draws_parameters_by_default: ClassVar[bool] = True

    @classmethod
    def estimate(cls, data: ModelData, spec: Auto) -> Self:
        state, members = choose(data)
        model = cls(spec, data, state)
        model.members = members
        return model

    def refit_replicate(self, series: Series) -> Self:
        model = type(self)(self.spec, self.data_of(series), replace(self.state))
        model.members = [fit_member(model._member_data, member.spec) for member in self.members]
        store_members(model.state, model.members)
        if self.network is not None:
            model.network = self.network.refit_replicate(model._member_data.series)
            model.state.network = model.network.state
        model.state.converged = all(member.converged for member in model.members)
        return model

    def bootstrap_warnings(self) -> list[Notice]:
        if self.network is None:
            return [notices.MEMBERS_NOT_RECHOSEN]
        return [notices.MEMBERS_NOT_RECHOSEN, *self.network.bootstrap_warnings()]

    @cached_property
    def _member_data(self) -> ModelData:
        return member_data(self.data, self.state)

    @cached_property
    def members(self) -> list[MemberModel]:
        """The autoregressions."""
        data = self._member_data
        linear: list[MemberModel] = [LinearModel(spec, data, state) for spec, state in self.state.linear_members]
        return linear + [ArmaModel(spec, data, state) for spec, state in self.state.beta_members]

    @cached_property
    def network(self) -> QuantileNetModel | None:
        if self.state.network is None:
            return None
        return QuantileNetModel(QuantileNet(), self._member_data, self.state.network)

    @property
    def _every_member(self) -> list[AnyModel]:
        return [*self.members] if self.network is None else [*self.members, self.network]

    @cached_property
    def _blend(self) -> Blend:
        ensemble = None
        if self.members:
            ensemble = Ensemble(self.members, self.state.weights, widens_for_few_seasons=self.state.revision > 1)
        return Blend(ensemble, self.network, self.state.leads, self.bounds)

    def _has_left_range(self, origin: int) -> bool:
        """True if the series has left its fitted range by the origin, and no covariate has."""
        series, earlier = self._every_member[0].series, self.series.earlier
        before = None if earlier is None else earlier.fitted_range
        if not has_left_range(series.values[:origin], self.fitted_steps, before):
            return False
        ranges = {} if earlier is None else earlier.fitted_covariate_ranges
        columns = series.covariates.items()
        return not any(has_left_range(column[:origin], self.fitted_steps, ranges.get(name)) for name, column in columns)

    def _walks_from(self, origin: int) -> bool:
        """Whether a forecast from the origin is a random walk."""
        if not self._every_member:
            return True
        if not self._has_left_range(origin):
            return False
        # Storage stays at a new level. Output that follows the weather does not, and a bright noon is no new level.
        follows_weather = self.network is not None and self.state.leads[-1].network_weight >= 0.5
        return not (follows_weather or has_nights(self._member_data.series.window(0, origin), self.bounds))

    @cached_property
    def _walks(self) -> bool:
        return self._walks_from(len(self.series))

    @cached_property
    def _limit(self) -> HeldLimit | None:
        """An export limit that the readings show. Where the capacity changes, a share of it says nothing of one."""
        if self.given.capacity is not None:
            return None
        return find_held_limit(self.data.values, self.scaled.high, self.series.time_cycles, self.scaled.most)

    def check_state(self) -> None:
        state = self.state
        expect(len(state.weights) == len(self.members), "the weights")
        network_weights = [lead.network_weight for lead in state.leads]
        expect(any(network_weights) == (self.network is not None), "the network's weights")
        expect(bool(self.members) or min(network_weights, default=1) == 1, "the network's weights")
        expect(bool((np.diff([lead.step for lead in state.leads]) > 0).all()), "the leads")
        for member in self._every_member:
            expect(set(member.state.design.covariates) <= set(member.series.covariates), "a member's covariates")
            member.check_state()

    @property
    def parameters(self) -> list[Parameter]:
        return []

    @property
    def first_predicted(self) -> int:
        return max((member.first_predicted for member in self._every_member), default=self.scaled.first + 1)

    @property
    def origin(self) -> int:
        if not self._every_member:
            return super().origin
        return max(member.origin for member in self._every_member)

    @property
    def reach(self) -> int:
        return max([night_reach(self._member_data.series), *(member.reach for member in self._every_member)])

    def pools_before(self, start: int) -> dict[str, Pool]:
        return {label: pool for member in self.members for label, pool in member.pools_before(start).items()}

    @property
    def is_linked(self) -> bool:
        """The autoregressions always use a margin. It is worth a warning only where a reading touches a bound."""
        return bool(self.members) and self.data.scaled(None).margin > 0

    @property
    def covariates_in_use(self) -> set[str]:
        return set() if self._walks else {name for member in self._every_member for name in member.covariates_in_use}

    @property
    def fitted_lags(self) -> int:
        return self.members[0].fitted_lags if self.members else 0

    @property
    def details(self) -> Document:
        leads = self.state.leads
        network_weight = sum(lead.network_weight for lead in leads) / max(1, len(leads))
        weights = [(1 - network_weight) * weight for weight in self.state.weights]
        if self.network is not None:
            weights.append(network_weight)
        members = [
            Member(spec=member.spec, weight=weight, parameters=member.parameters)
            for member, weight in zip(self._every_member, weights, strict=True)
        ]
        return {"members": members, "leads": leads if leads else None}

    def draw(self, draw: Draw) -> Floats:
        walks = self._walks if draw.origin == len(self.series) else self._walks_from(draw.origin)
        if walks:
            return random_walk(self.data.values, self.bounds, draw)
        paths = self._blend.draw(draw)
        return paths if self._limit is None else np.minimum(paths, self._limit.level)

    def plug_in(self, horizon: int, future: Future) -> Floats:
        if self._walks:
            return np.full(horizon, self.data.values[self.scaled.last])
        values = self._blend.plug_in(horizon, future)
        return values if self._limit is None else np.minimum(values, self._limit.level)

    def fitted(self) -> Floats:
        if self._every_member:
            return self._blend.fitted()
        previous = carry_forward(self.data.values)[self.scaled.first : -1]
        return np.concatenate([np.full(self.first_predicted, np.nan), previous])

    def own_warnings(self) -> list[Notice]:
        state, quality = self.state, self.data.quality
        found = quality.stuck_meter_warnings()
        if state.revision > 1:
            found += quality.stuck_earlier_warnings()
        if self.network is None:
            # The network has mass on the bounds, and learns how long a series stays there.
            found += quality.run_at_bound_warnings()
        if self.scaled.is_constant:
            found.append(notices.CONSTANT_SERIES)
        elif not self._every_member:
            found.append(notices.no_members(state.readings))
        elif self._walks:
            found.append(notices.LEFT_ITS_RANGE)
        else:
            found += notices.history_warnings(state, self._blend)
            if self._limit is not None:
                found.append(notices.held_limit(self.series, self._limit, self.scaled.most))
            if (self.network is not None or steps_per_day(self.series)) and self._has_left_range(len(self.series)):
                found.append(notices.OUTSIDE_FITTED_RANGE)
        if self.network is not None:
            found += self.network.covariate_warnings()
        return found + notices.choice_warnings(self.series, state)
