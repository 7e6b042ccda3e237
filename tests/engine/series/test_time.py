import numpy as np
import pandas as pd
import pytest

import brimcast
from brimcast.models.storage import dump_series, load_series
from tests.support.models import noise


def continued(timestamps, **options):
    series = brimcast.Series(np.linspace(0.2, 0.8, len(timestamps)), timestamps=timestamps, **options)
    assert load_series(dump_series(series)).labels(0, len(series) + 2) == series.labels(0, len(series) + 2)
    return str(series.timeline.frequency), *series.labels(len(series), len(series) + 2)


@pytest.mark.parametrize(
    ("timestamps", "expected"),
    [
        ("2019-11-01 2019-12-01", "P1M 2020-01-01 2020-02-01"),
        ("2019-11-30 2019-12-31 2020-01-31", "P1M 2020-02-29 2020-03-31"),
        ("2019-11-30 2019-12-30 2020-01-30", "P1M 2020-02-29 2020-03-30"),
        ("2021-02-28 2021-03-28 2021-04-28", "P1M 2021-05-28 2021-06-28"),
        ("2019-03-31 2019-06-30 2019-09-30", "P3M 2019-12-31 2020-03-31"),
        ("2017 2018 2019", "P1Y 2020-01-01 2021-01-01"),
        ("2019-11 2019-12", "P1M 2020-01-01 2020-02-01"),
        ("2019-12-22 2019-12-29", "P1W 2020-01-05 2020-01-12"),
        ("2019-01-06 2019-02-03 2019-03-03 2019-03-31", "P4W 2019-04-28 2019-05-26"),
        ("2020-02-27 2020-02-28", "P1D 2020-02-29 2020-03-01"),
        ("2020-01-01T23:30 2020-01-01T23:45", "PT15M 2020-01-02T00:00:00 2020-01-02T00:15:00"),
        (
            "2021-03-28T00:00+01:00 2021-03-28T01:00+01:00 2021-03-28T03:00+02:00",
            "PT1H 2021-03-28T04:00:00+02:00 2021-03-28T05:00:00+02:00",
        ),
        ("2021-10-31T02:00+02:00 2021-10-31T02:00+01:00", "PT1H 2021-10-31T03:00:00+01:00 2021-10-31T04:00:00+01:00"),
        (
            "2021-03-27T00:00+01:00 2021-03-28T00:00+01:00 2021-03-29T00:00+02:00",
            "P1D 2021-03-30T00:00:00+02:00 2021-03-31T00:00:00+02:00",
        ),
    ],
)
def test_frequency_is_inferred_and_continued(timestamps, expected):
    assert continued(timestamps.split()) == tuple(expected.split())


def test_a_named_zone_carries_the_forecast_across_the_clock_change():
    spring = continued(["2021-03-27T23:00", "2021-03-28T00:00"], timezone="Europe/Oslo")
    assert spring == ("PT1H", "2021-03-28T01:00:00+01:00", "2021-03-28T03:00:00+02:00")
    autumn = continued(["2021-10-31T01:00", "2021-10-31T02:00", "2021-10-31T02:00"], timezone="Europe/Oslo")
    assert autumn == ("PT1H", "2021-10-31T03:00:00+01:00", "2021-10-31T04:00:00+01:00")


def test_a_start_at_a_month_end_stays_on_month_ends():
    assert brimcast.Series([0.5], start="2020-01-31", frequency="P1M").labels(1, 4) == [
        "2020-02-29",
        "2020-03-31",
        "2020-04-30",
    ]


def test_unsorted_readings_are_sorted_with_their_covariates_and_absent_steps_are_gaps():
    series = brimcast.Series(
        [0.4, 0.1, 0.2], timestamps=["2020-04-01", "2020-01-01", "2020-02-01"], covariates={"x": [4, 1, 2]}
    )
    np.testing.assert_array_equal(series.values, [0.1, 0.2, np.nan, 0.4])
    np.testing.assert_array_equal(series.covariates["x"], [1, 2, np.nan, 4])
    assert [notice.code for notice in series.notices] == ["sorted"]


@pytest.mark.parametrize(
    ("timestamps", "code", "named"),
    [
        ("2020-01-01 2020-01-02 2020-01-02", "duplicate_timestamps", "2020-01-02"),
        ("2020-01-01T10:00Z 2020-01-01T11:00Z 2020-01-01T12:00+01:00", "duplicate_timestamps", "12:00:00+01:00"),
        ("2020-01-01 2020-02-01 2020-03-15 2020-04-01", "irregular_timestamps", "2020-03-15"),
        ("2020-01-01T10:00Z 2020-01-01T11:00", "mixed_timestamps", "11:00"),
        ("2020-01-01 2020-01-02 2020-01-03 2202-01-03", "sparse_timestamps", "2202-01-03"),
        ("2020-01-01 01/02/2020", "invalid_timestamp", "01/02/2020"),
    ],
)
def test_bad_timestamps_are_refused_by_name(timestamps, code, named):
    with pytest.raises(brimcast.InputError) as refusal:
        continued(timestamps.split())
    assert refusal.value.code == code
    assert named in refusal.value.message


@pytest.mark.parametrize(
    "index", [pd.date_range("2020-01-31", periods=30, freq="ME"), pd.period_range("2020-01", periods=30, freq="M")]
)
def test_pandas_in_and_out(index):
    levels = pd.Series(np.linspace(20, 60, 30) + np.arange(30) % 3, index=index)
    frame = brimcast.fit(brimcast.Series(levels, bounds=(0, 100))).forecast(2).to_frame(thresholds=[50])
    assert [(time.year, time.month) for time in frame.index] == [(2022, 7), (2022, 8)]
    assert (frame.lower_80 <= frame["median"]).all()
    assert "ever_below_50" in frame


def test_pandas_objects_are_matched_by_their_index():
    days = pd.date_range("2020-01-01", periods=40).date
    rain, levels = pd.Series(noise(40), days), pd.Series(0.5 + 0.05 * noise(40) + 0.01 * noise(40, 1), days)
    model = brimcast.fit(brimcast.Series(levels[:30], covariates={"rain": rain[::-1]}), brimcast.Barma())
    assert model.parameters[1].estimate == pytest.approx(0.2, abs=0.03)
    longer = model.append(levels[28:35].drop(days[31]), covariates=rain.to_frame("rain"))
    assert (len(longer.series), longer.scaled.readings) == (35, 34)
    by_date, by_place = (
        longer.forecast(2, future_covariates={"rain": future}).plug_in for future in (rain, rain.to_numpy()[35:])
    )
    np.testing.assert_array_equal(by_date, by_place)
