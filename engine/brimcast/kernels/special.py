"""The gamma function's family, the beta law's tails, and the normal quantile."""

import math

from brimcast.kernels.compiler import inline, kernel
from brimcast.kernels.elementary import horner, log

# Stirling's series is accurate only for large arguments, so it is evaluated this far above x.
_SHIFT = 8
# Each order with its Bernoulli number, highest first.
_BERNOULLI = (
    (16, -3617 / 510),
    (14, 7 / 6),
    (12, -691 / 2730),
    (10, 5 / 66),
    (8, -1 / 30),
    (6, 1 / 42),
    (4, -1 / 30),
    (2, 1 / 6),
)
_LGAMMA_SERIES = tuple(number / (order * (order - 1)) for order, number in _BERNOULLI)
_DIGAMMA_SERIES = tuple(number / order for order, number in _BERNOULLI)
_TRIGAMMA_SERIES = tuple(number for _, number in _BERNOULLI)
# The beta law's continued fraction needs about as many terms as the root of its larger shape.
_MOST_FRACTION_TERMS = 2_000_000


@inline
def gamma_functions(x: float) -> tuple[float, float, float]:
    """lgamma, digamma and trigamma for 1e-150 < x < 1e18, by Stirling's series at x + 8."""
    # x(x+1)…(x+7) pairs up as u(u+6)(u+10)(u+12) with u = x(x+7). Its derivatives undo the shift.
    u, du = x * (x + 7.0), 2.0 * x + 7.0
    product = u * (u + 6.0) * (u + 10.0) * (u + 12.0)
    by_u = ((4.0 * u + 84.0) * u + 504.0) * u + 720.0
    by_u_twice = (12.0 * u + 168.0) * u + 504.0
    z = x + _SHIFT
    reciprocal = 1.0 / (product * z)
    inverse, inverse_product = reciprocal * product, reciprocal * z
    # The product's first and second derivatives by x, each over the product.
    first = by_u * du * inverse_product
    second = (by_u_twice * du * du + 2.0 * by_u) * inverse_product

    square, log_z = inverse * inverse, log(z)
    stirling = (z - 0.5) * log_z - z + 0.5 * math.log(2 * math.pi) + inverse * horner(square, _LGAMMA_SERIES)
    digamma = log_z - 0.5 * inverse - square * horner(square, _DIGAMMA_SERIES)
    trigamma = inverse + square * (0.5 + inverse * horner(square, _TRIGAMMA_SERIES))
    return stirling - log(product), digamma - first, trigamma + (first * first - second)


@kernel
def beta_tails(a: float, b: float, log_y: float, log_complement: float) -> tuple[float, float]:
    """P(Y ≤ y) and P(Y > y) under Beta(a, b), by the continued fraction of the incomplete beta function."""
    # The fraction converges below the mean. Above it, the mirrored law gives the upper tail.
    is_mirrored = math.exp(log_y) > (a + 1.0) / (a + b + 2.0)
    if is_mirrored:
        a, b, log_y, log_complement = b, a, log_complement, log_y
    y = math.exp(log_y)
    # Lentz's method for 1 + d₁/(1 + d₂/(1 + …)), which keeps the ratios of successive numerators and denominators.
    fraction, numerators, denominators = 1.0, 1.0, 0.0
    for n in range(1, _MOST_FRACTION_TERMS):
        m = n // 2
        d = (-(a + m) * (a + b + m) if n % 2 else m * (b - m)) * y / ((a + (n - 1)) * (a + n))
        numerators, denominators = 1.0 + d / numerators, 1.0 / (1.0 + d * denominators)
        fraction *= numerators * denominators
        if not abs(numerators * denominators - 1.0) > 1e-15:
            break
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    tail = min(1.0, math.exp(a * log_y + b * log_complement - log_beta) / (a * fraction))
    return (1.0 - tail, tail) if is_mirrored else (tail, 1.0 - tail)


@inline
def normal_cdf(z: float) -> float:
    """Φ(z), the standard normal distribution function."""
    return 0.5 * math.erfc(-z * math.sqrt(0.5))


@inline
def normal_density(z: float) -> float:
    """φ(z), the standard normal density."""
    return math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)


@inline
def normal_quantile(log_p: float, log_complement: float) -> float:
    """The z at which Φ(z) = p, given log p and log(1 − p).

    Abramowitz and Stegun 26.2.23 gives a first value in the nearer tail, and two Halley steps refine it.
    """
    log_tail = max(min(log_p, log_complement), -600.0)
    t = math.sqrt(-2.0 * log_tail)
    tail = math.exp(log_tail)
    z = horner(t, (0.0, 0.010328, 0.802853, 2.515517)) / horner(t, (0.001308, 0.189269, 1.432788, 1.0)) - t
    for _ in range(2):
        newton_step = (normal_cdf(z) - tail) / normal_density(z)
        z -= newton_step / (1.0 + 0.5 * z * newton_step)
    return z if log_p < log_complement else -z
