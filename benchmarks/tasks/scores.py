"""Scores of quantiles and of paths."""

import numpy as np

DECILES = np.arange(1, 10) / 10
PERCENTILES = np.arange(1, 100) / 100


def pinball(readings: np.ndarray, quantiles: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The mean loss at each step. `quantiles` has a row for each step."""
    errors = readings[:, None] - quantiles
    return np.maximum(levels * errors, (levels - 1) * errors).mean(axis=1)


def crps(readings: np.ndarray, deciles: np.ndarray) -> np.ndarray:
    return 2 * pinball(readings, deciles, DECILES)


def quantiles_of(paths: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return np.quantile(paths, levels, axis=1).T


def covered(readings: np.ndarray, paths: np.ndarray) -> np.ndarray:
    """How far each reading lies in the central 80% of the paths: 1, 0, or a share where it ties with many.

    A reading that ties, as on a bound, could have any rank among those paths. It counts for the share of these ranks
    that lie between 10% and 90%. So a calibrated forecast covers 80% even at night.
    """
    lowest_rank = (paths < readings[:, None]).mean(axis=1)
    highest_rank = (paths <= readings[:, None]).mean(axis=1)
    ties = highest_rank - lowest_rank
    inside = np.maximum(np.minimum(highest_rank, 0.9) - np.maximum(lowest_rank, 0.1), 0.0)
    shares = np.where(ties > 0, inside / np.maximum(ties, 1e-12), (lowest_rank >= 0.1) & (lowest_rank <= 0.9))
    return np.where(np.isnan(readings), np.nan, shares)
