"""Reading a list of numbers with gaps."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from brimcast.arrays import Floats
from brimcast.errors import InputError
from brimcast.schema import LARGEST_NUMBER
from brimcast.series.frames import is_pandas

Readings = ArrayLike | Sequence[float | None]


def read_numbers(readings: Readings, pointer: str) -> Floats:
    """The readings as a new flat array of floats, with NaN for gaps. Raises InputError at `pointer`."""
    try:
        if is_pandas(readings):
            readings = readings.to_numpy(dtype=np.float64, na_value=np.nan)  # type: ignore[union-attr]
        elif isinstance(readings, np.ma.MaskedArray):
            readings = np.ma.filled(readings.astype(np.float64), np.nan)
        numbers = np.array(readings, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            "invalid_values", f"The values must be numbers, or None for a gap: {error}.", pointer
        ) from None
    if numbers.ndim != 1:
        raise InputError("invalid_values", "The values must be one flat list of numbers.", pointer)
    too_large = np.abs(numbers) > LARGEST_NUMBER
    if np.count_nonzero(too_large):
        index = too_large.argmax()
        raise InputError(
            "invalid_values",
            f"The value at index {index} is {numbers[index]}. Send null for a gap.",
            f"{pointer}/{index}",
        )
    return numbers
