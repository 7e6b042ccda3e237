"""Windows, aggregates, curves, crossings and extra inflow equal plain NumPy on the paths."""

from calendar import isleap, monthrange
from datetime import UTC, date, datetime, timedelta
from itertools import groupby

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import brimcast
from brimcast import InputError, plots
from brimcast.forecasting.options import Aggregate
from brimcast.forecasting.units import unit_of

SEEDED = settings(max_examples=150, derandomize=True, deadline=None, database=None)
# Each with a day on which its clocks change. Santiago's and Havana's do at midnight, and Lord Howe's by half an hour.
CHANGES = [
    ("Europe/Oslo", "2027-03-28"),
    ("Europe/Oslo", "2027-10-31"),
    ("America/Santiago", "2024-04-06"),
    ("America/Santiago", "2024-09-08"),
    ("America/Havana", "2024-11-03"),
    ("Australia/Sydney", "2024-04-07"),
    ("Australia/Lord_Howe", "2024-10-06"),
    ("Asia/Kathmandu", "2028-02-29"),
    (None, "2028-02-29"),
]
# A step, its length in days, and the periods that suit it.
CALENDARS = [
    ("PT15M", 1 / 96, ["PT1H", "PT6H", "P1D"]),
    ("PT1H", 1 / 24, ["PT1H", "PT2H", "P1D"]),
    ("PT6H", 1 / 4, ["P1D", "P1W"]),
    ("P1D", 1, ["P1D", "P1W", "dekad", "semi_monthly", "P1M"]),
    ("business_day", 1.4, ["P1D", "P1W", "P1M"]),
    ("P1W", 7, ["P1M", "P3M"]),
    ("dekad", 10.15, ["P1M", "P1Y"]),
    ("semi_monthly", 15.2, ["P1M", "P3M"]),
    ("P1M", 30.4, ["P1M", "P3M", "P1Y"]),
]
LENGTH, HORIZON = 200, 220
STATISTICS = {"mean": np.nanmean, "sum": np.nansum, "energy": np.nansum, "min": np.nanmin, "max": np.nanmax}


def model_of(start, frequency, zone=None, gaps=(), length=LENGTH, **options):
    values = 50 + np.cumsum(np.random.default_rng(3).normal(0, 1, length))
    values[list(gaps)] = np.nan
    series = brimcast.Series(values, bounds=(0, 100), start=start, frequency=frequency, timezone=zone, **options)
    return brimcast.fit(series, brimcast.Linear(lags=1))


@st.composite
def cases(draw):
    """A model whose forecast soon meets a clock change, the periods that suit it, and every step's time."""
    zone, change = draw(st.sampled_from(CHANGES))
    frequency, days, periods = draw(st.sampled_from(CALENDARS))
    start = datetime.fromisoformat(change) - timedelta(days=days * (LENGTH + draw(st.integers(-5, 40))))
    if days < 1:
        start = start.replace(minute=0, second=0, microsecond=0)
    else:
        start = datetime.combine(start.date(), datetime.min.time())
        start = start.replace(day=1) if days > 7 else start - timedelta(days=start.weekday())
    model = model_of(start, frequency, zone, draw(st.sets(st.integers(LENGTH - 9, LENGTH - 2), max_size=2)))
    labels = model.given.labels(0, LENGTH + HORIZON + 400)
    return model, frequency, draw(st.sampled_from(periods)), [datetime.fromisoformat(label) for label in labels]


def period_of(moment, every):
    return {
        "PT1H": (moment.date(), moment.hour, moment.utcoffset()),
        "PT2H": (moment.date(), moment.hour // 2),
        "PT6H": (moment.date(), moment.hour // 6),
        "P1D": moment.date(),
        "P1W": moment.isocalendar()[:2],
        "dekad": (moment.year, moment.month, min(2, (moment.day - 1) // 10)),
        "semi_monthly": (moment.year, moment.month, moment.day > 15),
        "P1M": (moment.year, moment.month),
        "P3M": (moment.year, (moment.month - 1) // 3),
        "P1Y": moment.year,
    }[every]


def hours_of(model, frequency, moments):
    if frequency == "business_day":
        ends = [model.given.timeline.at(step) + timedelta(days=1) for step in range(len(moments) - 1)]
    else:
        ends = moments[1:]
    seconds = [(moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() for moment in (*moments, *ends)]
    return np.subtract(seconds[len(moments) :], seconds[: len(ends)]) / 3600


@SEEDED
@given(cases(), st.sampled_from(["mean", "sum", "energy", "min", "max", "last"]))
def test_an_aggregate_is_that_of_the_readings_so_far_and_each_path(case, statistic):
    model, frequency, every, moments = case
    paths = model.forecast(HORIZON, paths=9).paths
    whole = np.vstack([np.repeat(model.given.values[:, None], 9, axis=1), paths])
    if statistic == "energy":
        whole *= hours_of(model, frequency, moments)[: len(whole), None]
    groups = [list(steps) for _, steps in groupby(range(len(moments)), lambda step: period_of(moments[step], every))]
    touched = [steps for steps in groups if steps[-1] >= LENGTH and steps[0] < len(whole)]
    kept = [steps for steps in touched if steps[-1] < len(whole)]
    figure = STATISTICS.get(statistic, lambda rows, axis: rows[-1])

    forecast = model.forecast(HORIZON, paths=9, aggregate={"every": every, "statistic": statistic})

    expected = np.array([figure(whole[steps], axis=0) for steps in kept])
    np.testing.assert_allclose(forecast.paths, expected, rtol=1e-12)
    np.testing.assert_allclose(forecast.quantile(0.1), np.quantile(expected, 0.1, axis=1), rtol=1e-12)
    level = float(np.median(expected)) + 1e-6
    assert forecast.risk(level).ever_below == np.maximum.accumulate(expected < level).mean(axis=1).tolist()
    starts = [datetime.fromisoformat(label) for label in forecast.timestamps]
    assert all(moments[steps[0] - 1] < start <= moments[steps[0]] for start, steps in zip(starts, kept, strict=True))
    codes = {notice.code for notice in forecast.warnings}
    assert ("period_left_out" in codes) == (kept != touched)
    assert ("gaps_in_period" in codes) == (statistic != "last" and np.isnan(whole[kept[0]]).any())


@SEEDED
@given(cases(), st.integers(-3, 60), st.integers(0, 90))
def test_a_window_is_those_steps_of_the_paths_and_its_risks_begin_with_it(case, first, count):
    model, _, _, moments = case
    days = moments[LENGTH + first].date(), moments[LENGTH + max(0, first) + count].date()
    rows = [step for step in range(HORIZON + 100) if days[0] <= moments[LENGTH + step].date() <= days[1]]
    paths = model.forecast(HORIZON + 100, paths=20).paths[rows]

    forecast = model.forecast(HORIZON + 100, paths=20, window={"from": days[0], "to": days[1]})

    np.testing.assert_array_equal(forecast.paths, paths)
    assert forecast.timestamps == [model.given.label(LENGTH + step) for step in rows]
    level = float(np.quantile(paths, 0.4))
    risk = forecast.risk(level)
    ever = np.maximum.accumulate(paths < level if risk.side == "below" else paths > level).mean(axis=1)
    assert risk.ever(risk.side) == ever.tolist()
    for name, chance in {"p10": 0.1, "p50": 0.5, "p90": 0.9}.items():
        reached = np.flatnonzero(ever >= chance)
        assert getattr(risk.crossing, name) == (forecast.timestamps[reached[0]] if len(reached) else None)


@SEEDED
@given(cases(), st.dictionaries(st.dates(date(2001, 1, 1), date(2001, 12, 31)), st.floats(30, 70), min_size=1))
def test_a_yearly_curve_is_straight_between_its_points(case, points):
    model, frequency, _, moments = case
    years = range(moments[LENGTH].year - 1, moments[LENGTH + HORIZON].year + 2)
    knots = sorted((day.replace(year=year).toordinal(), level) for year in years for day, level in points.items())
    times = [
        at.toordinal() + (at.hour * 60 + at.minute) / 1440 * frequency.startswith("PT")
        for at in moments[LENGTH : LENGTH + HORIZON]
    ]
    levels = np.interp(times, *zip(*knots, strict=True))
    forecast = model.forecast(HORIZON, paths=20)

    risk = forecast.risk({"name": "Rule", "points": {f"{day:%m-%d}": level for day, level in points.items()}})

    assert (risk.name, risk.levels) == ("Rule", pytest.approx(levels))
    assert risk.below == (forecast.paths < levels[:, None]).mean(axis=1).tolist()
    assert risk.ever_above == np.maximum.accumulate(forecast.paths > levels[:, None]).mean(axis=1).tolist()


@pytest.mark.parametrize("year", [2027, 2028])
def test_a_point_on_the_leap_day_serves_in_any_year(year):
    model = model_of(date(year, 2, 27) - timedelta(days=LENGTH), "P1D")
    levels = model.forecast(4).risk({"points": {"02-27": 10, "02-29": 30, "03-02": 60}}).levels
    assert levels == ([10, 20, 30, 45] if isleap(year) else [10, 30, 45, 60])


def test_a_curve_with_full_dates_has_no_level_outside_them():
    forecast = model_of(date(2028, 2, 27) - timedelta(days=LENGTH), "P1D").forecast(6)
    curve = {"name": "Filling", "points": {"2028-02-28": 97, date(2028, 3, 1): 99}}
    report = forecast.report(thresholds=[curve])
    assert report.columns()["level_Filling"] == [None, 97, 98, 99, None, None]
    assert (report.risk[0].below, report.risk[0].ever_below) == ([0, 1, 1, 1, 0, 0], [0, 1, 1, 1, 1, 1])
    assert [notice.code for notice in forecast.threshold_warnings([curve])] == ["curve_ends"]
    (missed,) = forecast.threshold_warnings([{"points": {"2027-02-28": 50}}])
    assert (missed.code, missed.severity) == ("curve_misses_forecast", "warning")


def test_a_curve_that_begins_later_is_watched_from_where_the_series_will_be():
    model = model_of("2027-01-01", "P1D")
    filling = model.forecast(30, extra_inflow=1)
    assert filling.risk({"points": {"2027-08-15": filling.present + 10}}).side == "below"


@pytest.mark.parametrize(("day", "hours"), [("2027-03-28", 23), ("2027-10-31", 25)])
def test_a_local_day_has_its_own_hours(day, hours):
    model = model_of(datetime.fromisoformat(day) - timedelta(hours=LENGTH + 13), "PT1H", "Europe/Oslo")
    assert len(model.forecast(window={"from": day, "to": day}).paths) == hours


def test_a_step_on_a_months_last_day_stands_for_that_month():
    model = model_of("2011-05-31", "P1M")
    energy = model.forecast(3, paths=5, aggregate={"every": "P1M", "statistic": "energy"})
    hours = [24 * monthrange(2028, month)[1] for month in (1, 2, 3)]
    assert energy.timestamps == ["2028-01-01", "2028-02-01", "2028-03-01"]
    np.testing.assert_allclose(energy.paths, model.forecast(3, paths=5).paths * np.c_[hours])
    assert not energy.warnings


def test_one_figure_for_a_window_that_has_begun_leaves_out_excluded_readings():
    excluded = [{"from": "2027-07-18", "to": "2027-07-18", "exclude": True}]
    model = model_of("2027-01-01", "P1D", restrictions=excluded)
    window = {"from": "2027-07-17", "to": "2027-07-22"}
    total = model.forecast(window=window, aggregate={"every": "window", "statistic": "sum"}, paths=5)
    expected = model.given.values[[-3, -1]].sum() + model.forecast(3, paths=5).paths.sum(axis=0)
    np.testing.assert_allclose(total.paths, [expected])
    assert (total.timestamps, total.frequency) == (["2027-07-17"], None)
    assert "2027-07-18" in next(notice.message for notice in total.warnings if notice.code == "gaps_in_period")


@SEEDED
@given(st.lists(st.floats(-40, 40), min_size=12, max_size=12))
def test_extra_inflow_builds_up_spills_and_stops_at_the_floor(inflows):
    model = model_of("2027-01-01", "P1D")
    ceilings = [100] * 6 + [80] * 6
    before = model.forecast(12, paths=7, future_capacity=ceilings).paths
    level, expected = np.zeros(7), []
    for change, inflow, ceiling in zip(np.diff(before, axis=0, prepend=0), inflows, ceilings, strict=True):
        level = np.clip(level + change + inflow, 0, ceiling)
        expected.append(level)
    after = model.forecast(12, paths=7, future_capacity=ceilings, extra_inflow=inflows)
    np.testing.assert_allclose(after.paths, expected, atol=1e-9)


def test_extra_inflow_counts_from_the_first_step_and_not_from_the_window():
    model, window = model_of("2027-01-01", "P1D"), {"from": "2027-07-29", "to": "2027-07-29"}
    gain = model.forecast(window=window, extra_inflow=0.5).median - model.forecast(window=window).median
    assert gain == pytest.approx([5])


def test_extra_inflow_on_a_plant_is_warned_of():
    hours = np.arange(500)
    output = brimcast.Series(
        0.5 + 0.4 * np.sin(hours * np.pi / 12) + 0.05 * np.sin(hours**2), start="2027-01-01", frequency="PT1H"
    )
    for model, is_warned in ((brimcast.fit(output, "linear"), True), (model_of("2027-01-01", "P1D"), False)):
        codes = [notice.code for notice in model.forecast(3, extra_inflow=0.1).warnings]
        assert ("inflow_on_output" in codes) == is_warned


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ({}, "invalid_horizon", "window"),
        ({"window": {"from": "2027-08-01"}}, "invalid_horizon", '"to"'),
        ({"window": {"to": "2027-07-19"}}, "window_past", "2027-07-20"),
        ({"window": {"from": "2027-08-01T03:00", "to": "2027-08-01T09:00"}}, "window_empty", "2027-08-02"),
        ({"horizon": 3, "window": {"from": "2027-08-01"}}, "window_empty", "2027-07-22"),
        ({"window": {"from": "2027-08-02", "to": "2027-08-01"}}, "invalid_option", "Swap"),
        ({"window": {"to": "2027-08-01T00:00Z"}}, "mixed_timestamps", "offset"),
        ({"horizon": 3, "aggregate": {"every": "PT1H", "statistic": "sum"}}, "invalid_aggregate", "shorter"),
        ({"horizon": 3, "aggregate": {"every": "PT5H", "statistic": "sum"}}, "invalid_option", "divide"),
        ({"horizon": 3, "aggregate": {"every": "P1M", "statistic": "sum"}}, "no_whole_period", "2027-07-22"),
        ({"horizon": 3, "extra_inflow": [1, 2]}, "length_mismatch", "3 steps"),
        ({"horizon": 2, "extra_inflow": [1, None]}, "invalid_option", "Send 0"),
    ],
)
def test_what_cannot_be_answered_is_refused_with_the_remedy(options, code, words):
    with pytest.raises(InputError, match=words) as refusal:
        model_of("2027-01-01", "P1D").forecast(**options)
    assert refusal.value.code == code


@pytest.mark.parametrize("points", [{}, {"13-01": 1}, {"02-30": 1}, {"2027-02-29": 1}, {"01-01": 1, "2027-01-01": 2}])
def test_a_curve_needs_real_days_of_one_kind(points):
    with pytest.raises(InputError, match="points"):
        model_of("2027-01-01", "P1D").forecast(1).risk({"points": points})


@pytest.mark.parametrize(("unit", "of_energy"), [("MW", "MWh"), ("kWp", "kWh"), ("m³/s", "m³/s·h"), (None, None)])
def test_the_unit_follows_the_statistic(unit, of_energy):
    assert unit_of(Aggregate(every="P1D", statistic="energy"), unit) == of_energy
    assert unit_of(Aggregate(every="P1D", statistic="mean"), unit) == unit


def test_a_frame_takes_the_same_options():
    model = model_of("2027-01-01", "P1D")
    frame = pd.DataFrame({"unique_id": "a", "ds": pd.date_range("2027-01-01", periods=LENGTH), "y": model.given.values})
    options = {"window": {"to": "2027-08-31"}, "aggregate": {"every": "P1M", "statistic": "min"}, "extra_inflow": -0.1}
    curve = {"name": "Rule", "points": {"07-01": 40, "08-01": 45}}
    answer = brimcast.forecast(frame, model=model.spec, bounds=(0, 100), thresholds=[curve], **options)
    expected = model.forecast(**options).to_frame(thresholds=[curve])
    assert answer.ds.tolist() == expected.index.tolist() == [pd.Timestamp("2027-07-01"), pd.Timestamp("2027-08-01")]
    np.testing.assert_array_equal(answer[expected.columns], expected)


def test_a_chart_draws_a_curve_at_its_windows_own_dates():
    forecast = model_of("2027-01-01", "P1D").forecast(window={"from": "2027-08-01", "to": "2027-08-03"})
    figure = plots.forecast(forecast, thresholds=[{"name": "$Rule$", "points": {"08-01": 10, "08-03": 20}}])
    (curve,) = [line for line in figure.axes[0].lines if "Rule" in line.get_label()]
    assert (curve.get_xdata()[0], list(curve.get_ydata())) == (datetime(2027, 8, 1), [10, 15, 20])
    assert r"\$Rule\$" in curve.get_label()
