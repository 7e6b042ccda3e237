"""The sines and cosines of a seasonal cycle."""

import math

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.compiler import entry


@entry
def harmonic_waves(period: float, harmonics: int, start: int, stop: int) -> Floats:
    """A row of cosines and a row of sines for each harmonic, over the steps from `start` up to `stop`."""
    waves = np.zeros((2 * harmonics, stop - start))
    for t in range(stop - start):
        angle = 2 * math.pi / period * (start + t + 1)
        waves[0, t], waves[1, t] = math.cos(angle), math.sin(angle)
    # Each further harmonic turns the one before it by the first one's angle.
    for row in range(2, len(waves), 2):
        for t in range(stop - start):
            cosine, sine = waves[row - 2, t], waves[row - 1, t]
            waves[row, t] = cosine * waves[0, t] - sine * waves[1, t]
            waves[row + 1, t] = sine * waves[0, t] + cosine * waves[1, t]
    return waves
