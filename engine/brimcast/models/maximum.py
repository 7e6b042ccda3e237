"""The maximum of one sample's likelihood, with any held parameters at their values."""

import math
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Flags, Floats, Integers
from brimcast.errors import InputError
from brimcast.kernels.arma.fitting import fit_many
from brimcast.kernels.arma.layout import Structure, positions_of
from brimcast.kernels.families import INFLATED_BETA
from brimcast.models.sample import Sample
from brimcast.models.spec import Spec
from brimcast.statistics.roots import largest_inverse_root

# In squared standard errors: estimates stop within 0.0001 of a standard error of the maximum.
TOLERANCE = 1e-8
# What the kernels take in place of an absent argument.
NO_START = np.empty(0)
NO_RESIDUALS = -1
# A start's inverse MA roots lie within this.
_INVERTIBLE = 0.999
_MOST_SEARCH_STEPS = 500
# Past this degree, a search through the roots takes seconds.
_LARGEST_SEARCHED_DEGREE = 60


class Maximum(NamedTuple):
    """The information is the expected one. It and the score cover the held parameters too."""

    estimates: Floats
    log_likelihood: float
    converged: bool
    information: Floats
    score: Floats


def free_parameters(structure: Structure) -> Flags:
    return np.isnan(structure.held) if len(structure.held) else np.ones(positions_of(structure).end, bool)


def find_maximum(sample: Sample, start: Floats = NO_START) -> Maximum:
    """Climb from `start`, and from least squares if there is none or it fails."""
    structure = sample.structure
    found = _climb(sample, start)
    if found.log_likelihood == -math.inf and len(structure.held) and structure.family != INFLATED_BETA:
        # A start has zeros for the free MA coefficients, and beside the held ones those may not be invertible.
        invertible = structure._replace(held=_held_invertible(structure))
        found = _climb(sample, _climb(sample._replace(structure=invertible), NO_START).estimates)
    return found


def _climb(sample: Sample, start: Floats) -> Maximum:
    structure, log_odds, regressors, offsets, _ = sample
    estimates, log_likelihoods, converged, information, scores, _ = fit_many(
        structure, log_odds, regressors, offsets, start, TOLERANCE, NO_RESIDUALS
    )
    return Maximum(estimates[0], log_likelihoods.item(), converged.item(), information[0], scores[0])


def _held_invertible(structure: Structure) -> Floats:
    """The held values, with the free MA coefficients held too, where they make the MA side invertible."""
    held, at = structure.held.copy(), positions_of(structure)
    for lags, first in ((structure.ma.lags, at.ma), (structure.ma.seasonal_lags, at.seasonal_ma)):
        held[first : first + len(lags)] = _completed(lags, held[first : first + len(lags)])
    return held


def _completed(lags: Integers, held: Floats) -> Floats:
    """The coefficients of one MA factor, with those that are free chosen to make it invertible."""
    # scipy.optimize is slow to import, and few fits come here.
    from scipy.optimize import minimize

    is_free, coefficients = np.isnan(held), np.nan_to_num(held)

    def radius(free: Floats) -> float:
        coefficients[is_free] = free
        return largest_inverse_root(lags.tolist(), coefficients)

    free = np.zeros(is_free.sum())
    if len(free) and lags[-1] <= _LARGEST_SEARCHED_DEGREE and radius(free) > _INVERTIBLE:
        options = {"initial_simplex": np.vstack([free, np.eye(len(free)) / 2]), "maxfev": _MOST_SEARCH_STEPS}
        free = minimize(radius, free, method="Nelder-Mead", options=options).x
    if radius(free) >= 1:
        raise InputError(
            "not_invertible",
            "No invertible MA part was found with the given MA coefficients, and only such a one can be fitted."
            " Give smaller ones.",
            "/model/fixed",
        )
    return coefficients


def require_maximum(log_likelihood: float, information: Floats, spec: Spec) -> None:
    """Raise InputError unless the fit ended at a finite likelihood."""
    if math.isfinite(log_likelihood) and math.isfinite(information.sum()):
        return
    cause = 'It may be nearly constant or exactly periodic: use {"type": "auto"}.'
    if getattr(spec, "fixed", None):
        cause = "The fixed values may be too far from what it shows: free them."
    raise InputError("cannot_fit", f"{spec.label} has no finite likelihood for this series. {cause}", "/model")
