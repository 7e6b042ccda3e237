import subprocess
import sys

import mpmath
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import brimcast
from brimcast.kernels import elementary
from brimcast.kernels.arma.fitting import evaluate_many
from brimcast.kernels.arma.invertibility import barrier
from brimcast.kernels.arma.layout import EXPECTED_INFORMATION, OBSERVED_INFORMATION, Structure
from brimcast.kernels.arma.likelihood import sum_information, sum_score
from brimcast.kernels.arma.recursion import add_curvature, differentiate
from brimcast.kernels.links import LINK_CODES, to_link_scale
from brimcast.kernels.scaling import to_user_units
from brimcast.kernels.sorting import sort_in_place, sort_rows
from brimcast.kernels.special import gamma_functions, normal_quantile
from tests.support.shared import ROOT

LINKS = ["logit", "probit", "cloglog", "loglog", "cauchit"]
NO_OFFSETS = np.empty((0, 0))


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


@numba.njit
def _derivatives(structure, work, has_gaps, parameters):
    score = np.zeros(len(parameters))
    observed = np.zeros((len(parameters), len(parameters)))
    expected = np.zeros((len(parameters), len(parameters)))
    differentiate(structure, work, has_gaps, parameters)
    sum_score(structure, work, score)
    sum_information(structure, work, OBSERVED_INFORMATION, observed)
    sum_information(structure, work, EXPECTED_INFORMATION, expected)
    add_curvature(structure, work, has_gaps, parameters, observed)
    return score, observed, expected


@pytest.mark.parametrize("has_gaps", [False, True])
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(("family", "precision_link"), [(0, 0), (0, 1), (0, 2), (0, 3), (1, 0), (2, 0)])
@given(seed=st.integers(0, 10**6), quantile=st.floats(0.1, 0.9))
def test_score_and_hessian_equal_numerical_derivatives(family, precision_link, link, has_gaps, seed, quantile):
    generator = np.random.default_rng(seed)
    log_odds, regressors = generator.normal(0.2, 0.6, (1, 45)), generator.normal(size=(2, 45))
    if has_gaps:
        log_odds[0, [1, 7, 8, 9, 20, 22, 44]] = np.nan
    structure = Structure(
        family,
        LINK_CODES[link],
        precision_link,
        quantile,
        1,
        np.array([1, 3]),
        np.array([1, 2]),
        0.01,
        0.99,
        1e-8,
        3,
        5,
    )
    dispersion = [[0.9], [2.0, 1.0], [9.0, -4.0], [3.0, 1.0]][precision_link]
    point = np.concatenate([generator.uniform(-0.2, 0.2, 7), dispersion])

    def at(parameters):
        heights, work = evaluate_many(structure, log_odds, regressors, NO_OFFSETS, parameters[None])
        return heights[0], *_derivatives(structure, work, has_gaps, parameters)

    _, score, observed, _ = at(point)
    moved = [(at(point + step), at(point - step)) for step in 1e-6 * np.eye(len(point))]
    np.testing.assert_allclose(score, [(up[0] - down[0]) / 2e-6 for up, down in moved], rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(observed, [(down[1] - up[1]) / 2e-6 for up, down in moved], rtol=1e-5, atol=1e-4)


FAMILY_CASES = [
    (brimcast.Barma(), 0.3, 12.0), (brimcast.Barma(), 0.1, 2.0), (brimcast.Barma(), 0.8, 3e5),
    (brimcast.Karma(quantile=0.2), 0.6, 4.0), (brimcast.Karma(), 0.5, 0.8), (brimcast.Karma(), 0.7, 5000.0),
    (brimcast.Uwarma(quantile=0.9), 0.6, 3.0), (brimcast.Uwarma(), 0.4, 200.0),
]  # fmt: skip


def exact_cdf(spec, location, dispersion):
    if spec.type == "barma":
        return stats.beta(location * dispersion, (1 - location) * dispersion).cdf
    if spec.type == "uwarma":
        return lambda y: spec.quantile ** ((np.log(y) / np.log(location)) ** dispersion)
    hazard = lambda y: mpmath.log1p(-(mpmath.mpf(y) ** dispersion))  # noqa: E731
    return np.vectorize(lambda y: float(1 - mpmath.exp(np.log(1 - spec.quantile) * hazard(y) / hazard(location))))


@pytest.mark.parametrize(("spec", "location", "dispersion"), FAMILY_CASES)
def test_samplers_and_predictive_quantiles_follow_the_cdf(spec, location, dispersion):
    parameters = {"intercept": special.logit(location), spec.dispersion_names[0]: dispersion}
    draws = brimcast.simulate(spec, parameters, 100, count=100).values
    assert stats.kstest(draws.ravel(), exact_cdf(spec, location, dispersion)).pvalue > 0.001
    assert abs(stats.spearmanr(draws[:, 1:].ravel(), draws[:, :-1].ravel()).statistic) < 0.04
    assert abs(stats.spearmanr(draws[1:].ravel(), draws[:-1].ravel()).statistic) < 0.04

    inside = draws[0][(draws[0] > 1e-9) & (draws[0] < 1 - 1e-9)]
    model = brimcast.fit(brimcast.Series(inside), spec)
    cdf = exact_cdf(spec, special.expit(model.parameters[0].estimate), model.parameters[1].estimate)
    np.testing.assert_allclose(model.predictive_quantiles(np.arange(len(inside))), cdf(inside), atol=1e-7)


@pytest.mark.parametrize(("spec", "location", "dispersion"), FAMILY_CASES)
def test_expected_information_is_the_mean_of_the_observed(spec, location, dispersion):
    parameters = {"intercept": special.logit(location), spec.dispersion_names[0]: dispersion}
    log_odds = special.logit(brimcast.simulate(spec, parameters, 500, count=400).values.reshape(1, -1))
    no_lags, point = np.empty(0, np.int64), np.array([special.logit(location), np.log(dispersion)])
    structure = Structure(spec.family, 0, 0, spec.located_quantile, 1, no_lags, no_lags, 0.01, 0.99, 1e-8, 0, 0)
    _, work = evaluate_many(structure, log_odds, np.empty((0, log_odds.size)), NO_OFFSETS, point[None])
    _, observed, expected = _derivatives(structure, work, False, point)
    sizes = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(observed / sizes, expected / sizes, atol=0.03)


_barrier = callable_from_python(barrier)


@given(st.lists(st.floats(-1.2, 1.2), min_size=3, max_size=3))
def test_barrier_is_finite_exactly_where_the_roots_are_outside_the_circle(coefficients):
    largest = np.abs(np.roots([1, coefficients[0], coefficients[1], 0, 0, coefficients[2]])).max()
    if abs(largest - 1) > 1e-4:
        assert np.isfinite(_barrier(np.array([1, 2, 5]), np.array(coefficients), np.zeros((4, 6)))) == (largest < 1)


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
