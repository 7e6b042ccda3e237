"""The autoregressions and the network as one forecast, with weights and a spread that change with the lead."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from brimcast.arrays import Flags, Floats
from brimcast.kernels.averaging import average_quantiles
from brimcast.kernels.sorting import sort_in_place, sort_rows
from brimcast.models.auto.ensemble import Ensemble
from brimcast.models.contract import Draw
from brimcast.models.design import Future
from brimcast.models.quantile_net.model import QuantileNetModel
from brimcast.schema import Schema


class Lead(Schema):
    """What held-out readings showed at about so many steps ahead."""

    step: Annotated[float, Field(ge=1, le=1e6)]
    network_weight: Annotated[float, Field(ge=0, le=1)]
    """The weight of `quantile_net`. The autoregressions share the rest."""
    spread_factor: Annotated[float, Field(ge=0.1, le=10)]
    """The forecast's spread about its median is multiplied by this."""


@dataclass(frozen=True)
class Blend:
    """It has an ensemble, a network or both. With no leads, it is the ensemble as it is."""

    ensemble: Ensemble | None
    network: QuantileNetModel | None
    leads: list[Lead]
    bounds: tuple[float, float]

    def _by_step(self, at_leads: list[float], steps: int) -> Floats:
        """Values at the leads, as one for each step ahead. Past the last lead, its value holds."""
        return np.interp(np.arange(1, steps + 1), [lead.step for lead in self.leads], at_leads)

    def _network_weights(self, steps: int) -> Floats:
        return self._by_step([lead.network_weight for lead in self.leads], steps)

    def fitted(self) -> Floats:
        if self.network is None:
            return self._ensemble.fitted()
        weight = self.leads[0].network_weight
        from_network = self.network.fitted()
        if weight == 1:
            return from_network
        # After a gap, only the network has a prediction.
        from_ensemble = self._ensemble.fitted()
        return np.where(np.isnan(from_ensemble), from_network, weight * from_network + (1 - weight) * from_ensemble)

    def plug_in(self, horizon: int, future: Future) -> Floats:
        if self.network is None:
            return self._ensemble.plug_in(horizon, future)
        from_network = self.network.plug_in(horizon, future)
        if self.ensemble is None:
            return from_network
        excess = self.ensemble.plug_in(horizon, future) - from_network
        return np.clip(from_network + (1 - self._network_weights(horizon)) * excess, *self.bounds)

    def draw(self, draw: Draw) -> Floats:
        if not self.leads:
            return self._ensemble.draw(draw)
        if draw.is_replicate:
            return self._draw_replicate(draw)
        steps = draw.stop - draw.origin
        factors = self._by_step([lead.spread_factor for lead in self.leads], steps)
        if self.network is None:
            paths, own_weights = self._ensemble.draw(draw), np.ones(steps)
        else:
            paths, own_weights = self.network.draw(draw), self._network_weights(steps)

        # Past the last step that is mixed or rescaled, those paths stand as they are.
        mixed_steps = _steps_until_last(own_weights < 1)
        changed_steps = max(mixed_steps, _steps_until_last(factors != 1))
        if not changed_steps:
            return paths
        changed, order = sort_rows(paths[:changed_steps])
        from_ensemble = np.zeros_like(changed)
        if mixed_steps:
            from_ensemble[:mixed_steps] = self._ensemble.draw(draw._replace(stop=draw.origin + mixed_steps))
            sort_in_place(from_ensemble[:mixed_steps])
        weights = np.array([own_weights[:changed_steps], 1 - own_weights[:changed_steps]])
        average_quantiles(changed, order, from_ensemble[None], weights, factors[:changed_steps], *self.bounds)
        paths[:changed_steps] = changed
        return paths

    def _draw_replicate(self, draw: Draw) -> Floats:
        """A series from one side alone, chosen by its weight at the first step."""
        chance = np.random.default_rng([draw.seed, 3]).random()
        if self.network is not None and chance < self.leads[0].network_weight:
            return self.network.draw(draw)
        return self._ensemble.draw(draw)

    @property
    def _ensemble(self) -> Ensemble:
        """The ensemble, where a weight below 1 or the lack of a network has shown that there is one."""
        assert self.ensemble is not None
        return self.ensemble


def _steps_until_last(flags: Flags) -> int:
    return int(np.flatnonzero(flags).max(initial=-1)) + 1
