"""Checks on the roots of the AR and MA polynomials."""

from collections.abc import Sequence

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import Notice
from brimcast.kernels.roots import is_stationary

# Past this degree, finding all roots takes seconds.
_LARGEST_DEGREE = 400
# An inverse MA root of this modulus counts as on the edge of invertibility.
_MA_EDGE = 0.99
# An inverse AR root and an inverse MA root this close nearly cancel.
_CANCELLING_DISTANCE = 0.1


def _inverse_roots(lags: Sequence[int], coefficients: Floats) -> np.ndarray:
    """The inverse roots of 1 + Σ c·z^lag.

    Past the largest degree they are not computed. The result is then [1] if any lies on or outside the unit circle,
    and otherwise empty.
    """
    if not lags:
        return np.empty(0)
    polynomial = np.zeros(lags[-1] + 1)
    polynomial[0] = 1.0
    polynomial[list(lags)] = coefficients
    if lags[-1] <= _LARGEST_DEGREE:
        return np.roots(polynomial)
    return np.empty(0) if is_stationary(-polynomial[1:], 1.0) else np.ones(1)


def largest_inverse_root(lags: Sequence[int], coefficients: Floats) -> float:
    """The largest modulus among the inverse roots of 1 + Σ c·z^lag. Below 1, the polynomial is invertible."""
    return float(np.abs(_inverse_roots(lags, coefficients)).max(initial=0.0))


def outgrows(ar: Floats, rate: float) -> bool:
    """Whether an autoregression on the lags 1, 2, … can grow by more than this factor a step."""
    return not is_stationary(ar, float(rate))


def root_warnings(
    ar_lags: Sequence[int], ar: Floats, ma_lags: Sequence[int], ma: Floats, kind: str = ""
) -> list[Notice]:
    """Warnings of a non-stationary AR part, a barely invertible MA part, and roots that nearly cancel.

    `kind` goes before "AR" and "MA" in the messages.
    """
    article = f"A {kind}" if kind else "An "
    ar_roots, ma_roots = _inverse_roots(ar_lags, -ar), _inverse_roots(ma_lags, ma)
    notices = []
    if (np.abs(ar_roots) >= 1).any():
        message = (
            f"The {kind}AR part is not stationary, so forecasts drift instead of settling. Trust only short horizons."
        )
        notices.append(Notice(code="non_stationary", message=message))
    if (np.abs(ma_roots) >= _MA_EDGE).any():
        message = (
            f"{article}MA root is on the edge of invertibility, where standard errors do not hold. Try a smaller"
            f" {kind}MA order."
        )
        notices.append(Notice(code="ma_boundary", message=message))
    # Roots crowd together as the degree grows, whether or not they cancel.
    crowding = max(1, max(len(ar_roots), len(ma_roots)) / 4)
    if (np.abs(ar_roots[:, None] - ma_roots) < _CANCELLING_DISTANCE / crowding).any():
        remedy = "The season hardly changes, so try harmonics instead." if kind else "Lower both orders by one."
        message = f"{article}AR and {article.lower()}MA root nearly cancel, so their estimates are unstable. {remedy}"
        notices.append(Notice(code="near_common_roots", message=message))
    return notices
