"""A beta law with mass on its bounds: P(0) = α₀(1 − μ) and P(1) = α₁μ, where μ is the mean of the whole.

The rest, c = 1 − P(0) − P(1), is Beta(mν, (1 − m)ν) with m = (1 − α₁)μ/c. The derivatives are short in log odds.
With u = logit μ and w = logit m = u + log(1 − α₁) − log(1 − α₀), a reading inside the bounds has the log density

    log(1 − α₀) + log(1 − μ) + h(w, v),    h = the beta log density − log(1 − m)

The inflations are differentiated by their own log odds.
"""

import math
from typing import NamedTuple

from brimcast.kernels.compiler import inline
from brimcast.kernels.elementary import exp, log
from brimcast.kernels.families import beta
from brimcast.kernels.special import beta_tails

Score = tuple[float, float, float, float]
# The lower triangle by rows, for the predictors η, v, logit α₀ and logit α₁.
Information = tuple[float, float, float, float, float, float, float, float, float, float]


class Inflation(NamedTuple):
    """α₀ or α₁, and its complement with all its digits."""

    share: float
    rest: float


class Law(NamedTuple):
    at_zero: float
    at_one: float
    inside: float
    # m and 1 − m.
    mean: float
    complement: float


@inline
def inflation_of(is_present: int, log_odds: float) -> Inflation:
    odds = exp(log_odds) if is_present else 0.0
    return Inflation(odds / (1.0 + odds), 1.0 / (1.0 + odds))


@inline
def law_of(mean: float, complement: float, zero: Inflation, one: Inflation) -> Law:
    upper, lower = one.rest * mean, zero.rest * complement
    inside = upper + lower
    return Law(zero.share * complement, one.share * mean, inside, upper / inside, lower / inside)


@inline
def _information(
    weights: Law, zero: Inflation, one: Inflation, rate: float, spread: float, h: tuple[float, float, float, float]
) -> Information:
    """Minus the second derivatives, averaged over the three outcomes with these weights.

    `rate` is du/dη, and `spread` is μ(1 − μ). `h` holds ∂h/∂w, and then minus its second derivatives: ww, wv, vv.
    """
    by_w = h[0]
    w_w, w_v, v_v = weights.inside * h[1], weights.inside * h[2], weights.inside * h[3]
    w_by_zero, w_by_one = zero.share, -one.share
    return (
        rate * rate * (spread + w_w),
        rate * w_v,
        v_v,
        rate * w_w * w_by_zero,
        w_v * w_by_zero,
        zero.share * zero.rest * (weights.at_zero + weights.inside * (1.0 - by_w)) + w_w * w_by_zero**2,
        rate * w_w * w_by_one,
        w_v * w_by_one,
        w_w * w_by_zero * w_by_one,
        one.share * one.rest * (weights.at_one + weights.inside * by_w) + w_w * w_by_one**2,
    )


@inline
def terms(
    log_y: float,
    log_complement: float,
    inverse: tuple[float, float, float, float],
    precision: float,
    of_precision: tuple[float, float, float],
    zero: Inflation,
    one: Inflation,
) -> tuple[float, Score, Information, Information]:
    """One reading's log density and score, and its observed and expected information."""
    mean, complement, slope, bend = inverse
    law = law_of(mean, complement, zero, one)
    is_zero, is_one = log_y == -math.inf, log_complement == -math.inf
    is_inside = not (is_zero or is_one)
    outcome = Law(1.0 * is_zero, 1.0 * is_one, 1.0 * is_inside, law.mean, law.complement)

    # The beta part under a logit link, so that its η is w. On a bound it has no weight, and takes a harmless reading.
    inner_spread = law.mean * law.complement
    inner = (law.mean, law.complement, inner_spread, law.complement - law.mean)
    logs = (log_y, log_complement) if is_inside else (-1.0, -1.0)
    of_beta, beta_by_w, by_v, w_w, w_v, v_v, mean_w_w, mean_w_v, mean_v_v = beta.terms(
        logs[0], logs[1], inner, precision, of_precision
    )
    by_w = law.mean + beta_by_w

    chance = outcome.at_zero * law.at_zero + outcome.at_one * law.at_one + outcome.inside * law.inside
    spread = mean * complement
    rate = slope / spread
    by_eta = rate * (outcome.at_one + outcome.inside * by_w - mean)
    score = (
        by_eta,
        outcome.inside * by_v,
        outcome.at_zero * zero.rest + outcome.inside * zero.share * (by_w - 1.0),
        outcome.at_one * one.rest - outcome.inside * one.share * by_w,
    )
    observed = _information(outcome, zero, one, rate, spread, (by_w, w_w - inner_spread, w_v, v_v))
    expected = _information(law, zero, one, rate, spread, (law.mean, mean_w_w - inner_spread, mean_w_v, mean_v_v))
    # Under any link but the logit, u is not linear in η.
    eta_eta = observed[0] - by_eta * (bend - rate * (complement - mean))
    return log(chance) + outcome.inside * of_beta, score, (eta_eta,) + observed[1:], expected  # noqa: RUF005


@inline
def tails(log_y: float, log_complement: float, law: Law, precision: float, place: float) -> tuple[float, float]:
    """The chances below and above a reading. One on a bound has the share `place` of that bound's mass beyond it."""
    if log_y == -math.inf:
        below, above = place * law.at_zero, 1.0 - place * law.at_zero
    elif log_complement == -math.inf:
        below, above = 1.0 - place * law.at_one, place * law.at_one
    else:
        lower, upper = beta_tails(law.mean * precision, law.complement * precision, log_y, log_complement)
        below, above = law.at_zero + law.inside * lower, law.at_one + law.inside * upper
    return below, above
