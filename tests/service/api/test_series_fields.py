"""Calendars, capacities, clocks and covariates through a stored model's life, and in jobs."""

import numpy as np
import pandas as pd
import pytest

from tests.support.http import BARMA, refusal
from tests.support.models import codes, noise, series_body

STEPS = 200
AR = {"type": "barma", "ar": 1}
MODES = np.random.default_rng(0).choice(["normal", "flood"], STEPS, p=[0.7, 0.3])
SHARES = 0.4 + 0.2 * (MODES == "flood") + 0.01 * noise(STEPS)


def plant(**fields):
    """Runs at 40% of its capacity, and at 60% in a flood. The capacity doubles halfway."""
    capacity = np.repeat([100.0, 200.0], STEPS // 2)
    return {
        "values": (SHARES * capacity).tolist(),
        "capacity": capacity.tolist(),
        "covariates": {"mode": MODES.tolist()},
        "past_covariates": {"rain": noise(STEPS, 1).tolist()},
        "start": "2018-01-01",
        "frequency": "dekad",
        **fields,
    }


def store(server, series, model=AR):
    return "/v1/models/" + server.ok("/v1/models", {"series": series, "model": model})["id"]


def imported(server, path):
    return "/v1/models/" + server.ok("/v1/models/import", server.ok(f"{path}/export"))["id"]


@pytest.mark.parametrize("model", [AR, {"type": "auto"}], ids=["barma", "auto"])
def test_a_stored_model_keeps_its_calendar_capacity_and_labels(server, model):
    path = store(server, plant(), model)
    reading = {"timestamps": ["2023-07-21"], "values": [120], "capacity": 300, "covariates": {"mode": ["normal"]}}
    (observation,) = server.ok(f"{path}/observations", reading)["observations"]
    assert 0.05 < observation["predictive_quantile"] < 0.95
    options = {"horizon": 2, "future_covariates": {"mode": ["flood", "normal"]}, "future_capacity": [None, 100]}
    forecast = server.ok(f"{path}/forecasts", options)["forecast"]
    assert forecast["timestamps"] == ["2023-08-01", "2023-08-11"]
    assert forecast["median"] == pytest.approx([180, 40], rel=0.03)
    assert server.ok(f"{imported(server, path)}/forecasts", options)["forecast"] == forecast
    assert server.ok(f"{path}/refit", {})["series"]["past_covariates"] == ["rain"]
    assert server.ok(f"{path}/forecasts", options)["forecast"]["median"] == pytest.approx([180, 40], rel=0.03)
    assert server.post(f"{path}/forecasts?format=svg", json=options).text.count("<svg") == 1


def test_a_misspelt_label_is_named_and_can_be_corrected(server):
    path = store(server, plant())
    reading = {"timestamps": ["2023-07-21"], "values": [120], "covariates": {"mode": ["flod"]}}
    assert "new_label" in codes(server.ok(f"{path}/observations", reading))
    reading["covariates"] = {"mode": ["flood"]}
    assert "stored flod, sent flood" in refusal(server.post(f"{path}/observations", json=reading), 409)["detail"]
    assert "new_label" not in codes(server.ok(f"{path}/observations", reading | {"correction": True}))
    options = {"horizon": 1, "future_covariates": {"mode": ["flod"]}}
    assert refusal(server.post(f"{path}/forecasts", json=options))["code"] == "unknown_label"
    names = [parameter["name"] for parameter in server.ok(f"{path}/refit", {})["parameters"]]
    assert [name for name in names if "mode" in name] == ["x.mode=flood"]


def test_a_stored_model_keeps_the_clock_that_it_found(server):
    hours = pd.date_range("2024-09-20", "2024-10-20", freq="h", tz="Australia/Sydney")
    values = 50 + 25 * np.sin(2 * np.pi * hours.hour.to_numpy() / 24) + noise(len(hours))
    series = {"values": values.tolist(), "bounds": [0, 100], "start": "2024-09-20", "frequency": "PT1H"}
    path = store(server, series | {"timezone": "Australia/Sydney"}, AR | {"harmonics": {"daily": 2}})
    answer = server.ok(f"{imported(server, path)}/forecasts", {"horizon": 24})
    assert "clock_inferred" in codes(answer)
    assert answer["forecast"]["median"] == pytest.approx(50 + 25 * np.sin(2 * np.pi * np.arange(1, 25) / 24), abs=1)
    (observation,) = server.ok(f"{path}/observations", {"values": [56.5]})["observations"]
    assert observation["timestamp"] == "2024-10-20T01:00:00+11:00"
    assert 0.2 < observation["predictive_quantile"] < 0.8


def test_an_improbable_reading_is_named_with_the_request_that_removes_it(server):
    path = store(server, series_body(), BARMA)
    before = server.ok(f"{path}/forecasts", {"horizon": 3})
    assert "improbable_reading" not in codes(before)
    appended = server.ok(f"{path}/observations", {"timestamps": ["2017-07-01"], "values": [2]})
    (message,) = [notice["message"] for notice in appended["warnings"] if notice["code"] == "improbable_reading"]
    assert "improbable_reading" in codes(server.ok(f"{path}/forecasts", {"horizon": 3}))
    remedy = message[message.index("{") : message.index("}") + 1]
    assert server.post(f"{path}/observations", content=remedy).is_success
    after = server.ok(f"{path}/forecasts", {"horizon": 3})
    assert (after["forecast"], after["warnings"]) == (before["forecast"], before["warnings"])


def test_each_series_of_a_fleet_has_its_own_future_and_a_seed_that_repeats_it(server):
    options = {"horizon": 1, "future_covariates": {"mode": ["flood"]}}
    fleet = [plant(), plant(), plant(future_covariates={"mode": ["normal"]}, future_capacity=50)]
    outcomes = server.result({"kind": "forecast", "series": fleet, "model": AR, **options})["outcomes"]
    assert [outcome["forecast"]["median"][0] for outcome in outcomes] == pytest.approx([120, 120, 20], rel=0.03)
    assert outcomes[0]["forecast"] != outcomes[1]["forecast"]
    alone = server.ok("/v1/forecasts", {"series": plant(), "model": AR, "seed": outcomes[1]["seed"], **options})
    assert alone["forecast"] == outcomes[1]["forecast"]


def test_a_selection_stores_a_model_that_takes_labels(server):
    result = server.result({"kind": "selection", "series": plant(), "max_ar": 1, "max_ma": 0})
    options = {"horizon": 1, "future_covariates": {"mode": ["flood"]}}
    answer = server.ok(f"/v1/models/{result['selected']['model_id']}/forecasts", options)
    assert answer["forecast"]["median"] == pytest.approx([120], rel=0.03)


@pytest.mark.parametrize(
    ("column", "advice"),
    [
        (["dry", 1], "no mix"),
        ([True, "dry"], "no mix"),
        ([1, "dry"], "without quotes"),
        (["1.5", "2"], "without quotes"),
    ],
)
def test_a_covariate_of_mixed_kinds_is_refused(server, column, advice):
    series = {"values": [0.4, 0.5], "covariates": {"mode": column}}
    problem = refusal(server.post("/v1/forecasts", json={"series": series, "horizon": 1}))
    assert advice in problem["detail"]
    assert problem["errors"][0]["pointer"].startswith("/series/covariates/mode")
