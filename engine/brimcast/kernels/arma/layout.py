"""What the ARMA kernels pass to each other: the model's structure, and tables with one column per step."""

from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.kernels.compiler import codes, inline
from brimcast.kernels.families import INFLATED_BETA
from brimcast.kernels.links import IDENTITY

# A constant dispersion is estimated as its logarithm. A varying one has an intercept, a slope and its regressors.
CONSTANT, VARYING_LOG, VARYING_IDENTITY, VARYING_SQRT = range(4)
PRECISION_LINK_CODES = {"log": VARYING_LOG, "identity": VARYING_IDENTITY, "sqrt": VARYING_SQRT}
LARGEST_DISPERSION = 1e12


class Polynomial(NamedTuple):
    """The lags of the AR side or of the MA side, each list rising."""

    # Those with a parameter. The seasonal ones count periods.
    lags: Integers
    seasonal_lags: Integers
    # Those with a coefficient, once the factors are multiplied out. With long memory, all from 1 to the truncation.
    terms: Integers


NOTHING_HELD = np.empty(0)


class Structure(NamedTuple):
    """A model's form, without the values of its estimates."""

    family: int
    link: int
    precision_link: int
    quantile: float
    # 1 where the model has an intercept, and otherwise 0.
    intercepts: int
    # How many rows of the regressors are the mean's. Those of a varying precision follow them.
    regressors: int
    ar: Polynomial
    ma: Polynomial
    # The values fed back into the recursion are held between these.
    guard_low: float
    guard_high: float
    # Outside the fitted sample, a varying precision is held above this.
    least_precision: float
    # The first step that the recursion predicts, and the first that the likelihood counts.
    start: int
    first_counted: int
    # The steps in a seasonal period.
    period: int = 0
    precision_regressors: int = 0
    # Each is 1 where the model has that parameter, and otherwise 0. An inflation is estimated as its log odds.
    long_memory: int = 0
    inflation_zero: int = 0
    inflation_one: int = 0
    # For each parameter the value that a fit must keep, or NaN where it is free. Empty where all are free.
    held: Floats = NOTHING_HELD


class Positions(NamedTuple):
    """Where each group of parameters begins, and how many parameters there are."""

    ar: int
    ma: int
    seasonal_ar: int
    seasonal_ma: int
    d: int
    dispersion: int
    inflation: int
    end: int


class Workspace(NamedTuple):
    """The arrays that one fit works in."""

    # These have a column per step. The rows of `table` are named below.
    table: Floats
    # One row per parameter: the derivative of the predictor that it acts through.
    jacobian: Floats
    regressors: Floats
    # A column per lag, from 0. Its rows are named in `polynomials`.
    polynomials: Floats


# Rows 0 to 3 of a table belong to `links.invert_link`. These hold the data:
LOG_ODDS = 4
LOG_Y = 5
LOG_COMPLEMENT = 6  # log(1 − y)
LINKED = 7  # the reading as it is fed back: g(y), or y in the inflated family
OBSERVED = 8  # 0 at a gap that the recursion must fill, and otherwise 1
COUNTED = 9  # 1 where the likelihood counts the step, and otherwise 0
SPREAD = 10  # y(1 − y) of the step before
OFFSET = 11
# These hold the recursion:
PREDICTOR = 12  # η
REGRESSION = 13  # x'β
DEVIATION = 14  # w, which the AR part reads
ERROR = 15  # r, which the MA part reads
THROUGH_GAP = 16  # ∂w/∂η, which is 0 at a reading
THROUGH_ERROR = 17  # −∂r/∂η, which is 0 at a gap
DISPERSION = 18  # the precision or shape
SPARE, SECOND_SPARE = 19, 20  # scratch space
# The rest hold a family's terms: the log density, and then the rows that `score_row` and `information_row` name.
DENSITY = 21

# A reading's law has up to four predictors: η, the log dispersion v, and the log odds of each inflation.
ETA, V, ZERO, ONE = codes(4)
OBSERVED_INFORMATION, EXPECTED_INFORMATION = codes(2)
ROWS = DENSITY + 9
# Only the inflated family has the rows of its own two predictors, and these: P(0), P(1), and the beta part's mean.
MASS_AT_ZERO, MASS_AT_ONE, INNER_MEAN, INNER_COMPLEMENT, INFLATED_ROWS = range(DENSITY + 25, DENSITY + 30)


@inline
def score_row(predictor: int) -> int:
    return DENSITY + 1 + predictor * (predictor + 2)


@inline
def information_row(kind: int, predictor: int, earlier: int) -> int:
    """The row of the observed or expected information between a predictor and one that is not after it."""
    return score_row(predictor) + 1 + 2 * earlier + kind


@inline
def positions(structure: Structure) -> Positions:
    ar = structure.intercepts + structure.regressors
    ma = ar + len(structure.ar.lags)
    seasonal_ar = ma + len(structure.ma.lags)
    seasonal_ma = seasonal_ar + len(structure.ar.seasonal_lags)
    d = seasonal_ma + len(structure.ma.seasonal_lags)
    dispersion = d + structure.long_memory
    inflation = dispersion + (1 if structure.precision_link == CONSTANT else 2 + structure.precision_regressors)
    end = inflation + structure.inflation_zero + structure.inflation_one
    return Positions(ar, ma, seasonal_ar, seasonal_ma, d, dispersion, inflation, end)


@inline
def predictor_of(structure: Structure, at: Positions, parameter: int) -> int:
    """The predictor that a parameter acts through."""
    if parameter < at.inflation:
        return ETA if parameter < at.dispersion else V
    return ZERO if parameter < at.inflation + structure.inflation_zero else ONE


@inline
def is_held(structure: Structure, parameter: int) -> bool:
    return len(structure.held) > 0 and not np.isnan(structure.held[parameter])


@inline
def feeds_back_data(structure: Structure) -> bool:
    """Whether the lags are on the scale of the data, and not on that of the link."""
    return structure.family == INFLATED_BETA


@inline
def feedback_link(structure: Structure) -> int:
    return IDENTITY if feeds_back_data(structure) else structure.link


@inline
def largest(lags: Integers) -> int:
    return lags[-1] if len(lags) else 0


def positions_of(structure: Structure) -> Positions:
    """`positions` for Python to call."""
    return positions.py_func(structure)  # type: ignore[attr-defined]
