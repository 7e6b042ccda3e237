"""From the parameters to the coefficient of each lag, by multiplying out φ(B)Φ(B^S) and θ(B)Θ(B^S)(1 − B)^−d."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.arma.layout import Positions, Structure, largest, positions
from brimcast.kernels.arma.long_sums import SPARE_LAGS, reverse
from brimcast.kernels.compiler import codes, inline, kernel
from brimcast.kernels.vectors import fill

# The rows of a workspace's polynomials. The first two also name a side.
AR, MA, MA_BACKWARDS, DERIVATIVE, DERIVATIVE_BACKWARDS, LAGGED_SUMS, PENDING, POLYNOMIAL_ROWS = codes(8)
# In place of a parameter to differentiate by.
(NOTHING,) = codes(1, first=-1)


@inline
def polynomial_width(structure: Structure) -> int:
    return 1 + max(largest(structure.ar.terms), largest(structure.ma.terms)) + SPARE_LAGS


@inline
def side_of(at: Positions, parameter: int) -> int:
    """The side that a lag's parameter, or d, belongs to."""
    return AR if parameter < at.ma or at.seasonal_ar <= parameter < at.seasonal_ma else MA


@inline
def is_product(structure: Structure, side: int) -> bool:
    """Whether the side has a seasonal or a fractional factor. If not, its parameters are its coefficients."""
    if side == AR:
        return len(structure.ar.seasonal_lags) > 0
    return len(structure.ma.seasonal_lags) + structure.long_memory > 0


@inline
def _fill_fractional(d: float, derivatives: int, out: Floats) -> None:
    """(1 − B)^−d, or its first or second derivative by d. These recursions hold at d = 0 too, as digammas do not."""
    weight, slope, bend = 1.0, 0.0, 0.0
    for k in range(len(out)):
        out[k] = (weight, slope, bend)[derivatives]
        share = 1.0 / (k + 1)
        ratio = (k + d) * share
        weight, slope, bend = weight * ratio, slope * ratio + weight * share, bend * ratio + 2.0 * slope * share


@kernel
def multiply_out(
    structure: Structure, parameters: Floats, side: int, by: int, and_by: int, coefficients: Floats
) -> None:
    """Fill in each lag's coefficient on a side, differentiated by up to two of that side's parameters."""
    at = positions(structure)
    polynomial = structure.ar if side == AR else structure.ma
    out = coefficients[: 1 + largest(polynomial.terms)]
    # The AR factors are 1 − Σφ B^i, and the coefficients of the lags are those of minus their product.
    sign = -1.0 if side == AR else 1.0
    fill(coefficients, 0.0)
    out[0] = sign
    if side == MA and structure.long_memory:
        _fill_fractional(parameters[at.d], (by == at.d) + (and_by == at.d), out)

    regular = (polynomial.lags, at.ar if side == AR else at.ma, np.int64(1))
    seasonal = (polynomial.seasonal_lags, at.seasonal_ar if side == AR else at.seasonal_ma, structure.period)
    for lags, first, stride in (regular, seasonal):
        has_first, has_second = first <= by < first + len(lags), first <= and_by < first + len(lags)
        if has_first and has_second:
            # A factor is linear in its own parameters.
            fill(out, 0.0)
        elif has_first or has_second:
            shift = stride * lags[(by if has_first else and_by) - first]
            for k in range(len(out) - 1, -1, -1):
                out[k] = sign * out[k - shift] if k >= shift else 0.0
        elif len(lags):
            # From the top down, so that each sum reads coefficients from before this factor.
            for k in range(len(out) - 1, 0, -1):
                for j, lag in enumerate(lags):
                    if stride * lag <= k:
                        out[k] += sign * parameters[first + j] * out[k - stride * lag]


@kernel
def expand(structure: Structure, parameters: Floats, polynomials: Floats) -> None:
    """Fill the rows AR and MA, and with long memory MA_BACKWARDS."""
    at = positions(structure)
    for side in range(MA + 1):
        if is_product(structure, side):
            multiply_out(structure, parameters, side, NOTHING, NOTHING, polynomials[side])
        else:
            lags, first = (structure.ar.lags, at.ar) if side == AR else (structure.ma.lags, at.ma)
            for j, lag in enumerate(lags):
                polynomials[side, lag] = parameters[first + j]
    if structure.long_memory:
        reverse(polynomials[MA], polynomials[MA_BACKWARDS])


@inline
def has_ma_effect(structure: Structure, polynomials: Floats) -> bool:
    """False where every MA coefficient is zero, as at the start of a fit."""
    count = 0
    for lag in structure.ma.terms:
        count += polynomials[MA, lag] != 0.0
    return count > 0
