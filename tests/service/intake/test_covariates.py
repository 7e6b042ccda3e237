"""Covariates from the columns of a file, and their future from its rows after the last reading."""

import json
import random
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brimcast_service.client import Client
from tests.service.intake.test_clock_changes import around, table
from tests.service.intake.test_files import lines, read
from tests.service.intake.test_files_quirks import refused
from tests.support.http import refusal
from tests.support.models import codes

PAST, AHEAD = 120, 5
DAYS = [(date(2024, 1, 1) + timedelta(days=step)).isoformat() for step in range(PAST + AHEAD)]
_generator = np.random.default_rng(3)
WIND = _generator.uniform(0, 10, len(DAYS)).round(1).tolist()
RAIN = [*_generator.uniform(0, 5, PAST).round(1).tolist(), *[None] * AHEAD]
SKY = _generator.choice(["clear", "none", "<b>fog</b>"], len(DAYS)).tolist()
HOLIDAY = [step % 9 == 0 for step in range(len(DAYS))]
OUTPUT = [*(20 + 5 * np.array(WIND[:PAST]) + _generator.normal(0, 1, PAST)).round(2).tolist(), *[None] * AHEAD]
HEADER = "date,output,wind,rain,sky,holiday"
ROWS = [
    ",".join("" if cell is None else str(cell) for cell in row)
    for row in zip(DAYS, OUTPUT, WIND, RAIN, SKY, HOLIDAY, strict=True)
]
WEATHER = lines(HEADER, ROWS)
OPTIONS = {"covariate_column": ["wind", "sky", "holiday"], "past_covariate_column": ["rain"], "upper": 100}
MODEL = {"type": "barma", "ar": 1}


def forecast(server, content=WEATHER, **options):
    return server.post("/v1/forecasts/file", content=content, params=OPTIONS | {"model": json.dumps(MODEL)} | options)


def test_numbers_labels_and_booleans_with_their_future():
    parsed = read(WEATHER, **OPTIONS | {"covariate_column": ["WIND", "sky", "holiday"]})
    (series,), (future,) = parsed.series, parsed.futures
    assert series.values == OUTPUT
    assert series.covariates == {"wind": WIND, "sky": SKY, "holiday": HOLIDAY}
    assert series.past_covariates == {"rain": RAIN}
    assert (future.timestamps, future.horizon) == (DAYS[PAST:], AHEAD)
    assert future.covariates == {"wind": WIND[PAST:], "sky": SKY[PAST:], "holiday": HOLIDAY[PAST:]}
    assert parsed.detected.covariate_column == ["wind", "sky", "holiday"]
    assert not parsed.warnings


@given(st.randoms(use_true_random=False), st.sets(st.integers(1, PAST - 2), max_size=10))
def test_covariates_stay_aligned_in_shuffled_rows_with_gaps_and_duplicates(generator, absent):
    rows = [row for step, row in enumerate(ROWS) if step not in absent] + ROWS[:1]
    random.Random(generator.random()).shuffle(rows)
    (series,) = read(lines(HEADER, rows), duplicates="mean", **OPTIONS).series
    for found, written in [(series.values, OUTPUT), (series.covariates["sky"], SKY), (series.covariates["wind"], WIND)]:
        assert found == [None if step in absent else cell for step, cell in enumerate(written)]


def test_covariates_stay_aligned_across_a_clock_change():
    moments = around("Australia/Sydney", "2023-04-02")
    rows = table("time,twin,load", moments, lambda moment: f"{moment:%Y-%m-%d %H:%M},{moment.timestamp() % 997}")
    (series,) = read("\n".join(rows), covariate_column=["twin"], timezone="Australia/Sydney", clock="wall").series
    assert series.covariates["twin"] == [moment.timestamp() % 997 for moment in moments]
    assert series.clock == "wall"


def test_resampling_takes_the_mean_of_numbers_and_the_commonest_label():
    content = lines(
        "date,level,wind,sky",
        ["2024-01-01,50,1,fog", "2024-01-02,52,2,sun", "2024-01-03,57,6,hail", "2024-01-04,,,hail"],
    )
    options = {"covariate_column": ["wind", "sky"]}
    assert read(content, resample="weekly", **options).series[0].covariates == {"wind": [3], "sky": ["hail"]}
    assert read(content, resample="P2D_last", **options).series[0].covariates == {
        "wind": [2, 6],
        "sky": ["sun", "hail"],
    }


def test_a_long_table_with_two_value_columns_and_a_capacity():
    rows = [
        f"{day};{site};{50 + step};{60 + step};{shift + step},5;200"
        for step, day in enumerate(DAYS[:6])
        for site, shift in (("north", 0), ("south", 10))
    ]
    content = lines("date;site;a;b;temp;size", rows)
    parsed = read(content, value_column=["a", "b"], covariate_column=["*"], capacity_column="size")
    firsts = {series.id: (series.values[0], series.covariates["temp"][0]) for series in parsed.series}
    assert firsts == {"north/a": (50, 0.5), "south/a": (50, 10.5), "north/b": (60, 0.5), "south/b": (60, 10.5)}
    assert parsed.detected.covariate_column == ["temp"]


def test_mostly_blank_labels_are_pointed_out():
    content = lines("date,level,feast", (f"{day},50,{'' if step else 'New Year'}" for step, day in enumerate(DAYS)))
    assert "blank_labels" in codes(read(content, covariate_column=["feast"]))


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (WEATHER, {"covariate_column": ["wnd"]}, "Did you mean 'wind'?"),
        (WEATHER, {"covariate_column": ["wind"], "past_covariate_column": ["wind"]}, "Keep it in one"),
        (WEATHER, {"covariate_column": ["output"], "value_column": ["output"]}, "Keep it in one"),
        (WEATHER, {"covariate_column": ["*"], "value_column": ["*"]}, "No column of numbers is left"),
        (WEATHER.replace(f",{WIND[3]},", ",4 to 6,", 1), OPTIONS, "'4 to 6' in the column 'wind'"),
        (lines("date,level,x", (f"{day},50," for day in DAYS)), {"covariate_column": ["x"]}, "has no values"),
        (lines("date,level,x", (f"{day},50,on {day}" for day in DAYS)), {"covariate_column": ["x"]}, "125 different"),
    ],
    ids=["unknown", "both kinds", "the readings", "none left", "a range", "empty", "too many labels"],
)
def test_bad_covariates_are_refused(content, options, words):
    assert words in refused(content, **options).message


def test_one_table_gives_the_forecast_that_json_gives(server):
    (outcome,) = forecast(server).json()["forecasts"]
    known_ahead = {"wind": WIND, "sky": SKY, "holiday": HOLIDAY}
    series = {
        "values": OUTPUT[:PAST],
        "timestamps": DAYS[:PAST],
        "bounds": [0, 100],
        "covariates": {name: column[:PAST] for name, column in known_ahead.items()},
        "past_covariates": {"rain": RAIN[:PAST]},
    }
    future = {name: column[PAST:] for name, column in known_ahead.items()}
    expected = server.ok(
        "/v1/forecasts", {"series": series, "model": MODEL, "horizon": AHEAD, "future_covariates": future}
    )
    assert outcome["forecast"] == expected["forecast"]
    assert outcome["forecast"]["median"] == pytest.approx([20 + 5 * wind for wind in WIND[PAST:]], abs=3)


def test_a_horizon_may_be_shorter_than_the_future_rows_but_not_longer(server):
    (outcome,) = forecast(server, horizon=2).json()["forecasts"]
    assert outcome["forecast"]["timestamps"] == DAYS[PAST : PAST + 2]
    assert "future_values_cut" not in codes(outcome)
    assert f"horizon={AHEAD}" in refusal(forecast(server, horizon=AHEAD + 1))["detail"]


def test_a_future_that_is_absent_has_a_hole_or_has_a_new_label(server):
    assert "past_covariate_column=" in refusal(forecast(server, lines(HEADER, ROWS[:PAST])))["detail"]
    detail = refusal(forecast(server, lines(HEADER, ROWS[: PAST + 2] + ROWS[PAST + 3 :])))["detail"]
    assert DAYS[PAST + 2] in detail
    assert "horizon=2" in detail
    with_hail = lines(HEADER, [*ROWS[:-1], f"{DAYS[-1]},,3,,hail,False"])
    assert refusal(forecast(server, with_hail))["code"] == "unknown_label"


def test_past_covariates_need_no_future_and_use_none(server):
    options = {"value_column": "output", "covariate_column": [], "past_covariate_column": "wind"}
    (alone,) = forecast(server, lines(HEADER, ROWS[:PAST]), **options).json()["forecasts"]
    assert len(alone["forecast"]["median"]) == 12
    (with_rows,) = forecast(server, horizon=12, **options).json()["forecasts"]
    assert with_rows["forecast"] == alone["forecast"]
    assert "past_covariates_cut" in codes(with_rows)


def test_each_series_of_a_fleet_has_its_own_future(server):
    lengths = {"long": PAST + AHEAD, "short": PAST + 2, "none": PAST}
    content = lines(f"site,{HEADER}", (f"{site} farm,{row}" for site, stop in lengths.items() for row in ROWS[:stop]))
    long, short, failed = forecast(server, content).json()["forecasts"]
    assert (long["forecast"]["timestamps"], short["forecast"]["timestamps"]) == (DAYS[PAST:], DAYS[PAST : PAST + 2])
    assert failed["error"]["code"] == "future_covariates_missing"


def test_a_parsed_series_is_stored_with_its_covariates(server):
    with Client(server.url) as client:
        (series,) = client.parse_file(lines(HEADER, ROWS[:PAST]).encode(), **OPTIONS).series
        (future,) = client.parse_file(WEATHER.encode(), **OPTIONS).futures
        model = client.create_model(series, model=MODEL)
        stored = client.forecast_model(model.id, future.horizon, future_covariates=future.covariates)
        (direct,) = client.forecast_file(WEATHER.encode(), model=MODEL, horizon=None, **OPTIONS).forecasts
    assert stored.forecast.median == pytest.approx(direct.forecast.median)


def test_the_command_line(embedded):
    path = embedded.folder / "farm.csv"
    path.write_text(WEATHER)
    flags = ["--covariate-column", "wind", "--covariate-column", "sky", "--past-covariate-column", "rain"]
    plot = embedded.folder / "fan.png"
    (outcome,) = json.loads(embedded.run("forecast", str(path), *flags, "--json", "--plot", str(plot)).stdout)[
        "forecasts"
    ]
    assert outcome["forecast"]["median"] == pytest.approx([20 + 5 * wind for wind in WIND[PAST:]], abs=3)
    assert plot.exists()
    assert f"--horizon {AHEAD}" in embedded.run("forecast", str(path), *flags, "--horizon", "9").stderr
    assert "seasonal_naive" in embedded.run("backtest", str(path), *flags, "--model", "barma", "--horizon", "2").stdout
