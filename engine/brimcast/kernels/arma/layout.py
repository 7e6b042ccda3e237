"""What the ARMA kernels pass to each other: the model's structure, and tables with one column per step."""

from typing import NamedTuple

from brimcast.arrays import Floats, Integers
from brimcast.kernels.compiler import inline

# A fixed dispersion is estimated as its logarithm. A varying one has an intercept and a slope.
FIXED, VARYING_LOG, VARYING_IDENTITY, VARYING_SQRT = range(4)
PRECISION_LINK_CODES = {"log": VARYING_LOG, "identity": VARYING_IDENTITY, "sqrt": VARYING_SQRT}
LARGEST_DISPERSION = 1e12


class Structure(NamedTuple):
    """A model's form, without its parameter values."""

    family: int
    link: int
    precision_link: int
    quantile: float
    # 1 where the model has an intercept, and otherwise 0.
    intercepts: int
    ar_lags: Integers
    ma_lags: Integers
    # The values fed back into the recursion are held between these.
    guard_low: float
    guard_high: float
    # Outside the fitted sample, a varying precision is held above this.
    least_precision: float
    # The first step that the recursion predicts, and the first that the likelihood counts.
    start: int
    first_counted: int


class Workspace(NamedTuple):
    """The arrays that one fit works in, each with a column per step. The rows of `table` are named below."""

    table: Floats
    # One row per parameter: the derivative of η, or of the log dispersion.
    jacobian: Floats
    regressors: Floats


# Rows 0 to 3 of a table belong to `links.invert_link`. These hold the data:
LOG_ODDS = 4
LOG_Y = 5
LOG_COMPLEMENT = 6  # log(1 − y)
LINKED = 7  # g(y)
OBSERVED = 8  # 0 at a gap that the recursion must fill, and otherwise 1
COUNTED = 9  # 1 where the likelihood counts the step, and otherwise 0
SPREAD = 10  # y(1 − y) of the step before
OFFSET = 11
# These hold the recursion:
PREDICTOR = 12  # η
REGRESSION = 13  # x'β
DEVIATION = 14  # g(y) − x'β, which the AR part reads
ERROR = 15  # g(y) − η, which the MA part reads
DISPERSION = 16  # the precision or shape
SPARE = 17  # scratch space
# These hold a family's terms, where v is the log dispersion. Each information is three rows: ηη, ηv, vv.
DENSITY, SCORE_ETA, SCORE_V, OBSERVED_INFORMATION = range(18, 22)
EXPECTED_INFORMATION = OBSERVED_INFORMATION + 3
ROWS = EXPECTED_INFORMATION + 3


@inline
def positions(structure: Structure, regressors: Floats) -> tuple[int, int, int]:
    """Where the AR, MA and dispersion parameters begin."""
    ar = structure.intercepts + len(regressors)
    ma = ar + len(structure.ar_lags)
    return ar, ma, ma + len(structure.ma_lags)


@inline
def parameter_count(structure: Structure, regressors: Floats) -> int:
    return positions(structure, regressors)[2] + (1 if structure.precision_link == FIXED else 2)
