import numpy as np
import pytest
from scipy import signal, special

import brimcast
from tests.support.models import MONTHLY, codes, levels, monthly, noise
from tests.support.shared import fleet, reference


def test_it_beats_autoarima_on_the_real_fleet_with_honest_intervals():
    rows = [
        brimcast.backtest(series, horizon=6, origins=7, step=5).models[0].overall for series in fleet("fleet_monthly")
    ]
    assert np.mean([row.crps for row in rows]) < 0.85 * reference("fleet_scores")["peers"]["AutoARIMA"]["crps"]
    assert 0.77 < np.mean([row.coverage[0].share for row in rows]) < 0.83
    assert 0.92 < np.mean([row.coverage[1].share for row in rows]) < 0.97


def test_it_says_what_it_chose_and_each_member_can_be_fitted_by_name():
    model = brimcast.fit(monthly())
    members = brimcast.summarise(model).members
    assert [member.weight for member in members] == [0.4, 0.2, 0.2, 0.2]
    by_name = sum(member.weight * brimcast.fit(monthly(), member.spec).forecast(5).plug_in for member in members)
    np.testing.assert_allclose(model.forecast(5).plug_in, by_name)


def test_without_dates_it_finds_a_clear_cycle_and_invents_none():
    assert "cycle of 12 steps" in brimcast.fit(brimcast.Series(levels() / 100)).warnings[0].message
    plain = [special.expit(0.2 * signal.lfilter([1], [1, -0.7], noise(200, seed))) for seed in range(100)]
    assert sum("no_timestamps" in codes(brimcast.fit(brimcast.Series(values))) for values in plain) >= 97


@pytest.mark.parametrize("value", [0.0, 42.0, 100.0])
def test_a_constant_series_gets_a_constant_forecast(value):
    forecast = brimcast.fit(brimcast.Series([value] * 30, **MONTHLY)).forecast(3)
    assert (forecast.paths == value).all()
    assert "constant_series" in codes(forecast)


@pytest.mark.parametrize(("length", "code"), [(2, "random_walk"), (9, "random_walk"), (14, "short_series")])
def test_a_short_series_still_gets_intervals(length, code):
    forecast = brimcast.fit(monthly(length)).forecast(3)
    assert code in codes(forecast)
    assert (forecast.paths.std(axis=1) > 1).all()


def test_a_stuck_meter_widens_the_forecast():
    model = brimcast.fit(monthly())
    stuck = model.append([model.series.values[-1]] * 8)
    assert "stuck_meter" in codes(stuck)
    assert stuck.forecast(1).paths.std() > 1.2 * model.forecast(1).paths.std()
    assert "stuck_meter" not in codes(stuck.append([50.0]))


def test_paths_can_rest_on_a_bound():
    forecast = brimcast.fit(brimcast.Series([*np.minimum(1.4 * levels(), 100), *[100] * 10], **MONTHLY)).forecast(2)
    assert "run_at_bound" in codes(forecast)
    assert forecast.median[0] > 90


@pytest.mark.parametrize("accumulates", [True, False])
def test_what_if_forecasts_follow_the_covariate(accumulates):
    rain, errors = noise(300), 0.05 * noise(300, 1)
    linked = signal.lfilter([1], [1, -0.8], errors + 0.2 * rain * accumulates) + 0.2 * rain * (not accumulates)
    model = brimcast.fit(brimcast.Series(special.expit(linked), covariates={"rain": rain}))
    dry, wet = (special.logit(model.forecast(3, future_covariates={"rain": [level] * 3}).median) for level in (0, 1))
    assert wet - dry == pytest.approx([0.2, 0.36, 0.488] if accumulates else [0.2] * 3, abs=0.04)


@pytest.mark.parametrize("spec", [brimcast.Auto(), brimcast.Linear(lags=2)], ids=["auto", "linear"])
def test_the_change_across_an_outage_is_not_taken_for_momentum(spec):
    smooth = special.expit(signal.lfilter([1], [1, -1.75, 0.76], 0.01 * noise(1500)))
    model = brimcast.fit(brimcast.Series(smooth, bounds=(0, 1), start="2020-01-01", frequency="P1D"), spec)
    assert model.append([None] * 40 + [0.65]).forecast(1).median[0] == pytest.approx(0.65, abs=0.01)
