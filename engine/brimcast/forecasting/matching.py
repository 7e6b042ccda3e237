"""Pairing the whole paths of a member with those of a sum, so that the two are correlated as much as is wanted.

There are two means. Paths that were drawn with one seed often share their shocks, so a share of them that stay in
place brings correlation to every step and every ramp. The others are sorted on a few principal components, against a
noisy copy of the sum's. That works for any paths, but only for their slow movements. Both are measured, not assumed.
"""

import zlib

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.forecasting.dependence import Dependence
from brimcast.forecasting.nested_sort import correlations_kept, group_counts, nested_order
from brimcast.forecasting.outline import Outline

# Paths that are less correlated in their own order are not taken to share shocks.
_LEAST_SHARED = 0.25
# The components make up for what they leave out by at most this factor, or sums over many steps would be too wide.
_MOST_GAIN = 1.5
# With no noise at all, paths that are alike would be sorted back into their own order.
_MOST_SORTED = 0.98
# A sort is done once more if it misses its correlation by so many standard errors.
_TOLERANCE = 0.5
_NEARLY_PERFECT, _MOST_SWAP_ROUNDS = 0.9, 30


def _share_in_place(wanted: float, of_changes: float, in_place: float, by_sorting: float) -> float:
    """The share of the paths that stay in place, given the correlation that each means would reach on its own."""
    if in_place < _LEAST_SHARED or wanted <= 0:
        return 0.0
    if in_place <= wanted:
        return 1.0 if in_place >= by_sorting else 0.0
    # Shared shocks bring as much as the quickest movements have. The rest is slow, and is left to the sort.
    of_shocks = min(max(of_changes, 0.0), wanted)
    left_by_sort = max(0.0, 1 - _MOST_GAIN * by_sorting) * (wanted - of_shocks)
    share = (of_shocks + left_by_sort) / in_place
    if wanted > by_sorting:
        return max(share, (wanted - by_sorting) / (in_place - by_sorting))
    return share


class _Components:
    """The principal components that a sum and a member have in common, the largest first.

    Each side's blocks are standardised, and then scaled by the root of their weight.
    """

    def __init__(self, total: Outline, member: Outline, weights: Floats) -> None:
        roots = np.sqrt(weights)
        self.of_total, self.of_member = total.standard_means(roots), member.standard_means(roots)
        squares = self.of_total @ self.of_total.T + self.of_member @ self.of_member.T
        variances, axes = np.linalg.eigh(squares / (2 * total.count))
        # As shares of the steps' whole variance.
        self.variances: list[float] = np.maximum(variances[::-1], 1e-30).tolist()
        self.axes: Floats = axes.T[::-1]

    def reach(self, counts: list[int]) -> float:
        """About what correlation the steps would get from a sort with these group counts, and no noise."""
        return sum(share * kept for share, kept in zip(self.variances, correlations_kept(counts), strict=False))

    def fingerprint(self) -> int:
        """A number that differs between any two pairings, and that rounding errors do not change."""
        return zlib.crc32((self.axes[0] @ (self.of_total + self.of_member)).argsort().tobytes())


def _sorted_order(
    components: _Components, weights: Floats, wanted: Floats, in_place: Floats, moved_count: int, seed: list[int]
) -> Integers:
    """An order in which so many paths, chosen at random, bring the correlation that the others leave missing."""
    count = components.of_total.shape[1]
    # Sums that are nested have one seed, and must not have the same noise.
    generator = np.random.default_rng([*seed, components.fingerprint()])
    moved, moved_share = generator.permutation(count)[:moved_count], moved_count / count
    of_total = components.of_total.take(moved, axis=1)
    counts = group_counts(components.variances, moved_count)
    axes = components.axes[: len(counts)]
    member_order = moved[nested_order((axes @ components.of_member).take(moved, axis=1), counts)]
    leading = axes @ of_total
    leading /= np.maximum(np.sqrt(np.vecdot(leading, leading) / moved_count), 1e-12)[:, None]
    noise = generator.standard_normal(leading.shape)
    most = np.minimum(_MOST_GAIN * np.abs(axes**2 @ wanted) / moved_share, 1.0)
    reach = moved_share * components.reach(counts)

    def order_for(correlations: Floats) -> Integers:
        kept = np.minimum(np.maximum(axes**2 @ correlations / reach, -most), np.minimum(most, _MOST_SORTED))[:, None]
        order = np.arange(count)
        order[moved[nested_order(kept * leading + np.sqrt(1 - kept**2) * noise, counts)]] = member_order
        return order

    missing = wanted - (1 - moved_share) * in_place
    order = order_for(missing)
    # Skewed paths, and those whose components differ, reach less than normal ones do.
    reached = np.vdot(of_total, components.of_member.take(order[moved], axis=1)) / count
    shortfall = weights @ missing - reached
    return order if abs(shortfall) < _TOLERANCE / count**0.5 else order_for(missing + shortfall)


def _opposed_further(components: _Components, order: Integers, wanted: float, seed: list[int]) -> Integers:
    """The order after swaps between similar paths, each of which makes the member offset the sum better.

    A sort alone leaves too much where the two nearly cancel, as the basins of a pumped store do.
    """
    generator, order = np.random.default_rng([*seed, len(order)]), order.copy()
    of_total, of_member = components.of_total, components.of_member
    leading = components.axes[: len(group_counts(components.variances, len(order)))] @ of_total
    for _ in range(_MOST_SWAP_ROUNDS):
        if np.vdot(of_total, of_member[:, order]) <= wanted * len(order):
            break
        turned = generator.standard_normal((len(leading), len(leading))) @ leading
        similar = nested_order(turned, group_counts([1.0] * len(turned), len(order)))
        first, second = similar[:-1:2], similar[1::2]
        apart = of_member[:, order[first]] - of_member[:, order[second]]
        gains = ((of_total[:, first] - of_total[:, second]) * apart).sum(axis=0) > 0
        order[first[gains]], order[second[gains]] = order[second[gains]], order[first[gains]]
    return order


def matching_order(total: Outline, member: Outline, dependence: Dependence, seed: list[int]) -> Integers:
    """The member's path for each path of the sum, so that the two have about this dependence."""
    count, products = total.count, total.spreads * member.spreads
    varies = products > 0
    if not varies.any():
        return np.random.default_rng(seed).permutation(count)
    # A block counts for as much as its covariance can change the spread of the new sum.
    weights = products / np.where(varies, total.spreads + member.spreads, 1.0) ** 2
    weights /= weights.sum()
    components = _Components(total, member, weights)
    in_place = total.covariances(member) / np.where(varies, products, 1.0)
    share = _share_in_place(
        wanted=float(weights @ dependence.at_leads),
        of_changes=dependence.of_changes,
        in_place=float(weights @ in_place),
        by_sorting=_MOST_SORTED * components.reach(group_counts(components.variances, count)),
    )
    moved_count = round((1 - share) * count)
    if moved_count < 2:
        return np.arange(count)
    order = _sorted_order(components, weights, dependence.at_leads, in_place, moved_count, seed)
    wanted = float(weights @ dependence.at_leads)
    return _opposed_further(components, order, wanted, seed) if wanted < -_NEARLY_PERFECT else order
