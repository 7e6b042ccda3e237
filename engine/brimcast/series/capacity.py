"""A ceiling that changes over time. Models see each reading as the same share of the last capacity."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError
from brimcast.series.gaps import carry_forward
from brimcast.series.numbers import Readings, read_numbers

# One for each step, or one for all.
Capacity = Readings | float


def read_capacity(capacity: Capacity, length: int | None, floor: float, pointer: str) -> Floats:
    """The capacities, checked to lie on or above the floor and, given a `length`, to be so many."""
    if isinstance(capacity, int | float | np.number):
        capacity = np.full(1 if length is None else length, capacity)
    ceilings = read_numbers(capacity, pointer)
    if length is not None and len(ceilings) != length:
        raise InputError(
            "length_mismatch", f"There are {len(ceilings)} capacities for {length} steps. Send one for each.", pointer
        )
    if (ceilings < floor).any():
        raise InputError(
            "invalid_bounds",
            f"A capacity is {np.nanmin(ceilings):g}, which is below the floor, {floor:g}. Send null for one that is"
            " missing: the one before it then holds.",
            pointer,
        )
    return ceilings


def last_capacity(capacity: Floats, floor: float) -> float | None:
    """The last capacity above the floor, if there is any."""
    usable = capacity[capacity > floor]
    return float(usable[-1]) if len(usable) else None


def rescale(values: Floats, floor: float, ceiling: Floats | float, new_ceiling: Floats | float) -> Floats:
    """The values that are the same shares of another ceiling."""
    return floor + (values - floor) / (ceiling - floor) * (new_ceiling - floor)


def at_ceiling(values: Floats, capacity: Floats, floor: float, ceiling: float) -> Floats:
    """The readings as if the capacity had always been `ceiling`. One at a step with no capacity becomes a gap."""
    ceilings = carry_forward(capacity)
    with np.errstate(over="ignore"):
        rescaled = rescale(values, floor, np.where(ceilings > floor, ceilings, np.nan), ceiling)
    # Rounding must not move a reading off the ceiling, or past it.
    return np.select([ceilings == ceiling, (values == ceilings) & (ceilings > floor)], [values, ceiling], rescaled)
