"""The members' forecasts as one."""

import math
from dataclasses import dataclass

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.averaging import average_quantiles
from brimcast.kernels.sorting import sort_in_place, sort_rows
from brimcast.models.auto.members import MemberModel
from brimcast.models.autoregression.linear import LinearModel
from brimcast.models.contract import Draw
from brimcast.models.design import Future
from brimcast.models.night import night_values, steps_per_day
from brimcast.series.gaps import bridge_gaps
from brimcast.series.quality.jumps import at_latest_level, level_shifts

# The widening of a short series' forecast grows for one cycle, or for this many steps if that is longer.
_WIDENING_STEPS = 12
_FEWEST_OTHER_PATHS = 384
# A wet or dry spell lasts about this share of the cycle, and at least this many steps.
_SPELL, _SHORTEST_SPELL = 0.25, 6


@dataclass(frozen=True)
class Ensemble:
    """A weighted average of quantiles. The members share one series, and there is at least one."""

    members: list[MemberModel]
    weights: list[float]
    widens_for_few_seasons: bool = True

    @property
    def usable_readings(self) -> int:
        """The readings that the first member was fitted to. Gaps can leave it far fewer than the series has."""
        first = self.members[0]
        return first.state.terms if isinstance(first, LinearModel) else first.state.readings

    def fitted(self) -> Floats:
        return np.dot(self.weights, [member.fitted() for member in self.members])

    def draw(self, draw: Draw) -> Floats:
        if draw.is_replicate:
            # An average of single paths would be calmer than any member says that the series is.
            chosen = np.random.default_rng([draw.seed, 2]).choice(len(self.members), p=self.weights)
            return self._with_nights(_member_paths(self.members[chosen], draw), draw.origin)

        steps = draw.stop - draw.origin
        # The first member's ranks string the quantiles into paths, so that dry spells stay together.
        paths, order = sort_rows(_member_paths(self.members[0], draw))
        other_count = self._other_count(draw.paths)
        others = np.empty((len(self.members) - 1, steps, other_count))
        for index, member in enumerate(self.members[1:]):
            others[index] = _member_paths(member, draw._replace(paths=other_count, seed=draw.seed + 1 + index))
        sort_in_place(others.reshape(-1, other_count))
        weights = np.array(self.weights).repeat(steps).reshape(-1, steps)
        factors = self._widening(steps) if draw.parameter_uncertainty else np.ones(steps)
        average_quantiles(paths, order, others, weights, factors, *self.members[0].bounds)
        return self._with_nights(paths, draw.origin)

    def _other_count(self, paths: int) -> int:
        """How many paths each member but the first draws.

        Their errors average out, so with this many a quantile is no noisier than it is in `paths` draws of one model.
        """
        first, *others = self.weights
        share = sum(weight**2 for weight in others) / (1 - first**2) if others else 1.0
        return min(paths, max(_FEWEST_OTHER_PATHS, math.ceil(share * paths)))

    def plug_in(self, horizon: int, future: Future) -> Floats:
        first = self.members[0]
        each = [_without_false_momentum(member, member.origin).plug_in(horizon, future) for member in self.members]
        return self._with_nights(np.clip(np.dot(self.weights, each), *first.bounds), len(first.series))

    def _widening(self, steps: int) -> Floats:
        """The factor on each step's spread that allows for a short series."""
        # A short series has few stretches as long as the forecast, so its residuals understate the errors to come.
        first = self.members[0]
        leads = np.minimum(np.arange(1, steps + 1), max(first.series.main_period, _WIDENING_STEPS))
        factors = 1 + leads / max(1.0, self.usable_readings - first.parameter_count)
        period = max((season.length for season in first.state.design.seasons), default=0.0)
        if not (self.widens_for_few_seasons and period):
            return factors
        # A season seen k times is the mean of k spells, which adds 1/k to the variance and hides as much of it.
        earlier = first.series.earlier
        cycles = (first.state.length - (first.scaled.first if earlier is None else earlier.first_reading)) / period
        shares_of_a_spell = np.minimum(np.arange(1, steps + 1) / max(_SPELL * period, _SHORTEST_SPELL), 1.0)
        return np.maximum(factors, 1 + shares_of_a_spell / max(cycles, 1.0))

    def _with_nights(self, values: Floats, origin: int) -> Floats:
        """The values from the origin on, with each step of the night put on its bound."""
        first = self.members[0]
        period = steps_per_day(first.series)
        if period:
            night = night_values(first.series.values[:origin], period, first.bounds, len(values))
            is_night = ~np.isnan(night)
            # A step has one value in a plug-in forecast, and a row of them in paths.
            values.reshape(len(values), -1)[is_night] = night[is_night, None]
        return values


def _member_paths(member: MemberModel, draw: Draw) -> Floats:
    # Members do not see the repeats of a stuck meter, so they set out from before them.
    origin = min(draw.origin, member.origin)
    paths = _without_false_momentum(member, origin).draw(draw._replace(origin=origin))
    return paths[draw.origin - origin :]


def _without_false_momentum(member: MemberModel, origin: int) -> MemberModel:
    """The member, with any gap or jump just before the origin smoothed as the linear members smooth it."""
    if isinstance(member, LinearModel):
        return member
    values = member.series.values
    jumps = member.data.quality.jumps
    recent = slice(origin - member.spec.memory, origin)
    has_jump = any(recent.start < step < origin for step in jumps.tolist())
    if not (has_jump or np.isnan(values[recent]).any()):
        return member
    smoothed = values.copy()
    levelled = at_latest_level(bridge_gaps(values)[recent], level_shifts(values, jumps)[recent])
    smoothed[recent] = np.clip(levelled, *member.bounds)
    return member.advance(member.series.replace(smoothed))
