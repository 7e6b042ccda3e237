import json
from datetime import date

import numpy as np
import pytest

import brimcast
from brimcast.series.coarse import filled_in
from brimcast.series.unrestricted import unrestricted
from tests.support.feeds import Plant

WIND, LINEAR = Plant("wind", 60, 2), brimcast.Linear(lags=1)


def farm(values=None, length=720, **options):
    rows = WIND.rows(range(length), values)
    return brimcast.Series(rows["values"], timestamps=rows["timestamps"], bounds=(0, 30), **options)


def span(first, last):
    return {"from": WIND.time(first), "to": WIND.time(last)}


def codes(result):
    return [notice.code for notice in result.warnings]


@pytest.mark.parametrize(
    ("grid", "start", "end", "first", "stop"),
    [
        (("2025-03-29T00:00", "PT1H", "Europe/Oslo"), "2025-03-30", date(2025, 3, 30), 24, 47),
        (("2025-10-25T00:00", "PT1H", "Europe/Oslo"), "2025-10-26", "2025-10-26", 24, 49),
        (("2025-03-01T00:00", "PT1H", "Europe/Oslo"), "2025-03-01T05:30Z", "2025-03-01T09:00", 7, 10),
        (("2025-03-01T00:00+02:00", "PT15M", None), "2025-02-01", "2025-03-01T00:30", 0, 3),
        (("2025-01-31", "P1M", None), "2025-02-01", "2025-04-29", 1, 3),
        (("2025-03-03", "business_day", None), "2025-03-08", "2025-03-16", 5, 10),
        (("2025-03-03", "P1W", None), "2025-03-04", None, 1, 60),
    ],
)
def test_both_ends_are_included_and_a_date_is_its_whole_day(grid, start, end, first, stop):
    time = dict(zip(("start", "frequency", "timezone"), grid, strict=True))
    series = brimcast.Series(np.ones(60), **time, restrictions=[{"from": start, "to": end, "exclude": True}])
    assert np.flatnonzero(series.effects().is_excluded).tolist() == list(range(first, stop))


@pytest.mark.parametrize("spec", [LINEAR, brimcast.Barma(ar=1), brimcast.Auto()], ids=["linear", "barma", "auto"])
def test_a_recorded_share_teaches_what_the_whole_would_have(spec):
    values = WIND.output[:300] * np.where(np.arange(300) >= 250, 0.5, 1)
    model = brimcast.fit(farm(values, 300, restrictions=[span(250, 303) | {"available": 0.5}]), spec)
    forecast = brimcast.load_model(json.loads(json.dumps(brimcast.dump_model(model)))).forecast(8)
    free = brimcast.fit(farm(length=300), spec).forecast(8)
    assert forecast.paths == pytest.approx(free.paths * np.array([0.5] * 4 + [1] * 4)[:, None])
    assert {"restricted", "restricted_readings"} <= set(codes(forecast)) and "gaps" not in codes(forecast)


def test_excluded_readings_teach_nothing_however_wrong():
    is_faulty = (np.arange(720) >= 100) & (np.arange(720) <= 150)
    series = farm(np.where(is_faulty, -9999, WIND.output[:720]), restrictions=[span(100, 150) | {"exclude": True}])
    right = brimcast.fit(farm(np.where(is_faulty, np.nan, WIND.output[:720])), LINEAR)
    model = brimcast.fit(series, LINEAR)
    assert (model.forecast(5).paths == right.forecast(5).paths).all() and model.given.values[100] == -9999


def test_a_reading_at_a_limit_counts_for_more_than_the_limit():
    truth = WIND.output[:720]
    series = farm(np.minimum(truth, 15), restrictions=[{"from": WIND.time(0), "limit": 15}])
    values, is_cut = unrestricted(series, (0, 30)).values, truth >= 15
    assert (values[truth < 14.5] == truth[truth < 14.5]).all() and 15 < values[is_cut].min() < values.max() <= 30
    assert np.abs(values - truth)[is_cut].mean() < 0.5 * (truth[is_cut] - 15).mean()
    assert brimcast.fit(series, LINEAR).forecast(24).paths.max() == 15


def test_a_backtest_scores_no_outage_and_cuts_at_a_limit():
    values = np.where(np.arange(720) >= 710, 0, np.minimum(WIND.output[:720], 0.5))
    restrictions = [span(700, 709) | {"limit": 0.5}, span(710, 719) | {"available": 0}]
    series = farm(np.where(np.arange(720) >= 700, values, WIND.output[:720]), restrictions=restrictions)
    result = brimcast.backtest(series, horizon=20, origins=1, models=[LINEAR])
    steps = result.models[0].steps
    assert max(step.mae for step in steps[:10]) <= 0.5 and {step.mae for step in steps[10:]} == {None}
    assert "restricted_steps" in codes(result)


def test_a_store_is_told_that_availability_means_nothing():
    lake = Plant("lake", 1440, 1, days=400)
    for kind, is_warned in (({"available": 0.5}, True), ({"exclude": True}, False)):
        series = brimcast.Series(**lake.rows(range(400)), bounds=(0, 30), restrictions=[{"from": "2026-04-08"} | kind])
        assert ("restriction_on_store" in codes(brimcast.fit(series, LINEAR).forecast(5))) == is_warned


def test_restrictions_need_dates_and_one_kind():
    with pytest.raises(brimcast.InputError, match="need a series with dates"):
        brimcast.Series([0.5] * 9, restrictions=[{"from": "2025-03-03", "exclude": True}])
    with pytest.raises(brimcast.InputError, match="Restriction 0 has a fault in 'available'"):
        farm(restrictions=[{"from": "2025-03-03", "available": 2}])


def test_a_capacity_of_nothing_that_never_ends_is_warned_of():
    model = brimcast.fit(farm(), LINEAR)
    assert "capacity_never_returns" in codes(model.forecast(6, future_capacity=[30, 0]))
    assert "capacity_never_returns" not in codes(model.forecast(6, future_capacity=[30, 0, 30]))


def test_numbers_are_interpolated_and_labels_and_flags_are_held():
    gap, hourly = np.nan, {"daily": 24}
    assert filled_in(np.array([0, gap, gap, 3, gap, gap, 9]), hourly, False).tolist() == [0, 1, 2, 3, 5, 7, 9]
    assert filled_in(np.array([0, gap, gap, 3, gap, gap, 9]), hourly, True).tolist() == [0, 0, 0, 3, 3, 3, 9]
    assert filled_in(np.array([1, gap, 0, gap, 1]), hourly, False).tolist() == [1, 1, 0, 0, 1]
    # One hole is no coarser step, and half a day is too long for a straight line.
    for column in (np.array([1, 2, gap, 4, 5]), np.tile([5] + [gap] * 11, 4)):
        assert filled_in(column, hourly, False) is column


def test_a_posted_future_at_coarser_steps_is_filled_in():
    model = brimcast.fit(farm(covariates={"wind": WIND.weather[:720]}), LINEAR)
    steps = np.arange(721, 734, 3)
    times = [WIND.time(step) for step in steps]
    coarse = model.forecast(12, future_covariates={"wind": WIND.weather[steps]}, future_timestamps=times)
    lines = np.interp(range(720, 732), [719, *steps], WIND.weather[[719, *steps]])
    assert coarse.median == pytest.approx(model.forecast(12, future_covariates={"wind": lines}).median)
    assert "covariate_interpolated" in codes(coarse)


def test_readings_that_contradict_a_share_are_not_blown_up_and_an_endless_exclusion_is_named():
    series = farm(np.maximum(WIND.output[:720], 3), restrictions=[span(690, 719) | {"available": 0.005}])
    assert (unrestricted(series, (0, 30)).values == series.values).all()
    assert "restriction_contradicted" in codes(brimcast.fit(series, LINEAR))
    endless = farm(restrictions=[{"from": WIND.time(700), "exclude": True}])
    assert "exclusion_has_no_end" in codes(brimcast.fit(endless, LINEAR))
