"""Reordering the paths of several series, so that they rise and fall together as the series' past errors did.

This is a Gaussian copula applied by rank, as in the Schaake shuffle. At each step every series keeps exactly its own
values, and only which path has which changes. So the sum stays within the sum of the bounds.
"""

import numpy as np
from scipy import special

from brimcast.arrays import Floats

# Only the latest errors count, since the way a system is run changes.
STEPS_OF_ERRORS = 2000
# The common movements that are drawn. What they leave of a series' variance is its own.
MOST_FACTORS = 20
# Two series need errors at so many common steps for a correlation of their own.
FEWEST_COMMON_ERRORS = 12
# Errors are summed over runs only where the history holds so many of them.
_FEWEST_RUNS = 20
# Where no two series have enough common errors. Neither independent nor as one.
_UNKNOWN_CORRELATION = 0.5


def _normal_scores(values: Floats) -> Floats:
    """The normal quantile of each value's rank in its row. Equal values share a rank, and gaps stay gaps."""
    scores = np.full(values.shape, np.nan)
    for row, scored in zip(values, scores, strict=True):
        is_known = ~np.isnan(row)
        _, groups, sizes = np.unique(row[is_known], return_inverse=True, return_counts=True)
        scored[is_known] = special.ndtri((sizes.cumsum() - sizes / 2) / len(groups))[groups]
    return scores


def _run_sums(scores: Floats, run: int) -> Floats:
    """At each step that has a score, the sum of those of the `run` steps up to it."""
    sums = np.nancumsum(scores, axis=1)
    sums[:, run:] -= sums[:, :-run].copy()
    return np.where(np.isnan(scores), np.nan, sums)


def _correlations(scores: Floats) -> Floats:
    """Between each two rows, over the steps that both have. A pair with too few gets the mean of the other pairs."""
    is_known = (~np.isnan(scores)).astype(float)
    filled = np.nan_to_num(scores)
    squares = filled**2 @ is_known.T
    correlations = filled @ filled.T / np.maximum(np.sqrt(squares * squares.T), 1e-300)
    is_measured = is_known @ is_known.T >= FEWEST_COMMON_ERRORS
    np.fill_diagonal(is_measured, False)
    correlations[~is_measured] = correlations[is_measured].mean() if is_measured.any() else _UNKNOWN_CORRELATION
    np.fill_diagonal(correlations, 1)
    return correlations


def _loadings(correlations: Floats) -> Floats:
    """Each series' weight on the main common factors. No row is longer than 1."""
    variances, axes = np.linalg.eigh(correlations)
    loadings = (axes * np.sqrt(np.maximum(variances, 0)))[:, -MOST_FACTORS:]
    # Correlations over different steps need not agree with one another.
    return loadings / np.maximum(1, np.linalg.norm(loadings, axis=1, keepdims=True))


def _with_memory_of(paths: Floats, shocks: Floats) -> Floats:
    """Independent normal shocks, mixed so that their steps are correlated as those of the paths are."""
    scores = _normal_scores(paths)
    lengths = np.linalg.norm(scores, axis=1)
    varies = lengths > 1e-9
    axes, sizes, _ = np.linalg.svd(scores[varies] / lengths[varies, None], full_matrices=False)
    mixed = shocks.copy()
    # Of all roots of the correlations, the symmetric one leaves each step closest to its own shock.
    mixed[varies] = (axes * sizes) @ (axes.T @ shocks[varies])
    return mixed


class Coupling:
    """The common movements of several series, drawn for each step and path.

    `errors` has a row of one-step errors for each series, on common steps, with NaN where one has none.
    """

    def __init__(self, errors: Floats, horizon: int, paths: int, seed: int) -> None:
        scores = _normal_scores(errors)
        self._is_known = ~np.isnan(errors)
        # A distant step depends on the sum of many errors, in which a meter's noise and a river's delay count less.
        longest = max(1, int(np.median(self._is_known.sum(axis=1))) // _FEWEST_RUNS)
        # Rounded up, since mixing with the shocks of earlier steps weakens a step's own correlations.
        self._runs = np.minimum(2 ** np.ceil(np.log2(np.arange(1, horizon + 1))).astype(int), longest)
        self._loadings = {run: _loadings(_correlations(_run_sums(scores, run))) for run in set(self._runs.tolist())}
        self._seed = seed
        shape = (horizon, min(len(errors), MOST_FACTORS), paths)
        self._factors = np.random.default_rng([seed, 5]).standard_normal(shape)

    def unmeasured(self) -> list[int]:
        """The series with too few errors in common with another, so that their correlation is assumed."""
        is_known = self._is_known.astype(float)
        has_few = is_known @ is_known.T < FEWEST_COMMON_ERRORS
        is_short = has_few.diagonal().copy()
        np.fill_diagonal(has_few, False)
        is_at_fault = is_short | has_few[:, ~is_short].any(axis=1) & ~is_short
        return np.flatnonzero(is_at_fault & has_few.any(axis=1)).tolist()

    def reorder(self, index: int, paths: Floats) -> Floats:
        """The paths of the series with this row of errors, in the order in which they add up with the others'."""
        weights = np.array([self._loadings[run][index] for run in self._runs.tolist()])
        own_share = np.sqrt(np.maximum(0, 1 - (weights**2).sum(axis=1, keepdims=True)))
        own = np.random.default_rng([self._seed, 6, index]).standard_normal(paths.shape)
        shocks = (weights[:, None, :] @ self._factors)[:, 0] + own_share * own
        reordered = np.empty_like(paths)
        np.put_along_axis(reordered, _with_memory_of(paths, shocks).argsort(axis=1), np.sort(paths, axis=1), axis=1)
        return reordered
