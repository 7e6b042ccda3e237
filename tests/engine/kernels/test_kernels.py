import subprocess
import sys

import mpmath
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from brimcast.kernels import elementary
from brimcast.kernels.links import LINK_CODES, to_link_scale
from brimcast.kernels.scaling import to_user_units
from brimcast.kernels.sorting import sort_in_place, sort_rows
from brimcast.kernels.special import beta_tails, gamma_functions, normal_quantile
from tests.support.shared import ROOT

LINKS = ["logit", "probit", "cloglog", "loglog", "cauchit"]


def callable_from_python(function):
    return numba.njit(lambda *arguments: function(*arguments))


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("exp", np.linspace(-700, 700, 701)),
        ("expm1", [*np.linspace(-30, 30, 200), *np.geomspace(1e-200, 1, 50), *-np.geomspace(1e-200, 1, 50)]),
        ("log", [*np.geomspace(1e-300, 1e300, 500), *np.linspace(0.5, 2, 200), 1 + 1e-15]),
        ("log1p", [*np.geomspace(1e-200, 1e10, 200), *-np.geomspace(1e-200, 0.999, 200)]),
        ("log1mexp", -np.geomspace(1e-200, 600, 400)),
        ("sine", np.linspace(-np.pi / 2, np.pi / 2, 200)),
    ],
)
def test_elementary_functions_match_mpmath(name, points):
    exact = {"sine": mpmath.sin, "log1mexp": lambda x: mpmath.log(1 - mpmath.exp(x))}.get(name) or getattr(mpmath, name)
    ours = callable_from_python(getattr(elementary, name))
    with mpmath.workdps(300):
        np.testing.assert_allclose([ours(x) for x in points], [float(exact(mpmath.mpf(x))) for x in points], rtol=2e-15)


def test_nan_and_infinity_survive():
    log, exp = callable_from_python(elementary.log), callable_from_python(elementary.exp)
    np.testing.assert_array_equal([log(x) for x in (np.nan, -1.0, 0.0, np.inf)], [np.nan, np.nan, -np.inf, np.inf])
    assert np.isnan(exp(np.nan))


def test_gamma_functions_match_mpmath():
    ours, points = callable_from_python(gamma_functions), [*np.geomspace(1e-100, 1e17, 200), *np.linspace(0.1, 12, 120)]
    exact = [[float(mpmath.loggamma(x)), float(mpmath.digamma(x)), float(mpmath.psi(1, x))] for x in points]
    np.testing.assert_allclose([ours(x) for x in points], exact, rtol=1e-13, atol=2e-14)


@pytest.mark.parametrize(("a", "b"), [(0.01, 0.02), (0.5, 3), (7, 7), (300, 20), (2e5, 1e5)])
def test_beta_tails_match_scipy(a, b):
    ours, chances = callable_from_python(beta_tails), np.geomspace(1e-12, 0.5, 30)
    points = np.concatenate([special.betaincinv(a, b, chances), special.betainccinv(a, b, chances)])
    points = points[(points > 1e-300) & (points < 1 - 1e-9)]
    exact = np.transpose([special.betainc(a, b, points), special.betaincc(a, b, points)])
    np.testing.assert_allclose([ours(a, b, np.log(y), np.log1p(-y)) for y in points], exact, rtol=1e-7)


def test_normal_quantile_in_both_tails():
    ours, tails = callable_from_python(normal_quantile), np.geomspace(1e-200, 0.5, 200)
    np.testing.assert_allclose(
        [ours(np.log(p), np.log1p(-p)) for p in tails], special.ndtri(tails), rtol=1e-12, atol=1e-14
    )
    np.testing.assert_allclose(
        [ours(np.log1p(-p), np.log(p)) for p in tails], -special.ndtri(tails), rtol=1e-12, atol=1e-14
    )


@pytest.mark.parametrize("link", LINKS)
def test_links_match_their_formulas(link):
    y = np.linspace(0.001, 0.999, 99)
    formulas = [
        special.logit(y),
        special.ndtri(y),
        np.log(-np.log1p(-y)),
        -np.log(-np.log(y)),
        np.tan(np.pi * (y - 0.5)),
    ]
    linked = to_link_scale(LINK_CODES[link], special.logit(y))
    np.testing.assert_allclose(linked, formulas[LINKS.index(link)], rtol=1e-10, atol=1e-12)
    to_user_units(LINK_CODES[link], linked, 0.0, 1.0, 0.0)
    np.testing.assert_allclose(linked, y, rtol=1e-12)


def test_a_second_start_compiles_nothing_and_no_model_needs_another_kernel():
    script = """
import brimcast, numpy as np
from brimcast import warmup
from brimcast.kernels.compiler import ENTRIES
from tests.support.models import EVERY_MODEL, forecast_from, monthly, wind_farm
warmup.warm_up()
loaded = [len(entry.signatures) for entry in ENTRIES]
series = monthly(covariates={"x": np.arange(150.0) % 7})
series.values[[0, 50]] = np.nan
for spec in EVERY_MODEL:
    own = series.replace(series.values, {} if spec.type == "beta_marginal_ar" else None)
    model = brimcast.load_model(brimcast.dump_model(brimcast.fit(own, spec)))
    model.forecast(2, future_covariates={name: [1, 2] for name in own.covariates}, parameter_uncertainty=True)
    brimcast.diagnose(model), brimcast.portmanteau(model, replications=2)
farm = wind_farm(700)
forecast_from(brimcast.load_model(brimcast.dump_model(brimcast.fit(farm.window(0, 600)))), farm, 650, 3).report()
brimcast.select(series, max_ar=1, max_ma=1, replications=5)
brimcast.explore(series), brimcast.nonlinearity(series, replications=2)
assert [len(entry.signatures) for entry in ENTRIES] == loaded
assert not [entry.__name__ for entry in ENTRIES if entry.stats.cache_misses]
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr


@given(
    st.integers(0, 10**6), st.sampled_from([1, 2, 189, 3000]), st.sampled_from([1, 9, 99]), st.sampled_from([0, 2, 20])
)
def test_sorting_equals_a_stable_sort_with_ties_and_heavy_tails(seed, count, power, digits):
    rows = (np.random.default_rng(seed).normal(size=(3, count)) ** power).round(digits)
    ordered, orders = sort_rows(rows)
    np.testing.assert_array_equal(orders, np.argsort(rows, kind="stable"))
    np.testing.assert_array_equal(ordered, np.sort(rows))
    sort_in_place(rows)
    np.testing.assert_array_equal(rows, ordered)


@pytest.mark.parametrize("odd", [np.nan, np.inf, -np.inf, 1e308])
def test_sorting_copes_with_values_that_have_no_bucket(odd):
    rows = np.array([[3.0, odd, -1e308, 2.0, 1.0], [5.0, 5.0, 5.0, 5.0, 5.0]])
    expected = np.sort(rows)
    sort_in_place(rows)
    np.testing.assert_array_equal(rows, expected)
