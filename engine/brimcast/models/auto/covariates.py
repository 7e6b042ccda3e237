"""Which covariates `auto` leaves out, where a named model would refuse them."""

import numpy as np

from brimcast.arrays import Flags
from brimcast.models.auto.orders import FEWEST_READINGS
from brimcast.models.redundancy import is_constant, redundant_rows
from brimcast.series import Series
from brimcast.series.gaps import carry_forward


def are_affordable(covariate_count: int, readings: int) -> bool:
    return readings >= FEWEST_READINGS * (1 + covariate_count)


def redundant_covariates(series: Series, is_reading: Flags) -> dict[str, str]:
    """The covariates that add nothing at the steps with a reading, each with the reason."""
    reasons = {name: "has no values" for name, column in series.covariates.items() if np.isnan(column).all()}
    names = [name for name in series.covariates if name not in reasons]
    if not names:
        return reasons
    rows = np.array([carry_forward(series.covariates[name])[is_reading] for name in names])
    for index in redundant_rows(rows):
        twins = (names[other] for other in range(index) if np.array_equal(rows[other], rows[index]))
        if is_constant(rows[index]):
            reasons[names[index]] = "is constant"
        elif twin := next(twins, None):
            reasons[names[index]] = f"repeats {twin!r}"
        else:
            reasons[names[index]] = "follows from the others"
    return reasons
