"""The members' forecasts as one."""

from dataclasses import dataclass

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.sorting import sort_rows
from brimcast.models.arma import ArmaModel
from brimcast.models.auto.choice import daily_period
from brimcast.models.auto.resting import resting_values
from brimcast.models.autoregression.linear import LinearModel
from brimcast.models.base import Draw
from brimcast.models.design import Future
from brimcast.series.gaps import bridge_gaps
from brimcast.series.quality.jumps import level_shifts, levelled

MemberModel = LinearModel | ArmaModel

# The widening grows for one cycle, or for this many steps where that is shorter.
_WIDENING_STEPS = 12


@dataclass(frozen=True)
class Average:
    """The members share one series, and there is at least one."""

    members: list[MemberModel]
    weights: list[float]

    @property
    def usable_readings(self) -> int:
        """Gaps can leave a fit far fewer than the series has."""
        first = self.members[0]
        return first.state.terms if isinstance(first, LinearModel) else first.state.readings

    def fitted(self) -> Floats:
        return np.average([member.fitted() for member in self.members], axis=0, weights=self.weights)

    def draw(self, draw: Draw) -> Floats:
        quantiles, order = np.zeros((draw.stop - draw.origin, draw.paths)), None
        for index, (member, weight) in enumerate(zip(self.members, self.weights, strict=True)):
            # Members do not see the repeats of a stuck meter, so they set out from before them.
            origin = min(draw.origin, member.origin)
            paths = _setting_out(member, origin).draw(draw._replace(origin=origin, seed=draw.seed + index))
            ordered, own_order = sort_rows(paths[draw.origin - origin :])
            order = own_order if order is None else order
            quantiles += weight * ordered
        if draw.parameter_uncertainty:
            quantiles = self._widened(quantiles)
        # Strung into paths by the first member's ranks, so that dry spells stay together.
        paths = np.empty_like(quantiles)
        np.put_along_axis(paths, np.asarray(order), quantiles, axis=1)
        return self._held(paths, draw.origin)

    def extend(self, horizon: int, future: Future) -> Floats:
        each = [_setting_out(member, member.origin).extend(horizon, future) for member in self.members]
        return self._held(np.dot(self.weights, each), len(self.members[0].series))

    def _widened(self, quantiles: Floats) -> Floats:
        """A short series holds few spans as long as the forecast, so its own errors understate those to come."""
        first = self.members[0]
        steps = np.minimum(np.arange(1, len(quantiles) + 1), max(first.series.main_period, _WIDENING_STEPS))
        factors = 1 + steps / max(1.0, self.usable_readings - first.parameter_count)
        middle = quantiles[:, [quantiles.shape[1] // 2]]
        return middle + (quantiles - middle) * factors[:, None]

    def _held(self, values: Floats, origin: int) -> Floats:
        """Inside the bounds, and on one at the steps that rest there."""
        series, bounds = self.members[0].series, self.members[0].bounds
        if period := daily_period(series):
            resting = resting_values(series.values[:origin], period, bounds, len(values))
            values.T[..., ~np.isnan(resting)] = resting[~np.isnan(resting)]
        return np.clip(values, *bounds, out=values)


def _setting_out(member: MemberModel, origin: int) -> MemberModel:
    """The beta member would take a gap or a jump before the origin for momentum. It gets what the others see."""
    if isinstance(member, LinearModel):
        return member
    values, recent = member.series.values, slice(origin - member.spec.memory, origin)
    if not (np.isnan(values[recent]).any() or np.isin(member.jumps, range(recent.start + 1, origin)).any()):
        return member
    smoothed, shifts = values.copy(), level_shifts(values, member.jumps)
    smoothed[recent] = np.clip(levelled(bridge_gaps(values)[recent], shifts[recent]), *member.bounds)
    return member.advance(member.series.replace(smoothed))
