"""Random numbers. Each path has its own SplitMix64 stream, so no result depends on how paths are batched."""

import math

import numpy as np

from brimcast.kernels.compiler import inline
from brimcast.kernels.elementary import log, sine

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)
_BITS_OF_ONE = np.uint64(0x3FF0000000000000)

# A stream is its state. Each draw returns the next state, which the caller must keep.
Stream = np.uint64


@inline
def _scramble(state: Stream) -> Stream:
    """SplitMix64's output function: 64 well-mixed bits from a state."""
    state = (state ^ (state >> np.uint64(30))) * _FIRST_MULTIPLIER
    state = (state ^ (state >> np.uint64(27))) * _SECOND_MULTIPLIER
    return state ^ (state >> np.uint64(31))


@inline
def open_stream(seed: int, index: int) -> Stream:
    """The stream of path number `index` under a seed."""
    return _scramble(_scramble(np.uint64(seed) + _GOLDEN) + np.uint64(index) * _GOLDEN)


@inline
def uniform(stream: Stream) -> tuple[Stream, float]:
    """The next state, and a uniform draw strictly between 0 and 1."""
    stream += _GOLDEN
    between_one_and_two = np.uint64((_scramble(stream) >> np.uint64(12)) | _BITS_OF_ONE).view(np.float64)
    return stream, between_one_and_two - (1.0 - 2.0**-53)


@inline
def normal_pair(stream: Stream) -> tuple[Stream, float, float]:
    """The next state, and two independent standard normal draws, by Box and Muller's transform."""
    stream, for_radius = uniform(stream)
    stream, for_angle = uniform(stream)
    radius = math.sqrt(-2.0 * log(for_radius))
    # `sine` covers only ±π/2, so the cosine and sine of the angle come from the sine of its half.
    half = sine(math.pi * (for_angle - 0.5))
    return stream, radius * (1.0 - 2.0 * half * half), radius * 2.0 * half * math.sqrt(abs(1.0 - half * half))


@inline
def try_gamma(stream: Stream, shape: float, normal: float) -> tuple[Stream, float]:
    """The next state, and a gamma draw or NaN for a rejection.

    This is one round of Marsaglia and Tsang's method, which needs a shape of at least 1.
    """
    centre = shape - 1.0 / 3.0
    root = 1.0 + normal / math.sqrt(9.0 * centre)
    cube = root * root * root
    stream, threshold = uniform(stream)
    accepted = log(threshold) < 0.5 * normal * normal + centre * (1.0 - cube + log(cube))
    return stream, centre * cube if accepted else math.nan
