"""Windows, aggregates, curves and extra inflow, through every route."""

import csv
import io
import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from typer.testing import CliRunner

import brimcast
from brimcast_service.cli import app
from brimcast_service.client import Client
from tests.support.assets import Lake, days
from tests.support.http import refusal

LINEAR = {"type": "linear", "lags": 1}
LEVELS = np.round(50 + 8 * np.sin(np.arange(100) / 9) + np.random.default_rng(1).normal(0, 0.5, 100), 2)
SERIES = {"values": LEVELS.tolist(), "bounds": [0, 100], "start": "2024-01-01", "frequency": "P1D"}
CURVE = {"name": "=Rule curve", "points": {"04-10": 30, "06-01": 55}}
OPTIONS = {
    "window": {"from": "2024-04-01", "to": "2024-05-31"},
    "aggregate": {"every": "P1M", "statistic": "min"},
    "extra_inflow": -0.05,
}
FILE = "date,level (%)\n" + "".join(f"{day},{level}\n" for day, level in zip(days(0, 100), LEVELS, strict=True))


def table(response):
    assert response.is_success, response.text
    return list(csv.DictReader(io.StringIO(response.text)))


def test_every_route_and_the_client_give_the_librarys_answer(server):
    model = brimcast.fit(brimcast.Series(**SERIES), LINEAR)
    asked = OPTIONS | {"thresholds": [40, CURVE]}
    with Client(server.url) as client:
        stored = client.create_model(SERIES, model=LINEAR)
        job = client.submit(
            "forecast", model_ids=[stored.id], model_thresholds={str(stored.id): [40, CURVE]}, **OPTIONS
        )
        answers = [
            client.forecast(SERIES, model=LINEAR, **asked),
            client.forecast_model(stored.id, **asked),
            next(client.outcomes(client.wait(job.id).id)),
            client.forecast_file(FILE.encode(), model=LINEAR, **asked).forecasts[0],
        ]
    plot = f"/v1/models/{stored.id}/plots/forecast"
    assert server.get(plot, params=OPTIONS["window"] | {"thresholds": [40, json.dumps(CURVE)]}).is_success
    assert refusal(server.get(plot, params={"to": "2024-01-05"}), 422)["code"] == "window_past"
    for answer in answers:
        assert answer.forecast == model.forecast(seed=answer.seed, **OPTIONS).report(thresholds=[40, CURVE])
        assert answer.forecast.timestamps == ["2024-04-01", "2024-05-01"]


def test_csv_and_images_have_the_periods_the_curve_and_the_unit(server):
    request = {"series": SERIES, "model": LINEAR, "thresholds": [CURVE]} | OPTIONS
    request["aggregate"] = {"every": "P1M", "statistic": "energy"}
    rows = table(server.post("/v1/forecasts?format=csv&unit=MW", json=request))
    assert [(row["timestamp"], row["unit"]) for row in rows] == [("2024-04-01", "MWh"), ("2024-05-01", "MWh")]
    assert "level_=Rule curve" in rows[0]
    for changes in ({}, {"aggregate": None}, {"aggregate": {"every": "P1D", "statistic": "max"}}):
        assert server.post("/v1/forecasts?format=png", json=request | changes).content.startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ({}, "invalid_request", '"window"'),
        ({"window": {"to": "2024-02-01"}}, "window_past", "2024-04-10"),
        ({"window": {"to": "2999-02-01"}}, "limit_exceeded", "window's end"),
        ({"horizon": 3, "thresholds": [{"points": {"31-01": 5}}]}, "invalid_request", "month first"),
        ({"horizon": 3, "extra_inflow": [1]}, "length_mismatch", "3 steps"),
    ],
)
def test_a_bad_question_is_refused_at_once_also_as_a_job(server, options, code, words):
    for path, more in (("/v1/forecasts", {}), ("/v1/jobs", {"kind": "forecast"})):
        problem = refusal(server.post(path, json={"series": SERIES} | options | more), 422)
        assert (problem["code"], words in problem["detail"]) == (code, True)


def test_a_curve_is_an_alert_with_its_dates_of_crossing(server):
    lake = Lake(server, model=LINEAR, horizon=60, alerts=[{"above": 99}, {"id": "rule", "below": CURVE}])
    lake.send(days(0, 100), LEVELS)
    issued, asset = lake.get("/forecast"), lake.get()
    risk = issued["forecast"]["risk"][1]
    assert (risk["name"], risk["side"], risk["levels"][0]) == (CURVE["name"], "below", 30)
    dates = {name: days(100, 160)[np.searchsorted(risk["ever_below"], int(name[1:]) / 100)] for name in ("p10", "p50")}
    assert dates.items() <= risk["crossing"].items() <= asset["crossing"].items()
    assert asset["crossing"]["text"].startswith("probably under =Rule curve from ")
    (event,) = lake.events("alert.raised")
    assert event["data"]["crossing"] == asset["crossing"]
    assert table(server.get("/v1/assets", params={"q": lake.key, "format": "csv"}))[0]["crossing_p50"] == dates["p50"]
    assert lake.change(name="Renamed")["forecast_id"] == lake.get()["forecast_id"] == issued["id"]

    held_back = server.ok(lake.path + "/what-if", {"extra_inflow": 0.1})["forecast"]
    assert np.subtract(held_back["median"], issued["forecast"]["median"]) == pytest.approx(
        0.1 * np.arange(1, 61), abs=0.01
    )
    assert held_back["risk"][1]["ever_below"][-1] < risk["ever_below"][-1]

    lowest = {"aggregate": {"every": "window", "statistic": "min"}}
    assert [risk["threshold"] for risk in server.ok(lake.path + "/what-if", lowest)["forecast"]["risk"]] == [99]
    warnings = server.ok(lake.path + "/what-if", lowest | {"thresholds": [CURVE]})["warnings"]
    assert warnings[-1]["code"] == "curve_at_period_start"

    window = "?from=2024-05-01&to=2024-05-10"
    latest, archived = lake.get("/forecast" + window), lake.get(f"/forecasts/{issued['id']}{window}")
    assert latest["forecast"]["median"] == archived["forecast"]["median"] == issued["forecast"]["median"][21:31]
    assert latest["forecast"]["risk"][1]["ever_below"][0] == risk["below"][21]
    assert (archived["forecast"]["risk"], archived["warnings"][-1]["code"]) == ([], "risk_left_out")
    assert lake.get("/forecast?to=2024-12-31")["forecast"]["timestamps"] == days(100, 366)
    for query, code in (("to=2024-12-31", "window_beyond_forecast"), ("every=P1M&statistic=min", "invalid_aggregate")):
        assert refusal(server.get(f"{lake.path}/forecasts/{issued['id']}?{query}"), 422)["code"] == code
    in_fractions = lake.change(alerts=[{"below": {"points": {"01-01": 0.35, "06-01": 0.6}}}])
    assert in_fractions["warnings"][0]["code"] == "curve_maybe_fractions"


def test_this_years_energy_counts_readings_from_before_the_models_tail(server):
    first, count = datetime(2023, 12, 31, 23, tzinfo=UTC), 24 * 363
    output = np.round(np.random.default_rng(2).uniform(20, 60, count), 1)
    plant = Lake(server, model=LINEAR, unit="MW", timezone="Europe/Oslo", alerts=[{"above": 90}])
    plant.send([(first + timedelta(hours=hour)).isoformat() for hour in range(count)], output)
    paths = server.ok(plant.path + "/what-if", {"window": {"to": "2024-12-31"}, "sample_paths": 4000})["forecast"]
    year = plant.get("/forecast?to=2024-12-31&every=P1Y&statistic=energy")
    assert (year["unit"], year["forecast"]["timestamps"], year["forecast"]["risk"]) == (
        "MWh",
        ["2024-01-01T00:00:00+01:00"],
        [],
    )
    assert year["forecast"]["median"] == pytest.approx(
        [output.sum() + np.median(np.sum(paths["sample_paths"], axis=1))], abs=0.1
    )
    rows = table(
        server.get(
            plant.path + "/forecast?from=2024-12-30T00:00+01:00&to=2024-12-31&every=P1D&statistic=energy&format=csv"
        )
    )
    assert [row["unit"] for row in rows] == ["MWh", "MWh"]
    assert server.get(plant.path + "/forecast?to=2024-12-31&every=P1D&statistic=energy&format=svg").is_success
    assert refusal(server.get(plant.path + "/forecast?every=P1D"), 422)["code"] == "invalid_request"


def test_a_what_if_says_that_it_is_no_experiment_and_which_covariates_are_idle(server):
    rain, noise = np.random.default_rng(3).uniform(0, 9, (2, 103)).round(1).tolist()
    lake = Lake(server, ignored_covariates=["noise"])
    covariates = {"rain": rain, "copy": rain, "noise": noise}
    lake.send(days(0, 103), [*(LEVELS + rain[:100]), None, None, None], covariates=covariates)
    for name, code in (("rain", "learnt_from_past"), ("copy", "covariate_unused"), ("noise", "covariate_unused")):
        answer = server.ok(lake.path + "/what-if", {"future_covariates": {name: [0, 0, 0]}})
        assert answer["warnings"][0]["code"] == code
        assert (answer["forecast"] == lake.get("/forecast")["forecast"]) == (code == "covariate_unused")


def test_the_command_line_takes_the_same_options(tmp_path):
    (tmp_path / "lake.csv").write_text(FILE)
    flags = [
        "--from",
        "2024-04-01",
        "--to",
        "2024-05-31",
        "--every",
        "P1M",
        "--statistic",
        "min",
        "--extra-inflow",
        "-0.05",
    ]
    flags += ["--threshold", json.dumps(CURVE), "--model", json.dumps(LINEAR), "--plot", str(tmp_path / "lake.png")]
    finished = CliRunner().invoke(app, ["forecast", str(tmp_path / "lake.csv"), *flags, "--json"])
    (outcome,) = json.loads(finished.stdout)["forecasts"]
    expected = brimcast.fit(brimcast.Series(**SERIES), LINEAR).forecast(seed=outcome["seed"], **OPTIONS)
    assert outcome["forecast"] == expected.report(thresholds=[CURVE]).model_dump()
    assert (tmp_path / "lake.png").exists()
