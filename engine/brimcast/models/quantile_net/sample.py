"""The readings that the networks learn from."""

from typing import NamedTuple

import numpy as np

from brimcast.arrays import Flags, Floats, Integers, Singles
from brimcast.models.data import ModelData
from brimcast.models.quantile_net.inputs import Inputs
from brimcast.series import Series

# A long series is worked through in parts of this many steps, so that memory stays bounded.
STEPS_AT_ONCE = 20_000
_MOST_READINGS = 120_000
_MOST_INPUT_VALUES = 15_000_000
_LONGEST_FILLED_GAP = 3
_ENOUGH_READINGS = 200


class Sample(NamedTuple):
    steps: Integers
    # A row for each step. The first `covariate_width` columns come from the covariates.
    inputs: Singles
    covariate_width: int
    readings: Floats
    bounds: tuple[float, float]


def lacks_covariates(series: Series) -> Flags:
    """The steps in a long gap of a covariate, where its last value no longer stands for it."""
    steps = np.arange(len(series))
    is_lacking = np.zeros(len(series), bool)
    for column in series.covariates.values():
        last_known = np.maximum.accumulate(np.where(np.isnan(column), -len(series), steps))
        is_lacking |= steps - last_known > _LONGEST_FILLED_GAP
    return is_lacking


def usable_readings(data: ModelData) -> Floats:
    """The readings, with gaps where covariates are long missing, unless that would leave too few."""
    usable = np.where(lacks_covariates(data.series), np.nan, data.values)
    needed = min(_ENOUGH_READINGS, data.scaled().readings)
    return usable if np.count_nonzero(~np.isnan(usable)) >= needed else data.values


def training_sample(data: ModelData, inputs: Inputs) -> Sample:
    """The latest readings, as many as time and memory allow, with their inputs."""
    series, scaled = data.series, data.scaled()
    is_reading = ~np.isnan(usable_readings(data))
    most = min(_MOST_READINGS, _MOST_INPUT_VALUES // inputs.width)
    steps = np.flatnonzero(is_reading)[-most:]
    parts = []
    for start in range(int(steps[0]), int(steps[-1]) + 1, STEPS_AT_ONCE):
        stop = min(start + STEPS_AT_ONCE, len(series))
        parts.append(inputs.matrix(series, start, stop, {}, len(series))[is_reading[start:stop]])
    covariate_width = len(inputs.covariates) * inputs.window
    return Sample(steps, np.concatenate(parts), covariate_width, data.values[steps], scaled.bounds)
