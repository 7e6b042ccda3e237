"""The autoregressive members: their specs, their fits, and which of them are worth averaging."""

from typing import NamedTuple

import numpy as np

from brimcast.errors import InputError
from brimcast.models.arma.model import ArmaModel
from brimcast.models.arma.spec import ArmaSpec, Barma, VaryingPrecision
from brimcast.models.auto.orders import Orders
from brimcast.models.autoregression.linear import Linear, LinearModel
from brimcast.models.data import ModelData
from brimcast.models.night import steps_per_day
from brimcast.series.scaling import DEFAULT_MARGIN
from brimcast.statistics.roots import outgrows

MemberSpec = Linear | Barma
MemberModel = LinearModel | ArmaModel

_AVERAGES = (7, 14, 30, 90)
# A term that reaches back so many steps needs this many times as many readings.
_READINGS_PER_LAG = 20
_READINGS_FOR_VARYING_PRECISION = 36
_MONTHS = 12
# A member whose errors are this many times the best one's has the wrong form for the series.
_WORST_RELATIVE_ERROR = 1.25
# A trend can look slightly explosive. A member may not grow by more than this factor over the length of the series.
_MOST_GROWTH = 20.0


class Members(NamedTuple):
    models: list[MemberModel]
    # They sum to 1.
    weights: list[float]
    # The label of each of the others, with the reason.
    left_out: list[str]


def _specs_for(data: ModelData, orders: Orders) -> list[tuple[MemberSpec, float]]:
    """Each member with its weight. The first is the best alone on most series, so it counts twice."""
    series = data.series
    cycle = series.main_cycle
    period = series.cycles[cycle] if cycle is not None and cycle in orders.harmonics else None
    has_seasons = period is not None and period >= 4 and orders.readings >= 3 * period
    has_coarse_steps = period is not None and period <= _MONTHS

    averages: tuple[int, ...] = ()
    if not has_coarse_steps:
        # Fine steps need memory of weeks and months, which averages give at one coefficient each.
        averages = tuple(count for count in _AVERAGES if orders.readings >= _READINGS_PER_LAG * count)
    extra_lags: tuple[int, ...] = ()
    day = steps_per_day(series)
    if period and day and orders.readings >= _READINGS_PER_LAG * day:
        # The sun and the dew of yesterday tell more of today's than a fixed daily profile does.
        extra_lags = (day, day + 1, day + 2)
    # The fit must not forget a long cycle before it comes round again.
    longest_period = max((series.cycles[name] for name in orders.harmonics), default=0.0)
    half_life = max(8 * (_MONTHS if period is None else period), len(series) / 8, longest_period)

    reverting = Linear(
        lags=orders.lags,
        harmonics=orders.harmonics,
        margin=DEFAULT_MARGIN,
        averages=averages,
        extra_lags=extra_lags,
        covariate_lags=orders.covariate_lags if series.covariates else 0,
        seasonal_memory=has_seasons,
        # On finer steps, one step's change is mostly noise.
        varying_momentum=has_seasons and has_coarse_steps and orders.lags > 1,
        seasonal_spread=has_seasons,
        half_life=half_life,
        robust=True,
    )
    unlinked = reverting.model_copy(update={"link": "identity", "margin": None})
    if period and has_seasons and has_coarse_steps and orders.lags < period:
        # The wandering level is measured by the mean of the last cycle.
        averages += (round(period),)
    wandering = reverting.model_copy(
        update={"unit_root": True, "seasonal_memory": False, "half_life": half_life / 2, "averages": averages}
    )
    specs: list[tuple[MemberSpec, float]] = [(reverting, 2.0), (unlinked, 1.0), (wandering, 1.0)]

    # The beta member has no robust fit, and one jump can rule it.
    if not len(data.quality.jumps):
        precision = VaryingPrecision() if orders.readings >= _READINGS_FOR_VARYING_PRECISION else None
        beta = Barma(ar=orders.lags, harmonics=orders.harmonics, margin=DEFAULT_MARGIN, varying_precision=precision)
        specs.append((beta, 1.0))
    return specs


def member_specs(data: ModelData, orders: Orders) -> list[tuple[MemberSpec, float]]:
    """Each member with its weight. A season that was seen only once or twice is shrunk by a member without it."""
    specs = _specs_for(data, orders)
    if not orders.season_shares:
        return specs
    trusted = {name: count for name, count in orders.harmonics.items() if name not in orders.season_shares}
    unseasoned, _ = _specs_for(data, orders._replace(harmonics=trusted))[0]
    share = min(orders.season_shares.values())
    specs.append((unseasoned, sum(weight for _, weight in specs) * (1 - share) / share))
    # A stored model lists its linear members first, and the weights must keep to that order.
    return sorted(specs, key=lambda entry: not isinstance(entry[0], Linear))


def fit_member(data: ModelData, spec: Linear | ArmaSpec) -> MemberModel:
    if isinstance(spec, Linear):
        return LinearModel.estimate(data, spec)
    return ArmaModel.estimate(data, spec, tests_precision=False)


def _fault_of(member: MemberModel) -> str | None:
    """Why a fitted member cannot be used, or None."""
    if not member.converged:
        return "did not converge"
    if not member.has_standard_errors:
        return "not pinned down by the data"
    return "explosive" if outgrows(member.ar_coefficients, _MOST_GROWTH ** (1 / len(member.series))) else None


def _error_sizes(data: ModelData, members: list[MemberModel]) -> list[float]:
    """The root sum of squared errors of each member, on the steps that all can predict and that are not jumps."""
    errors = data.values - np.array([member.fitted() for member in members])
    is_shared = ~np.isnan(errors).any(axis=0)
    is_shared[data.quality.jumps] = False
    return np.sqrt((errors[:, is_shared] ** 2).sum(axis=1)).tolist()


def fit_members(data: ModelData, specs: list[tuple[MemberSpec, float]]) -> Members:
    """Fit each spec, and leave out those that fail, are explosive, or fit much worse than the best."""
    sound: list[tuple[MemberModel, float]] = []
    left_out: list[str] = []
    # The last member needs the most memory, so it is fitted before the others hold any.
    for spec, weight in reversed(specs):
        try:
            member = fit_member(data, spec)
            fault = _fault_of(member)
        except InputError as error:
            fault = error.code.replace("_", " ")
        if fault:
            left_out.insert(0, f"{spec.label} ({fault})")
        else:
            sound.insert(0, (member, weight))
    if not sound:
        return Members([], [], left_out)

    error_sizes = _error_sizes(data, [member for member, _ in sound])
    kept = []
    for (member, weight), error_size in zip(sound, error_sizes, strict=True):
        if error_size > _WORST_RELATIVE_ERROR * min(error_sizes):
            left_out.append(f"{member.spec.label} (fits much worse)")
        else:
            kept.append((member, weight))
    total = sum(weight for _, weight in kept)
    return Members([member for member, _ in kept], [weight / total for _, weight in kept], left_out)
