"""What a refresh does: fits, forecasts, alerts and suspect readings."""

import time
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from tests.support.assets import Lake, days, months
from tests.support.http import BARMA, refusal
from tests.support.models import levels
from tests.support.processes import wait_for

LINEAR = {"type": "linear", "lags": 1}


def codes(document):
    return [warning["code"] for warning in document["warnings"]]


def refits(lake):
    return [event["data"]["refit"] for event in lake.events("forecast.issued")]


def calm(length, seed=1):
    return (50 + np.random.default_rng(seed).normal(0, 1, length)).tolist()


def test_a_setting_takes_effect_at_the_refresh_that_it_starts(either):
    lake = Lake(either).filled()
    first = lake.get("/forecast")
    lake.change(name="Renamed")
    assert lake.get("/forecast") == first
    lake.change(horizon=5, model=BARMA, bounds=[0, 120])
    latest = lake.get("/forecast")
    assert (len(latest["forecast"]["median"]), latest["model_version"]) == (5, 2)
    assert either.ok(f"/v1/models/{latest['model_id']}")["series"]["bounds"] == [0, 120]
    assert lake.get("/forecasts")["items"] == [latest, first]
    assert lake.get(f"/forecasts/{first['id']}") == first
    assert lake.get(f"/forecasts?cursor={lake.get('/forecasts?limit=1')['next_cursor']}")["items"] == [first]
    assert len(either.get(f"{lake.path}/forecast?format=csv").text.splitlines()) == 6
    assert either.get(f"{lake.path}/forecasts/{first['id']}?format=png").content.startswith(b"\x89PNG")


def test_refits_follow_the_schedule(server):
    lake, values = Lake(server, model=LINEAR), calm(530)
    # The first wait is 15 to 45 days, by the asset's key, and each later one 30.
    for start, stop in [(0, 450), (450, 464), (464, 496), (496, 525), (525, 526), (526, 527)]:
        lake.send(days(start, stop), values[start:stop])
    lake.change(refit_every=2)
    lake.send(days(527, 528), values[527:528])
    assert refits(lake) == ["first", None, "schedule", None, "schedule", None, "schedule"]


def test_errors_that_drift_bring_a_refit_before_the_schedule(server):
    lake = Lake(server, model=LINEAR)
    lake.send(days(0, 400), calm(400))
    for step in range(400, 408):
        lake.send(days(step, step + 1), [50 + 4 * (-1) ** step])
    assert refits(lake) == ["first", *[None] * 6, "drift", None]


def test_a_failed_refit_keeps_the_old_model_and_says_so_once(server):
    lake = Lake(server).filled()
    lake.change(model={"type": "barma", "ar": 70})
    lake.send(months(60, 61), [50])
    asset, latest = lake.get(), lake.get("/forecast")
    assert (asset["state"], asset["error"]["code"], codes(latest)[0]) == ("ok", "refit_failed", "refit_failed")
    assert (latest["origin"], latest["model_version"]) == (months(60, 61)[0], 1)
    assert len(lake.events("asset.failed")) == 1

    # The old model cannot keep to new bounds.
    failed = server.finished(lake.change(bounds=[0, 90])["job_id"])["result"]
    kept = lake.get("/forecast")
    assert kept["warnings"].pop(0)["code"] == "forecast_outdated"
    assert (lake.get()["state"], failed["failed"], kept) == ("failed", 1, latest)
    assert server.result({"kind": "refresh", "assets": [lake.key]})["outcomes"][0]["error"]["code"] == "too_short"
    lake.change(model=BARMA)
    assert (lake.get()["state"], lake.get()["error"], lake.get("/forecast")["model_version"]) == ("ok", None, 2)


def test_newer_weather_replaces_older_and_missing_weather_is_named(either):
    lake, wind = Lake(either, model=LINEAR), np.random.default_rng(2).uniform(0, 10, 200)
    output = 20 + 6 * wind + np.random.default_rng(3).normal(0, 1, 200)

    def widths():
        interval = lake.get("/forecast")["forecast"]["intervals"][0]
        return np.subtract(interval["upper"], interval["lower"])

    lake.send(days(0, 200), output, covariates={"wind": wind.tolist()})
    assert "future_covariates_missing" in codes(lake.get())
    assert widths().min() > 30
    lake.send(days(200, 202), [None, None], covariates={"wind": [1, 1]})
    assert "2024-07-21" in lake.get("/forecast")["warnings"][0]["message"]
    assert widths()[1] < 6 < 30 < widths()[2]

    newer = lake.send(days(200, 204), [None] * 4, covariates={"wind": [9, 5, 2, 7]})
    assert (newer["added"], newer["corrected"]) == (2, 2)
    assert "future_covariates_missing" not in codes(lake.get())
    assert lake.get("/forecast")["forecast"]["median"] == pytest.approx([74, 50, 32], abs=2)
    assert lake.send(days(200, 201), [68], covariates={"wind": [8]})["added"] == 1
    assert lake.get("/forecast")["forecast"]["median"] == pytest.approx([50, 32, 62], abs=2)
    repeated = lake.send(days(200, 204), [None] * 4, covariates={"wind": [9, 5, 2, 7]})
    assert (repeated["status"], repeated["job_id"], codes(repeated)) == ("stored", None, ["rows_outdated"])
    assert lake.get("/readings?from=2024-07-19")["covariates"] == {"wind": [8, 5, 2, 7]}


def test_a_label_that_only_the_future_has_is_not_taken_for_another(server):
    lake, modes = Lake(server, model=LINEAR), ["run", "run", "rest"] * 30
    values = np.add(calm(90), [-30 * (mode == "rest") for mode in modes]).tolist()
    lake.send(days(90, 91), [None], covariates={"mode": ["test"]})
    lake.send(days(0, 90) + days(91, 93), [*values, None, None], covariates={"mode": [*modes, "rest", "run"]})
    assert "future_covariates_missing" in codes(lake.get())
    assert lake.get("/forecast")["forecast"]["median"][1:] == pytest.approx([20, 50], abs=2)
    stored = server.ok(f"/v1/models/{lake.get()['model_id']}/export")["series"]
    assert [stored["categories"]["mode"][int(code)] for code in stored["covariates"]["mode"]] == modes


def test_an_alert_is_raised_once_and_cleared_once_though_its_chance_wavers(server):
    alert = {"id": "low", "below": 45, "probability": 0.4}
    lake = Lake(server, model=LINEAR, horizon=1, alerts=[alert, {"above": 99, "probability": 0.1}], refit_every=1000)
    walk = np.zeros(300)
    for step, shock in enumerate(np.random.default_rng(4).normal(0, 2, 299), 1):
        walk[step] = 0.95 * walk[step - 1] + shock
    lake.send(days(0, 300), [*(50 + walk[:-1]), 50])
    risks, alerting = [], []
    for step, level in enumerate([46, 44.5, 45.8, 44.5, 45.8, 49, 45.8], 300):
        lake.send(days(step, step + 1), [level])
        risks.append(lake.get()["risk"])
        alerting.append(lake.get()["alerting"])
    assert [risk >= 0.4 for risk in risks] == [False, True, False, True, False, False, False]
    assert alerting == [False, True, True, True, True, False, False]
    raised, cleared = lake.events("alert.raised", "alert.cleared")
    assert (raised["data"]["alert"], raised["data"]["risk"], cleared["data"]["reason"]) == (
        alert,
        risks[1],
        "risk_fell",
    )

    lake.change(alerts=[{"id": "high", "above": 10}])
    assert lake.get()["raised_alerts"] == [{"id": "high", "above": 10, "probability": 0.5}]
    lake.change(alerts=[])
    assert (lake.events("alert.cleared")[-1]["data"]["reason"], lake.get()["risk"]) == ("alert_removed", None)


def test_suspect_readings_are_told_once_each(server):
    lake = Lake(server, out_of_bounds="gap")
    lake.send(days(0, 200), calm(200))
    lake.send(days(200, 204), [50, 5, 50.5, 49.5])
    lake.send(days(204, 205), [-999])
    lake.change(horizon=4)
    lake.send(days(205, 215), calm(10, seed=5))
    for start in (215, 235):
        lake.send(days(start, start + 20), [50.25] * 20)
    found = [(event["data"]["value"], event["data"]["reason"]) for event in lake.events("reading.suspect")]
    assert found == [(5, "improbable"), (-999, "out_of_bounds"), (50.25, "stuck")]


def test_a_silent_meter_is_told_once_each_time(either):
    lake = Lake(either, frequency="PT1S", stale_after="PT2S")
    for count in (1, 2):
        lake.send([(datetime.now(UTC) + timedelta(seconds=1)).isoformat(timespec="seconds")], [50])
        assert not lake.get()["stale"]
        wait_for(lambda count=count: len(lake.events("asset.stale")) == count, 20)
        assert lake.get()["stale"]
    time.sleep(1.2)
    assert len(lake.events("asset.stale")) == 2


def test_the_routes_and_jobs_of_models_work_on_an_assets_model(either):
    lake = Lake(either, refit_every=100).filled()
    model_id = lake.get()["model_id"]
    model = f"/v1/models/{model_id}"

    def settled():
        wait_for(lambda: lake.get()["up_to_date"])
        return lake.get("/forecast")

    appended = either.ok(f"{model}/observations", {"values": [levels(61)[-1]]})
    assert (appended["n_observations"], appended["observations"][0]["timestamp"]) == (61, months(60, 61)[0])
    assert settled()["origin"] == lake.get()["last"]["timestamp"] == months(60, 61)[0]
    assert refusal(either.post(f"{model}/observations", json={"values": [1], "start_index": 3}), 409)
    assert either.ok(f"{model}/refit", {})["version"] == settled()["model_version"] == 2
    assert either.result({"kind": "fit", "model_ids": [model_id]})["succeeded"] == 1
    assert settled()["model_version"] == 3
    assert either.result({"kind": "backtest", "model_id": model_id, "horizon": 2, "origins": 3})

    assert either.delete(model).status_code == 204
    assert settled()["model_id"] == lake.get()["model_id"] != model_id
    assert len(lake.get("/readings")["values"]) == 61


def test_retention_keeps_the_latest_and_by_default_everything(each_database):
    server = each_database.serve(job_retention_hours=1 / 3600)
    lake = Lake(server, refit_every=1)
    for start, stop in [(0, 40), (40, 41), (41, 42)]:
        server.ok("/v1/readings", {"readings": [lake.entry(months(start, stop), levels(42)[start:stop])]})
        wait_for(lambda: lake.get()["up_to_date"])
    versions = f"/v1/models/{lake.get()['model_id']}/versions"
    wait_for(lambda: server.ok("/v1/jobs")["total"] == 0)
    assert (server.ok(versions)["total"], lake.get("/forecasts")["total"]) == (3, 3)
    last_id = server.ok("/v1/events")["next_after"]
    server.terminate()

    lake.server = server = each_database.serve(
        **{f"{kind}_retention_days": 1e-6 for kind in ("event", "forecast", "version")}
    )
    wait_for(lambda: server.ok(versions)["total"] == 1)
    assert (server.ok(versions)["items"][0]["version"], lake.get("/forecasts")["items"]) == (3, [lake.get("/forecast")])
    assert server.ok("/v1/events")["items"] == []
    assert len(server.ok(versions.replace("versions", "export"))["series"]["values"]) == 42
    server.terminate()
    server = each_database.serve()
    server.result({"kind": "refresh"})
    assert server.ok("/v1/events")["items"][0]["id"] == last_id + 1


def test_a_late_spike_is_the_suspect_and_a_dead_meter_is_stale(server):
    lake, today = Lake(server, out_of_bounds="gap"), date.today()
    lake.send(days(-200, -2, today), calm(198))
    lake.send(days(-1, 0, today), [50])
    lake.send(days(-2, -1, today), [5])
    assert [event["data"]["value"] for event in lake.events("reading.suspect")] == [5]
    assert not lake.get()["stale"]
    lake.send(days(-10, 0, today), [-999] * 10, correction=True)
    assert (lake.get()["stale"], lake.get()["last"]["timestamp"]) == (True, days(-11, -10, today)[0])


def test_corrections_count_towards_a_refit(server):
    lake = Lake(server, model=LINEAR)
    lake.send(days(0, 300), np.divide(calm(300), 100))
    lake.send(days(0, 300), calm(300), correction=True)
    assert refits(lake) == ["first", "schedule"]
    assert lake.get("/forecast")["forecast"]["median"] == pytest.approx([50] * 3, abs=1)


def test_covariates_that_teach_nothing_do_not_stop_a_fit(server):
    lake, rain = Lake(server, model=BARMA), calm(60, seed=2)
    covariates = {"outage": [False] * 60, "mode": ["off", *["run", "rest"] * 29, "run"], "rain": rain, "twin": rain}
    lake.send(months(0, 60), [None, *levels(59)], covariates=covariates)
    assert "ignored_covariates" in lake.get()["error"]["message"]
    lake.change(ignored_covariates=["twin"])
    assert (lake.get()["state"], lake.get()["warnings"][-1]["code"]) == ("ok", "covariate_unused")
    model = f"/v1/models/{lake.get()['model_id']}"
    assert server.ok(model)["series"]["covariates"] == ["mode", "rain"]
    assert server.ok(f"{model}/forecasts", {"horizon": 1, "future_covariates": {"mode": ["run"], "rain": [50]}})


def test_an_asset_is_refreshed_though_its_job_was_cancelled(embedded):
    embedded.use_broker()
    lake = Lake(embedded.serve())
    job_id = lake.server.ok("/v1/readings", {"readings": [lake.entry(months(0, 24), levels(24))]})["job_id"]
    lake.server.ok(f"/v1/jobs/{job_id}/cancel", {})
    assert not lake.get()["up_to_date"]
    assert "awaits a refresh" in refusal(lake.server.get(f"{lake.path}/forecast"), 404)["detail"]
    lake.server.terminate()
    lake.server = embedded.serve(broker_url="")
    wait_for(lambda: lake.get()["up_to_date"])
    assert (lake.get()["state"], lake.server.ok(f"/v1/jobs/{job_id}")["status"]) == ("ok", "cancelled")
