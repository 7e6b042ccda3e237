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
    """Kwan-Sim 1 weighs lag k by n − k − 3."""
    return residual_count - 4


def default_lags(residual_count: int, fitted_lags: int) -> int:
    """⌈√n⌉, or enough to leave a large model some degrees of freedom."""
    return min(max(math.ceil(math.sqrt(residual_count)), fitted_lags + 3), most_lags(residual_count))


def statistics(rows: Floats, lags: Sequence[int]) -> Floats:
    """For rows of residuals without gaps: an array by test, row and entry of `lags`."""
    n, k = float(rows.shape[1]), np.arange(1.0, max(lags) + 1)
    acf = autocorrelations(rows, len(k))
    pacf = np.clip(partial_autocorrelations(acf), -_ALMOST_ONE, _ALMOST_ONE)
    rank_acf = autocorrelations(ranks(rows, sort_rows(rows)[1]), len(k))
    rank_mean = -(n - k) / (n * (n - 1))
    rank_variance = (5 * n**4 - (5 * k + 9) * n**3 + 9 * (k - 2) * n**2 + 2 * k * (5 * k + 8) * n + 16 * k**2) / (
        5 * (n - 1) ** 2 * n**2 * (n + 1)
    )
    fisher = np.arctanh(acf)
    hotelling = fisher - (3 * fisher + acf) / (4 * (n - k))
    refined = hotelling - (23 * fisher + acf * (33 - 5 * acf * acf)) / (96 * (n - k) ** 2)
    ljung_box, jenkins = n * (n + 2) / (n - k), (n - k) ** 2 / (n - k - 1)
    terms = [
        n * acf**2,
        ljung_box * acf**2,
        ljung_box * pacf**2,
        (rank_acf - rank_mean) ** 2 / rank_variance,
        (n - k - 3) * fisher**2,
        (n - k - 1) * hotelling**2,
        (n - k - 1) * refined**2,
        jenkins * np.arcsin(acf) ** 2,
        (n - k - 3) * np.arctanh(pacf) ** 2,
        jenkins * np.arcsin(pacf) ** 2,
        # Summed twice, these give the log determinant of the autocorrelation matrix.
        np.cumsum(np.log1p(-(pacf**2)), axis=1),
    ]
    sums = np.cumsum(terms, axis=2)[:, :, np.array(lags) - 1]
    sums[-1] = -n * np.expm1(sums[-1] / np.array(lags))
    return sums


def _null_means(n: float, lags: int) -> list[float]:
    """The mean of each chi-squared statistic for a raw series: the lags, with Kwan and Sim's correction."""
    k = np.arange(1.0, lags + 1)
    second = (n - k) / (n * (n + 2))
    fourth = 3 * (n**2 - (2 * k - 6) * n + k - 10) / (n * (n + 2) * (n + 4) * (n + 6))
    fisher, hotelling = (float((n - k - lost) @ (second + 2 / 3 * fourth)) for lost in (3, 1))
    jenkins = float((n - k) ** 2 / (n - k - 1) @ (second + fourth / 3))
    return [*[float(lags)] * 4, fisher, hotelling, hotelling, jenkins, fisher, jenkins]


def asymptotic_tests(residuals: Floats, lags: Sequence[int], fitted_lags: int) -> list[PortmanteauTest]:
    """Every test at the first entry of `lags`, then every test at the second, and so on."""
    tests = []
    for m, values in zip(lags, statistics(residuals[None], lags)[:, 0].T.tolist(), strict=True):
        for name, value, mean in zip(TESTS, values, _null_means(len(residuals), m), strict=False):
            df = mean - fitted_lags
            p_value = float(special.chdtrc(df, value)) if df > 0 else None
            tests.append(PortmanteauTest(test=name, lags=m, statistic=value, df=df, p_value=p_value))
        mean, variance = (m + 1) / 2 - fitted_lags, (m + 1) * (2 * m + 1) / (3 * m) - 2 * fitted_lags
        p_value = (
            float(special.gammaincc(mean**2 / variance, values[-1] * mean / variance))
            if min(mean, variance) > 0
            else None
        )
        tests.append(PortmanteauTest(test=TESTS[-1], lags=m, statistic=values[-1], df=None, p_value=p_value))
    return tests


def without_gaps(residuals: Floats) -> Floats:
    """Closing the gaps keeps the null law exact, since independent residuals stay independent."""
    return residuals[~np.isnan(residuals)]


def is_testable(residuals: Floats) -> bool:
    return most_lags(len(residuals)) >= 1 and bool(np.ptp(residuals) > max(1e-100, 1e-13 * np.abs(residuals).max()))


def single_test(name: TestName, residuals: Floats, fitted_lags: int, lags: int | None = None) -> PortmanteauTest | None:
    """None where the residuals are too few or all equal."""
    residuals = without_gaps(residuals)
    if not is_testable(residuals):
        return None
    lags = min(lags or default_lags(len(residuals), fitted_lags), most_lags(len(residuals)))
    return asymptotic_tests(residuals, [lags], fitted_lags)[TESTS.index(name)]
