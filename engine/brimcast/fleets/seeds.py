"""Independent draws for the series of a fleet."""

import numpy as np


def own_seed(seed: int, index: int) -> int:
    """The seed of one series among many. The first keeps the request's, so a fleet of one is a single forecast."""
    # Neighbouring seeds would not do, since the members of an ensemble take those.
    return int(np.random.default_rng([seed, index]).integers(2**52)) if index else seed
