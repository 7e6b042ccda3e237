"""Fleets as pandas and polars frames."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest

import brimcast
from brimcast.fleets.seeds import own_seed
from tests.support.models import levels, noise

AR = brimcast.Barma(ar=1)
MONTHS = pd.date_range("2005-01-01", periods=150, freq="MS")
LAKES = {"upper": levels(), "lower": levels()[::-1].copy()}
WIDE = pd.DataFrame(LAKES, MONTHS)
LONG = WIDE.rename_axis("ds").reset_index().melt("ds", var_name="unique_id", value_name="y")
PERCENT = {"bounds": (0, 100), "model": AR}


def alone(name, index, horizon=3):
    model = brimcast.fit(pd.Series(LAKES[name], MONTHS), AR, bounds=(0, 100))
    return model.forecast(horizon, seed=own_seed(1, index)).median.tolist()


@pytest.mark.parametrize(
    "frame",
    [
        LONG,
        LONG.set_index(["unique_id", "ds"]),
        LONG.sort_values("ds", ascending=False, kind="stable"),
        WIDE,
        WIDE.to_period(),
        WIDE.rename_axis("month").reset_index(),
        pl.from_pandas(LONG),
        pl.from_pandas(LONG).lazy(),
        pl.from_pandas(WIDE.rename_axis("month").reset_index()),
    ],
)
def test_every_layout_gives_what_each_series_gives_alone(frame):
    result = brimcast.forecast(frame, 3, **PERCENT)
    assert isinstance(result, pd.DataFrame if isinstance(frame, pd.DataFrame) else pl.DataFrame)
    assert list(result["unique_id"]) == ["upper"] * 3 + ["lower"] * 3
    assert list(result["ds"]) == [datetime(2017, month, 1) for month in (7, 8, 9)] * 2
    assert list(result["median"]) == alone("upper", 0) + alone("lower", 1)


@pytest.mark.parametrize(
    ("times", "following"),
    [
        ([month.date() for month in MONTHS], date(2017, 7, 1)),
        (list(MONTHS.strftime("%Y-%m-%d")), "2017-07-01"),
        (list(range(11, 161)), 161),
        (
            list(pd.date_range(end="2026-03-29 01:00", periods=150, freq="h", tz="Europe/Oslo").to_pydatetime()),
            datetime(2026, 3, 29, 3, tzinfo=ZoneInfo("Europe/Oslo")),
        ),
    ],
)
@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_times_and_ids_come_back_as_they_went_in(make, times, following):
    frame = make({"unique_id": [7] * 150, "ds": times, "y": levels()})
    result = brimcast.forecast(frame, 1, **PERCENT)
    assert (list(result["unique_id"]), list(result["ds"])) == ([7], [following])
    assert result["ds"].dtype == frame["ds"].dtype


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_times_with_no_zone_stay_on_the_clock_of_the_zone_that_is_named(make):
    frame = make(
        {"ds": list(pd.date_range(end="2024-05-31 23:00", periods=150, freq="h").to_pydatetime()), "y": levels()}
    )
    assert list(brimcast.forecast(frame, 1, timezone="Asia/Tokyo", **PERCENT)["ds"]) == [datetime(2024, 6, 1)]


def test_the_time_is_found_however_it_is_written():
    upper = LONG[:150]
    expected = alone("upper", 0, 1)
    for frame, options in (
        (WIDE[["upper"]].set_axis(pd.Index(range(1870, 2020), name="year"))[::-1], {}),
        (upper.rename(columns={"ds": "date"}).astype({"date": str})[::-1], {"covariates": []}),
        (upper.set_axis([0, 1, 2], axis=1)[::-1], {"time_column": 0, "id_column": 1, "value_column": 2}),
    ):
        assert list(brimcast.forecast(frame, 1, thresholds=20, **options, **PERCENT)["median"]) == expected


def test_rows_with_no_reading_give_the_future_covariates():
    rain = noise(152)
    frame = pl.DataFrame({"t": range(152), "level": [*levels(), None, None], "rain": rain, "note": ["a"] * 152})
    columns = {"time_column": "t", "value_column": "level"}
    result = brimcast.forecast(frame, 2, covariates="rain", **columns, **PERCENT)
    model = brimcast.fit(brimcast.Series(levels(), bounds=(0, 100), covariates={"rain": rain[:150]}), AR)
    assert list(result["median"]) == model.forecast(2, future_covariates={"rain": rain[150:]}).median.tolist()
    with pytest.raises(brimcast.InputError, match="have 2 of 3 future rows"):
        brimcast.forecast(frame, 3, covariates=["rain"], **columns, **PERCENT)
    assert len(brimcast.forecast(frame, 3, covariates=[], past_covariates=["rain"], **columns, **PERCENT)) == 3


def test_each_series_has_its_own_bounds_and_its_own_end():
    wide = WIDE.assign(lower=WIDE["lower"] * 10)
    wide.iloc[-2:, 1] = np.nan
    result = brimcast.forecast(wide, 1, model="barma", bounds={"upper": (0, 100), "lower": (0, 1000)}, thresholds=[101])
    assert list(result["ds"].dt.month) == [7, 5]
    assert list(result["ever_below_101"] == 1) == [True, False]
    assert list(result["warnings"]) == ["threshold_outside_bounds", "trailing_gaps_dropped"]


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas])
def test_a_bad_series_is_named_or_reported(convert):
    frame = convert(LONG.drop(range(2, 150)))
    with pytest.raises(brimcast.InputError, match=r"^'upper': .*errors=\"report\""):
        brimcast.forecast(frame, 2, **PERCENT)
    result = brimcast.forecast(frame, 2, errors="report", **PERCENT)
    assert list(result["unique_id"]) == ["upper", "lower", "lower"]
    assert [isinstance(error, str) for error in result["error"]] == [True, False, False]
    assert list(result["median"])[1:] == alone("lower", 1, 2)


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (LONG.rename(columns={"y": "level"}), {}, "Check value_column="),
        (LONG.rename(columns={"y": "level", "unique_id": "lake"}), {}, "'lake' holds String"),
        (LONG, {"id_column": "lake"}, "Check id_column="),
        (LONG, {"bounds": {"upper": (0, 100)}}, "'lower': bounds= has no entry"),
        (LONG.assign(ds=5), {}, "count the steps"),
        (LONG.assign(ds=LONG.ds.dt.strftime("%Y%m").astype(int)), {}, "to dates"),
        (LONG.rename(columns={"unique_id": "site"}), {"covariates": []}, "Check id_column="),
        (LONG.pivot(index="ds", columns="unique_id"), {}, "several levels"),
        (LONG, {"thresholds": {"upper": [5]}}, "not a mapping"),
        (LONG.iloc[:0], {}, "no rows"),
    ],
)
def test_a_frame_that_cannot_be_read_gets_the_remedy(frame, options, words):
    with pytest.raises(brimcast.InputError, match=words):
        brimcast.forecast(frame, 2, **PERCENT | options)


@pytest.mark.parametrize("frame", [LONG, pl.from_pandas(LONG)])
def test_a_backtest_of_a_frame_holds_each_series_own_scores(frame):
    options = {"models": ["barma", AR], "horizon": 2, "origins": 3, "bounds": (0, 100)}
    result = brimcast.backtest(frame, **options)
    own = [row["crps"] for name in LAKES for row in brimcast.backtest(WIDE[name], **options).rows()]
    assert list(result["crps"]) == own
    assert list(result["unique_id"]) == ["upper"] * 12 + ["lower"] * 12


def test_fit_takes_the_bounds_that_its_error_advises_and_a_name():
    with pytest.raises(brimcast.InputError, match="bounds"):
        brimcast.fit(levels(), "barma")
    series = brimcast.Series(levels())
    for given in (levels(), series):
        model = brimcast.fit(given, "karma", bounds=(0, 100))
        assert (model.spec, model.bounds) == (brimcast.Karma(), (0, 100))
    assert series.bounds is None
