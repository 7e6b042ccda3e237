"""Wald inference, and draws from the sampling distribution of the estimates."""

import math

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.errors import Notice
from brimcast.kernels.cholesky import inverse_root
from brimcast.kernels.sampling import mirrored_normals
from brimcast.schema import Schema

_Z_95 = 1.959963984540054
_PARAMETER_DRAWS = 512
_SAFE_INFLATION = 1e8


class Parameter(Schema):
    """An estimate with its Wald test against zero and its 95% interval. These are null where they mean nothing."""

    name: str
    estimate: float
    std_error: float | None = None
    z: float | None = None
    p_value: float | None = None
    lower: float | None = None
    upper: float | None = None


def wald(name: str, estimate: float, std_error: float = math.nan, reach: float = _Z_95) -> Parameter:
    """The estimate with its test and interval, or alone where the standard error is not usable.

    The interval has `reach` standard errors on each side.
    """
    if not 1e-200 < std_error < 1e200:
        return Parameter(name=name, estimate=estimate)
    z = estimate / std_error
    half_width = reach * std_error
    p_value = math.erfc(abs(z) / math.sqrt(2))
    return Parameter(
        name=name,
        estimate=estimate,
        std_error=std_error,
        z=z,
        p_value=p_value,
        lower=estimate - half_width,
        upper=estimate + half_width,
    )


def covariance_root(information: Floats) -> Floats | None:
    """R such that R R' is the inverse of the information, or None where that is singular."""
    root, inflation = inverse_root(np.ascontiguousarray(information))
    if inflation < _SAFE_INFLATION:
        return root
    # Only the eigenvalues tell a nearly singular matrix from a singular one.
    diagonal = np.diagonal(information)
    if not (np.isfinite(information).all() and (diagonal > 0).all()):
        return None
    # Parameters differ in size by many orders, so judge the correlations.
    sizes = np.sqrt(diagonal)
    eigenvalues, vectors = np.linalg.eigh(information / sizes / sizes[:, None])
    if eigenvalues[0] < 1e-14:
        return None
    # The symmetric root does not depend on the signs that the eigenvectors happen to have.
    return (vectors / np.sqrt(eigenvalues)) @ vectors.T / sizes[:, None]


def covariance_root_among(information: Floats, is_free: Flags) -> Floats | None:
    """The same where only some parameters are estimated. The others have rows and columns of zeros."""
    among = np.ix_(is_free, is_free)
    of_free = covariance_root(information[among]) if is_free.any() else information[among]
    if of_free is None:
        return None
    root = np.zeros_like(information)
    root[among] = of_free
    return root


def standard_errors(root: Floats | None, count: int) -> Floats:
    """The standard errors from a `covariance_root`, or `count` NaNs where there is none."""
    return np.full(count, np.nan) if root is None else np.sqrt((root**2).sum(axis=1))


def draw_parameters(estimates: Floats, root: Floats | None, seed: int) -> Floats:
    """One draw a row, in mirrored pairs so that they centre on the estimates."""
    if root is None:
        return estimates[None]
    return mirrored_normals(estimates, np.ascontiguousarray(root), _PARAMETER_DRAWS // 2, seed)


NO_STANDARD_ERRORS = Notice(
    code="singular_information",
    message=(
        "The data do not pin down every parameter, so there are no standard errors and forecasts leave out"
        " parameter uncertainty. Use a smaller model."
    ),
)
