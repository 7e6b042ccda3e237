import json

import numpy as np
import pytest

import brimcast
from tests.support.models import codes, estimates, forecast_from, noise, wind_farm

FARM = wind_farm(6000)
FITTED = 4000


@pytest.fixture(scope="module")
def model():
    return brimcast.fit(FARM.window(0, FITTED), brimcast.QuantileNet())


def steady(model, east, north, horizon=72):
    future = {"east": [east] * horizon, "north": [north] * horizon, "idle": [0] * horizon}
    return model.forecast(horizon, future_covariates=future)


@pytest.mark.parametrize(("east", "north"), [(7.5, 0), (-7.5, 0), (0, -7.5), (-4.5, 6)])
def test_it_learns_the_power_curve_from_every_direction(model, east, north):
    # The true law is normal, with mean 0.5 and a standard deviation of 0.095.
    paths = steady(model, east, north).paths[-24:]
    assert np.quantile(paths, [0.1, 0.5, 0.9]) == pytest.approx([0.378, 0.5, 0.622], abs=0.05)


def test_mass_rests_exactly_on_both_bounds(model):
    assert (steady(model, 0, 0).quantile(2 / 3)[-24:] == 0).all()
    assert (steady(model, 11, 11).quantile(1 / 3)[-24:] == 1).all()


def test_it_reports_which_inputs_matter(model):
    found = estimates(model)
    assert min(found["importance.x.east"], found["importance.x.north"]) > 1
    assert found["importance.x.idle"] < 0.05
    assert not {"importance.daily", "importance.weekly"} & set(found)


def test_new_readings_fall_evenly_in_their_forecasts(model):
    steps = np.arange(FITTED, len(FARM))
    medians = model.advance(FARM).fitted()[steps]
    quantiles = model.advance(FARM).predictive_quantiles(steps)[(medians > 0.2) & (medians < 0.8)]
    assert np.mean((quantiles > 0.1) & (quantiles < 0.9)) == pytest.approx(0.8, abs=0.05)
    assert np.histogram(quantiles, 4, (0, 1))[0] / len(quantiles) == pytest.approx([0.25] * 4, abs=0.06)


def test_a_surprise_carries_over_and_fades(model):
    weather = {"east": [7.5] * 30, "north": [0] * 30, "idle": [0] * 30}
    high, low = (steady(model.append([0.5] * 27 + [level] * 3, covariates=weather), 7.5, 0) for level in (0.65, 0.35))
    gaps = high.median - low.median
    # The true errors carry over by 0.85. The networks' own errors do not, and dilute that.
    assert 0.6 < gaps[0] / 0.3 < 0.85
    assert abs(gaps[-1]) < 0.03


def test_the_seed_sets_the_networks_and_a_stored_model_forecasts_alike(model):
    again = brimcast.fit(FARM.window(0, FITTED), brimcast.QuantileNet())
    reopened = brimcast.load_model(json.loads(json.dumps(brimcast.dump_model(again))))
    other = brimcast.fit(FARM.window(0, FITTED), brimcast.QuantileNet(seed=2))
    paths = [forecast_from(each, FARM, FITTED + 10, 12).paths for each in (model, reopened, other)]
    np.testing.assert_array_equal(paths[0], paths[1])
    assert 0 < np.abs(paths[0] - paths[2]).mean() < 0.02


def test_a_covariate_far_outside_its_range_is_held_at_the_edge_and_named(model):
    wild, edge = steady(model, 9999, 0), steady(model, FARM.covariates["east"][:FITTED].max(), 0)
    np.testing.assert_array_equal(wild.paths, edge.paths)
    assert "covariate_out_of_range" in codes(wild)


@pytest.mark.parametrize(
    ("column", "code"), [(np.ones(200), "constant_covariate"), (2 * noise(200), "collinear_covariates")]
)
def test_as_a_named_model_it_refuses_a_covariate_that_adds_nothing(column, code):
    series = brimcast.Series(FARM.values[:200], covariates={"first": noise(200), "second": column})
    with pytest.raises(brimcast.InputError) as refusal:
        brimcast.fit(series, brimcast.QuantileNet())
    assert refusal.value.code == code


def test_its_bootstrap_says_that_it_keeps_the_networks():
    model = brimcast.fit(FARM.window(0, 600), brimcast.QuantileNet())
    assert "networks_not_retrained" in codes(brimcast.portmanteau(model, replications=10))
