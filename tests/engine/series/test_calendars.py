"""Business days, two readings a month and dekads, against calendars that are built another way."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import brimcast
from brimcast.models.storage import dump_series, load_series
from brimcast.series.appending import merge
from tests.support.models import codes, noise

STARTS = st.dates(date(1950, 1, 1), date(2100, 1, 1))
# 31 is the end of the month.
DAYS_OF_MONTH = st.sampled_from([(1, 15), (1, 16), (5, 20), (15, 31), (15, 30), (1, 11, 21), (10, 20, 31), (5, 15, 25)])
AHEAD = 12


def dates_on(days, start, count):
    every_day = pd.date_range(start, periods=17 * count)
    is_step = every_day.day.isin(days) | (every_day.is_month_end & (every_day.day < max(days)))
    return list(every_day[is_step][:count].strftime("%Y-%m-%d"))


def working_days(start, count):
    return list(pd.bdate_range(start, periods=count).strftime("%Y-%m-%d"))


def check_calendar(series, dates, missing):
    """The series has each value at its date and goes on as `dates` do, also when stored, cut or appended to."""
    length = len(dates) - AHEAD
    assert series.labels(0, len(dates)) == dates
    np.testing.assert_array_equal(series.values, [np.nan if step in missing else step for step in range(length)])
    for first in range(4):
        stored = load_series(dump_series(series.window(first, length)))
        assert stored.labels(0, len(dates) - first) == dates[first:]
    assert merge(series, [0, 0], [dates[-1], dates[length]]).positions.tolist() == [len(dates) - 1, length]


def shuffled_steps(length, missing, random):
    steps = [step for step in range(length) if step not in missing]
    random.shuffle(steps)
    return steps


@given(DAYS_OF_MONTH, STARTS, st.integers(24, 80), st.sets(st.integers(1, 22), max_size=4), st.randoms())
def test_days_of_the_month_are_inferred_through_gaps_and_disorder(days, start, length, missing, random):
    dates = dates_on(days, start, length + AHEAD)
    steps = shuffled_steps(length, missing, random)
    series = brimcast.Series(steps, timestamps=[dates[step] for step in steps])
    assert str(series.timeline.frequency) == {2: "semi_monthly", 3: "dekad"}[len(days)]
    assert series.cycles == {"yearly": 12 * len(days)}
    check_calendar(series, dates, missing)


@given(STARTS, st.integers(24, 80), st.sets(st.integers(1, 22), max_size=6), st.randoms())
def test_business_days_skip_weekends_and_take_holidays_as_gaps(start, length, holidays, random):
    dates = working_days(start, length + AHEAD)
    steps = shuffled_steps(length, holidays, random)
    series = brimcast.Series(steps, timestamps=[dates[step] for step in steps], frequency="business_day")
    check_calendar(series, dates, holidays)


@given(STARTS, st.sampled_from(["Europe/Oslo", "America/Santiago", "Australia/Lord_Howe", "Pacific/Auckland"]))
def test_business_days_keep_their_hour_across_clock_changes(start, zone):
    expected = [pd.Timestamp(f"{day}T09:00", tz=zone).isoformat() for day in working_days(start, 140)]
    series = brimcast.Series(np.zeros(130), timestamps=expected[:130], frequency="business_day", timezone=zone)
    assert series.labels(0, 140) == expected


@pytest.mark.parametrize(
    ("frequency", "expected"),
    [
        ("business_day", "2024-02-29 2024-03-01 2024-03-04"),
        ("semi_monthly", "2024-01-15 2024-02-01 2024-02-15"),
        ("semi_monthly", "2024-01-16 2024-02-01 2024-02-16"),
        ("semi_monthly", "2024-01-31 2024-02-15 2024-02-29"),
        ("dekad", "2023-12-21 2024-01-01 2024-01-11"),
        ("dekad", "2023-02-20 2023-02-28 2023-03-10"),
    ],
)
def test_a_start_alone_gives_the_customary_days(frequency, expected):
    dates = expected.split()
    assert brimcast.Series([0.5], start=dates[0], frequency=frequency).labels(0, 3) == dates


@pytest.mark.parametrize("days", [10, 14, 15])
def test_a_fixed_number_of_days_is_no_part_of_a_month(days):
    series = brimcast.Series(np.zeros(4), timestamps=pd.date_range("2023-04-01", periods=4, freq=f"{days}D"))
    assert (series.timeline.frequency.unit, series.timeline.frequency.count) == ("days", days)


def test_a_date_off_the_calendar_is_named():
    dates = dates_on((1, 11, 21), "2023-01-01", 30)
    dates[7] = "2023-03-12"
    with pytest.raises(brimcast.InputError, match="2023-03-12 fall between"):
        brimcast.Series(np.zeros(30), timestamps=dates)
    with pytest.raises(brimcast.InputError, match="Start on 2024-03-04"):
        brimcast.Series([0.5], start="2024-03-02", frequency="business_day")


def test_weekend_rows_are_dropped_only_where_they_are_empty():
    days = pd.date_range("2024-03-01", periods=4)
    assert brimcast.Series([1, None, None, 2], timestamps=days, frequency="business_day").values.tolist() == [1, 2]
    with pytest.raises(brimcast.InputError, match="2024-03-02"):
        brimcast.Series([1, 5, None, 2], timestamps=days, frequency="business_day")


def test_only_daily_readings_with_no_weekends_are_told_of_business_days():
    values = 0.5 + 0.05 * noise(40)
    dates = working_days("2024-01-01", 40)
    assert "weekends_missing" in codes(brimcast.fit(brimcast.Series(values, timestamps=dates)))
    dates[4] = "2024-01-06"
    assert "weekends_missing" not in codes(brimcast.fit(brimcast.Series(values, timestamps=dates)))
