from typing import get_args

import mpmath
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import brimcast
from brimcast.kernels.arma.curvature import add_curvature
from brimcast.kernels.arma.fitting import evaluate_many
from brimcast.kernels.arma.invertibility import factor_barrier
from brimcast.kernels.arma.layout import EXPECTED_INFORMATION, OBSERVED_INFORMATION, Structure, positions_of
from brimcast.kernels.arma.likelihood import sum_information, sum_score
from brimcast.kernels.arma.recursion import differentiate
from brimcast.models.recursive import polynomial
from brimcast.models.registry import MODELS
from brimcast.models.sample import NO_OFFSETS
from brimcast.models.spec import Link
from tests.support.models import label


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


def assert_derivatives_hold(spec, seed, has_gaps):
    """At a random point, for random readings with two covariates and a period of 4."""
    generator = np.random.default_rng(seed)
    values = special.expit(generator.normal(0.2, 0.6, 45))
    if spec.type == "ibarma":
        values[[10, 15, 16, 30]], values[[12, 31, 40]] = 0, 1
    if has_gaps:
        values[[1, 7, 8, 9, 20, 22, 44]] = np.nan
    series = brimcast.Series(values, period=4, covariates=dict(zip("ab", generator.normal(size=(2, 45)), strict=True)))
    model_type = MODELS[type(spec)]
    form, (structure, log_odds, regressors, _, _) = model_type.check_data(model_type.data_of(series), spec, 8)
    point = generator.uniform(-0.2, 0.2, len(form.names))
    first = positions_of(structure).dispersion
    dispersion = [[0.9], [2.0, 1.0], [9.0, -4.0], [3.0, 1.0]][structure.precision_link]
    point[first : first + len(dispersion)] = dispersion

    def at(parameters):
        heights, work = evaluate_many(structure, log_odds, regressors, NO_OFFSETS, parameters[None])
        return heights[0], *_derivatives(structure, work, has_gaps, parameters)

    _, score, observed, _ = at(point)
    moved = [(at(point + step), at(point - step)) for step in 1e-6 * np.eye(len(point))]
    np.testing.assert_allclose(score, [(up[0] - down[0]) / 2e-6 for up, down in moved], rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(observed, [(down[1] - up[1]) / 2e-6 for up, down in moved], rtol=1e-5, atol=1e-4)


LAGS = {"ar": [1, 3], "ma": [1, 2]}
LINK_SCALE_SPECS = [
    brimcast.Barma(**LAGS),
    *(brimcast.Barma(**LAGS, varying_precision={"link": link}) for link in ("log", "identity", "sqrt")),
    *(
        brimcast.Barma(**LAGS, varying_precision={"link": link, "harmonics": 1, "covariates": ["b"]})
        for link in ("log", "identity", "sqrt")
    ),
    brimcast.Karma(**LAGS),
    brimcast.Uwarma(**LAGS),
]
EXTENSIONS = {
    "plain": {},
    "long memory": {"long_memory": brimcast.LongMemory()},
    "truncated": {"long_memory": brimcast.LongMemory(truncation=9)},
    # Lag 4 has a regular and a seasonal coefficient.
    "seasonal": {"ar": (1, 4), "seasonal_ar": 1, "seasonal_ma": (1, 2)},
    "both": {"long_memory": brimcast.LongMemory(), "seasonal_ar": 1, "seasonal_ma": 1},
}
seeds, links = st.integers(0, 10**6), st.sampled_from(list(get_args(Link)))


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("spec", LINK_SCALE_SPECS, ids=label)
@settings(max_examples=20)
@given(seed=seeds, link=links, quantile=st.floats(0.1, 0.9), has_gaps=st.booleans())
def test_score_and_hessian_equal_numerical_derivatives(spec, extension, seed, link, quantile, has_gaps):
    options = EXTENSIONS[extension] | {"link": link} | ({} if spec.type == "barma" else {"quantile": quantile})
    assert_derivatives_hold(spec.model_copy(update=options), seed, has_gaps)


@pytest.mark.parametrize("link", get_args(Link))
@given(seed=seeds, has_gaps=st.booleans())
def test_they_do_in_the_inflated_family(link, seed, has_gaps):
    assert_derivatives_hold(brimcast.Ibarma(**LAGS, link=link), seed, has_gaps)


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
    point = np.array([special.logit(location), np.log(dispersion)])
    structure = Structure(
        spec.family, 0, 0, spec.located_quantile, 1, 0, polynomial(0), polynomial(0), 0.01, 0.99, 1e-8, 0, 0
    )
    _, work = evaluate_many(structure, log_odds, np.empty((0, log_odds.size)), NO_OFFSETS, point[None])
    _, observed, expected = _derivatives(structure, work, False, point)
    sizes = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(observed / sizes, expected / sizes, atol=0.03)


_barrier = numba.njit(lambda *arguments: factor_barrier(*arguments))


@given(st.lists(st.floats(-1.2, 1.2), min_size=3, max_size=3))
def test_barrier_is_finite_exactly_where_the_roots_are_outside_the_circle(coefficients):
    largest = np.abs(np.roots([1, coefficients[0], coefficients[1], 0, 0, coefficients[2]])).max()
    if abs(largest - 1) > 1e-4:
        assert np.isfinite(_barrier(np.array([1, 2, 5]), np.array(coefficients), np.zeros((4, 6)))) == (largest < 1)
