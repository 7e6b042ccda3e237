"""The eleven portmanteau statistics and their asymptotic laws (Scher 2022, sections 1.3 and 1.4)."""

import math
from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
from scipy import special

from brimcast.arrays import Floats
from brimcast.kernels.correlation import autocorrelations, partial_autocorrelations, ranks
from brimcast.kernels.sorting import sort_rows
from brimcast.schema import Schema

TestName = Literal[
    "box_pierce", "ljung_box", "monti", "dufour_roy", "kwan_sim_1", "kwan_sim_2", "kwan_sim_3", "kwan_sim_4",
    "q1", "q4", "pena_rodriguez",
]  # fmt: skip
TESTS: tuple[TestName, ...] = get_args(TestName)
# The level at which a search screens its candidates.
SCREEN_LEVEL = 0.05
_ALMOST_ONE = 1 - 1e-15


class PortmanteauTest(Schema):
    """A small p-value means that the residuals are still autocorrelated."""

    test: TestName
    lags: int
    statistic: float
    df: float | None
    """Null for Peña-Rodríguez, whose law is a gamma."""
    p_value: float | None
    """Null where these lags leave the asymptotic law undefined."""
    bootstrap_p_value: float | None = None


def most_lags(residual_count: int) -> int:
    """The most lags that can be tested. Kwan-Sim 1 weighs lag k by n − k − 3, which must stay positive."""
    return residual_count - 4


def default_lags(residual_count: int, fitted_lags: int) -> int:
    """⌈√n⌉, or enough to leave a large model some degrees of freedom."""
    return min(max(math.ceil(math.sqrt(residual_count)), fitted_lags + 3), most_lags(residual_count))


def statistics(rows: Floats, lags: Sequence[int]) -> Floats:
    """Every statistic for rows of residuals without gaps, indexed by test, row and entry of `lags`."""
    n = float(rows.shape[1])
    k = np.arange(1.0, max(lags) + 1)
    acf = autocorrelations(rows, len(k))
    pacf = np.clip(partial_autocorrelations(acf), -_ALMOST_ONE, _ALMOST_ONE)
    rank_acf = autocorrelations(ranks(rows, sort_rows(rows)[1]), len(k))
    # The mean and variance of a rank autocorrelation under independence, for Dufour-Roy.
    rank_mean = -(n - k) / (n * (n - 1))
    rank_variance = (5 * n**4 - (5 * k + 9) * n**3 + 9 * (k - 2) * n**2 + 2 * k * (5 * k + 8) * n + 16 * k**2) / (
        5 * (n - 1) ** 2 * n**2 * (n + 1)
    )
    # Kwan and Sim's transforms z₁, z₂ and z₃, which make an autocorrelation more nearly normal.
    fisher = np.arctanh(acf)
    hotelling = fisher - (3 * fisher + acf) / (4 * (n - k))
    refined = hotelling - (23 * fisher + acf * (33 - 5 * acf * acf)) / (96 * (n - k) ** 2)
    ljung_box_weights = n * (n + 2) / (n - k)
    jenkins_weights = (n - k) ** 2 / (n - k - 1)
    # A statistic at m lags is the sum of its first m terms.
    terms = {
        "box_pierce": n * acf**2,
        "ljung_box": ljung_box_weights * acf**2,
        "monti": ljung_box_weights * pacf**2,
        "dufour_roy": (rank_acf - rank_mean) ** 2 / rank_variance,
        "kwan_sim_1": (n - k - 3) * fisher**2,
        "kwan_sim_2": (n - k - 1) * hotelling**2,
        "kwan_sim_3": (n - k - 1) * refined**2,
        "kwan_sim_4": jenkins_weights * np.arcsin(acf) ** 2,
        "q1": (n - k - 3) * np.arctanh(pacf) ** 2,
        "q4": jenkins_weights * np.arcsin(pacf) ** 2,
        # The sum of these is the log determinant of the autocorrelation matrix R.
        "pena_rodriguez": np.cumsum(np.log1p(-(pacf**2)), axis=1),
    }
    sums = np.cumsum([terms[name] for name in TESTS], axis=2)[:, :, np.array(lags) - 1]
    # Peña-Rodríguez, the last test, is n(1 − |R|^(1/m)).
    sums[-1] = -n * np.expm1(sums[-1] / np.array(lags))
    return sums


def _null_means(n: float, lags: int) -> dict[TestName, float]:
    """The mean of each chi-squared statistic for a raw series: the lags, or Kwan and Sim's correction of them."""
    k = np.arange(1.0, lags + 1)
    # The second and fourth moments of the autocorrelation at lag k.
    second = (n - k) / (n * (n + 2))
    fourth = 3 * (n**2 - (2 * k - 6) * n + k - 10) / (n * (n + 2) * (n + 4) * (n + 6))
    squared_transform = second + 2 / 3 * fourth
    fisher = float((n - k - 3) @ squared_transform)
    hotelling = float((n - k - 1) @ squared_transform)
    jenkins = float((n - k) ** 2 / (n - k - 1) @ (second + fourth / 3))
    return {
        "box_pierce": lags,
        "ljung_box": lags,
        "monti": lags,
        "dufour_roy": lags,
        "kwan_sim_1": fisher,
        "kwan_sim_2": hotelling,
        "kwan_sim_3": hotelling,
        "kwan_sim_4": jenkins,
        "q1": fisher,
        "q4": jenkins,
    }


def _pena_rodriguez_p_value(statistic: float, m: int, fitted_lags: int) -> float | None:
    """The p-value at m lags from the test's gamma law, or None where so few lags leave that undefined."""
    mean = (m + 1) / 2 - fitted_lags
    variance = (m + 1) * (2 * m + 1) / (3 * m) - 2 * fitted_lags
    if mean <= 0 or variance <= 0:
        return None
    return float(special.gammaincc(mean**2 / variance, statistic * mean / variance))


def asymptotic_tests(residuals: Floats, lags: Sequence[int], fitted_lags: int) -> list[PortmanteauTest]:
    """Every test at the first entry of `lags`, then every test at the second, and so on."""
    tests = []
    by_lags = statistics(residuals[None], lags)[:, 0].T.tolist()
    for m, values in zip(lags, by_lags, strict=True):
        null_means = _null_means(len(residuals), m)
        for name, value in zip(TESTS, values, strict=True):
            if name == "pena_rodriguez":
                df = None
                p_value = _pena_rodriguez_p_value(value, m, fitted_lags)
            else:
                df = float(null_means[name] - fitted_lags)
                p_value = float(special.chdtrc(df, value)) if df > 0 else None
            tests.append(PortmanteauTest(test=name, lags=m, statistic=value, df=df, p_value=p_value))
    return tests


def without_gaps(residuals: Floats) -> Floats:
    """The residuals with their gaps closed up. The null law stays exact: independent residuals stay independent."""
    return residuals[~np.isnan(residuals)]


def is_testable(residuals: Floats) -> bool:
    """Whether there are enough residuals for a test, and they differ by more than rounding."""
    if most_lags(len(residuals)) < 1:
        return False
    rounding = max(1e-100, 1e-13 * np.abs(residuals).max())
    return bool(np.ptp(residuals) > rounding)


def single_test(name: TestName, residuals: Floats, fitted_lags: int, lags: int | None = None) -> PortmanteauTest | None:
    """One asymptotic test, or None where the residuals are too few or all equal."""
    residuals = without_gaps(residuals)
    if not is_testable(residuals):
        return None
    if not lags:
        lags = default_lags(len(residuals), fitted_lags)
    lags = min(lags, most_lags(len(residuals)))
    return asymptotic_tests(residuals, [lags], fitted_lags)[TESTS.index(name)]
