"""Fitting the members, and keeping those worth averaging."""

import math
from typing import NamedTuple

import numpy as np

from brimcast.errors import InputError
from brimcast.models.arma import ArmaModel, Barma
from brimcast.models.auto.average import MemberModel
from brimcast.models.autoregression.linear import Linear, LinearModel
from brimcast.series import Series
from brimcast.statistics.accuracy import mean_of_known
from brimcast.statistics.roots import outgrows

# A member whose errors are this many times the best one's has the wrong form for the series.
_WORST_RELATIVE_ERROR = 1.25
# A trend can look slightly explosive. A member may not grow by more than this factor over the length of the series.
_MOST_GROWTH = 20.0


class Team(NamedTuple):
    members: list[MemberModel]
    weights: list[float]
    # Each of the others, with the reason.
    left_out: list[str]


def _fault_of(member: MemberModel) -> str | None:
    if not member.converged:
        return "did not converge"
    if all(parameter.std_error is None for parameter in member.parameters):
        return "not pinned down by the data"
    ar = member.ar_coefficients if isinstance(member, LinearModel) else member.lag_coefficients[0]
    return "explosive" if outgrows(ar, _MOST_GROWTH ** (1 / len(member.series))) else None


def fit_members(series: Series, specs: list[tuple[Linear | Barma, float]]) -> Team:
    sound: list[tuple[MemberModel, float]] = []
    left_out = []
    for spec, weight in specs:
        try:
            member = (
                LinearModel.estimate(series, spec) if isinstance(spec, Linear) else ArmaModel.estimate(series, spec)
            )
            fault = _fault_of(member)
        except InputError as error:
            fault = error.code.replace("_", " ")
        if fault:
            left_out.append(f"{spec.label} ({fault})")
        else:
            sound.append((member, weight))
    if not sound:
        return Team([], [], left_out)

    misses = np.array([series.values - member.fitted() for member, _ in sound])
    # On the steps that all can predict, and without the jumps, which none can.
    shared = ~np.isnan(misses).any(axis=0)
    shared[sound[0][0].jumps] = False
    errors = [math.sqrt(mean_of_known(row[shared] ** 2) or 0.0) for row in misses]
    kept = []
    for (member, weight), error_size in zip(sound, errors, strict=True):
        if error_size > _WORST_RELATIVE_ERROR * min(errors):
            left_out.append(f"{member.spec.label} (fits much worse)")
        else:
            kept.append((member, weight))
    total = sum(weight for _, weight in kept)
    return Team([member for member, _ in kept], [weight / total for _, weight in kept], left_out)
