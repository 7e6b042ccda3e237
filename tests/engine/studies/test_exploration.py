import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist, squareform

import brimcast
from brimcast.studies.exploration.dynamics import embed
from brimcast.studies.exploration.nonlinearity import delta
from tests.support.models import codes, noise
from tests.support.shared import lynx, reference


def logistic_orbit(length):
    values = [0.3]
    for _ in range(length - 1):
        values.append(4 * values[-1] * (1 - values[-1]))
    return brimcast.Series(values)


def test_the_lyapunov_exponent_of_the_logistic_map_is_log_2():
    assert brimcast.explore(logistic_orbit(2000), tools=["lyapunov"]).lyapunov.exponent == pytest.approx(
        np.log(2), abs=0.05
    )


def test_the_guides_chaotic_skeleton_has_a_small_positive_exponent():
    model = brimcast.fit(lynx(), brimcast.Setar(lags=5, high_order=3, threshold_delay=1, threshold=2.95))
    result = brimcast.explore(model, tools=["lyapunov"], dimension=5, lyapunov_steps=200, lyapunov_fit=(6, 70))
    assert result.lyapunov.exponent == pytest.approx(0.02, abs=0.008)


def test_the_delta_tests_agree_with_the_guide():
    tests = brimcast.nonlinearity(lynx(), replications=499).to_frame()
    assert (tests.query("test == 'delta' and dimension == 2").p_value < 0.1).all()
    assert (tests.query("test == 'delta_lin'").p_value > 0.05).all()
    assert tests.delta_lin[0] == pytest.approx(reference("lynx")["delta_lin"]["value"])


@pytest.mark.parametrize(("norm", "metric"), [("euclidean", "euclidean"), ("maximum", "chebyshev")])
def test_delta_equals_its_definition(norm, metric):
    values = noise(80)
    low, middle, high = (np.mean(pdist(embed(values, size, 2)[:76], metric) < 1) for size in (1, 2, 3))
    assert delta(values, 2, 2, np.ones(1), norm)[0] == pytest.approx(1 - middle**2 / (low * high))


def test_chaos_is_locally_but_not_globally_linear():
    errors = brimcast.explore(logistic_orbit(400), tools=["local_linear"], dimension=1).local_linear.relative_error
    assert errors[0] < 0.2
    assert errors[-1] == pytest.approx(1, abs=0.05)


def test_the_descriptive_tools_against_scipy():
    values = logistic_orbit(150).values
    result = brimcast.explore(brimcast.Series(values), bandwidth=0.02, bins=16)
    assert (result.summary.skewness, result.summary.excess_kurtosis) == pytest.approx(
        (stats.skew(values), stats.kurtosis(values))
    )
    assert result.mutual_information.values[0] == pytest.approx(stats.entropy(result.histogram.counts))
    assert result.correlogram.acf[0] == pytest.approx(
        np.correlate(*[values - values.mean()] * 2, "full")[150] / 150 / values.var()
    )
    grid = np.array(result.lag_pairs[0].grid)
    assert np.nanmax(np.abs(np.array(result.lag_pairs[0].regression, float) - 4 * grid * (1 - grid))) < 0.06
    distances = squareform(pdist(embed(values, 2, 1)))
    np.testing.assert_allclose(result.recurrence.distances, distances / distances.max(), atol=1e-3)


def test_quadratic_tools_have_size_limits():
    long = brimcast.Series(noise(20_001))
    assert "tool_skipped" in codes(brimcast.explore(long))
    for study in (lambda: brimcast.explore(long, tools=["recurrence"]), lambda: brimcast.nonlinearity(long)):
        with pytest.raises(brimcast.InputError, match="10000"):
            study()
