"""Sorting paths on several components at once, so that two sets of paths that are sorted alike pair up on them all."""

import math

import numpy as np

from brimcast.arrays import Floats, Integers

_MOST_COMPONENTS = 6


def group_counts(variances: list[float], paths: int) -> list[int]:
    """Into how many groups each leading component splits those of the one before, in proportion to its spread.

    The variances fall, and the first is positive. A component that would get under two groups is left out.
    """
    spreads = [math.sqrt(variance) for variance in variances[:_MOST_COMPONENTS] if variance > 1e-9 * variances[0]]
    while len(spreads) > 1 and spreads[-1] * (paths / math.prod(spreads)) ** (1 / len(spreads)) < 2:
        spreads.pop()
    counts: list[int] = []
    for first in range(len(spreads)):
        left = spreads[first:]
        counts.append(max(1, round(left[0] * (paths / math.prod([*counts, *left])) ** (1 / len(left)))))
    return counts


def correlations_kept(counts: list[int]) -> list[float]:
    """About what correlation each component has between two normal samples that are paired by this sort."""
    # Curves through the share of a normal variance that lies between equal groups, and between the ranks of a sample.
    return [1 - 0.95 / count**1.38 for count in counts[:-1]] + [max(0.0, 1 - 1.17 / counts[-1] ** 0.75)]


def nested_order(components: Floats, counts: list[int]) -> Integers:
    """The paths sorted by the first component, then within each of its groups by the second, and so on."""
    paths = components.shape[1]
    # Within (-0.5, 0.5), so that adding a group's number keeps the groups apart.
    keys = components / (2.5 * np.abs(components).max() or 1.0)
    order = keys[0].argsort()
    places, groups = np.arange(paths), 1
    for row, count in zip(keys[1:], counts, strict=False):
        groups *= count
        order = order[(row[order] + places * groups // paths).argsort()]
    return order
