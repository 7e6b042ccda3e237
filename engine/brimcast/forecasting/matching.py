"""Pairing the whole paths of a member with those of a sum, so that the two are correlated as much as is wanted."""

import math
import zlib
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats, Integers

_MOST_BLOCKS, _MOST_COMPONENTS = 12, 6
# The blocks' edges grow as this power of their number.
_GROWTH = 1.5
# Sorting into groups loses some correlation, so the first try asks for this much more.
_FIRST_GAIN = 1.2
# A correlation that is missed by less than this is not tried again.
_TOLERANCE = 0.02


class Blocks(NamedTuple):
    """Spans of neighbouring leads. They are short at first, so that the near leads are coupled as well as the far."""

    starts: Integers
    lengths: Integers
    middle_leads: Floats


@lru_cache(maxsize=16)
def blocks_of(steps: int) -> Blocks:
    count = min(steps, _MOST_BLOCKS)
    edges = np.arange(count + 1) + np.round((steps - count) * np.linspace(0, 1, count + 1) ** _GROWTH).astype(np.int64)
    return Blocks(edges[:-1], np.diff(edges), (edges[:-1] + 1 + edges[1:]) / 2)


class Outline(NamedTuple):
    """What the pairing sees of some paths. Each has a row for each block."""

    # Each path's mean deviation from the mean path.
    deviations: Floats
    # The root mean square of the steps' standard deviations.
    spreads: Floats


def outline_of(paths: Floats) -> Outline:
    blocks = blocks_of(len(paths))
    # The first path is taken off first, so that a constant step is left with exact zeros.
    deviations = paths - paths[:, :1]
    deviations -= deviations.sum(axis=1, keepdims=True) / paths.shape[1]
    variances = np.einsum("ij,ij->i", deviations, deviations) / paths.shape[1]
    means = np.add.reduceat(deviations, blocks.starts) / blocks.lengths[:, None]
    return Outline(means, np.sqrt(np.add.reduceat(variances, blocks.starts) / blocks.lengths))


def _group_counts(variances: list[float], paths: int) -> list[int]:
    """Into how many groups each leading component splits those of the one before: in proportion to its spread."""
    spreads = [math.sqrt(variance) for variance in variances[:_MOST_COMPONENTS] if variance > 1e-9 * variances[0]]
    while len(spreads) > 1 and spreads[-1] * (paths / math.prod(spreads)) ** (1 / len(spreads)) < 2:
        spreads.pop()
    counts = []
    for first in range(len(spreads)):
        left = spreads[first:]
        counts.append(max(1, round(left[0] * (paths / math.prod([*counts, *left])) ** (1 / len(left)))))
    return counts


def _nested_order(components: Floats, group_counts: list[int]) -> Integers:
    """The paths sorted by the first component, then within each of its groups by the second, and so on."""
    paths = components.shape[1]
    # Within (-0.5, 0.5), so that adding a group's number keeps the groups apart.
    keys = components / (2.5 * np.abs(components).max() or 1.0)
    order = keys[0].argsort()
    groups = 1
    for row, count in zip(keys[1:], group_counts, strict=False):
        groups *= count
        order = order[(row[order] + _group_numbers(paths, groups)).argsort()]
    return order


@lru_cache(maxsize=256)
def _group_numbers(paths: int, groups: int) -> Floats:
    return (np.arange(paths) * groups // paths).astype(float)


def matching_order(total: Outline, member: Outline, correlations: Floats, seed: list[int]) -> Integers:
    """The member's path for each path of the sum, so that the blocks have about these correlations."""
    count = total.deviations.shape[1]
    both = total.spreads + member.spreads
    # A block counts for as much as its covariance can change the spread of the new sum.
    weights = total.spreads * member.spreads / np.where(both > 0, both, 1.0) ** 2
    if not weights.any():
        return np.random.default_rng(seed).permutation(count)
    weights /= weights.sum()
    of_total, of_member = (
        side.deviations * (np.sqrt(weights) / np.where(side.spreads > 0, side.spreads, 1.0))[:, None]
        for side in (total, member)
    )
    variances, axes = np.linalg.eigh(of_total @ of_total.T + of_member @ of_member.T)
    group_counts = _group_counts(variances[::-1].tolist(), count) or [count]
    axes = axes[:, ::-1][:, : len(group_counts)].T
    leading = axes @ of_total
    leading /= np.maximum(np.sqrt(np.einsum("ij,ij->i", leading, leading) / count), 1e-12)[:, None]
    member_order = _nested_order(axes @ of_member, group_counts)
    # Sums that are nested share a seed, and must not share their noise.
    generator = np.random.default_rng([*seed, zlib.crc32(member_order.tobytes())])
    noise = generator.standard_normal(leading.shape)
    wanted = axes**2 @ correlations
    signs = np.sign(correlations)
    target = weights @ np.abs(correlations)

    def order_at(gain: float) -> Integers:
        kept = np.minimum(np.maximum(gain * wanted, -1), 1)[:, None]
        order = np.empty(count, np.int64)
        order[_nested_order(kept * leading + np.sqrt(1 - kept**2) * noise, group_counts)] = member_order
        return order

    order = order_at(_FIRST_GAIN)
    reached = signs @ np.einsum("ij,ij->i", of_total, of_member.take(order, axis=1)) / count
    if abs(reached - target) < _TOLERANCE or reached < 2 / math.sqrt(count):
        return order
    return order_at(max(1.0, _FIRST_GAIN * target / reached))
