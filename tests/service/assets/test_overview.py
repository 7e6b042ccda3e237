"""What the console reads: counts, trends, the usual range, what-ifs and the demo."""

from uuid import uuid4

import numpy as np
import pytest

import brimcast
from brimcast.series.usual import usual_range
from tests.support.assets import Lake, all_events, days, months
from tests.support.http import BARMA, refusal
from tests.support.models import levels, noise

FRESH = {"stale_after": "P100Y", "model": BARMA}


def test_worst_first_puts_alerts_and_then_silent_meters_before_the_risk(either):
    tag = str(uuid4())
    settings = [
        {"alerts": [{"below": 100}]},
        {"alerts": [{"below": 100}]} | FRESH,
        {"alerts": [{"below": 0}]},
        {"alerts": [{"below": float(np.median(levels(60))), "probability": 1}]} | FRESH,
        {"alerts": [{"below": 0}]} | FRESH,
        FRESH,
    ]
    before = either.ok("/v1/fleet")
    keys = [Lake(either, tags=[tag], **one).filled().key for one in settings]
    found, query = [], {"tag": tag, "sort": "worst", "limit": 2}
    while True:
        page = either.get("/v1/assets", params=query).json()
        found += [row["key"] for row in page["items"]]
        if not (cursor := page["next_cursor"]):
            break
        query["cursor"] = cursor
    assert found == keys
    for only, places in (("alerting", [0, 1]), ("stale", [0, 2]), ("failed", [])):
        assert [row["key"] for row in either.ok(f"/v1/assets?tag={tag}&sort=worst&only={only}")["items"]] == [
            keys[place] for place in places
        ]
    counts = either.ok("/v1/fleet")
    assert [counts[name] - before[name] for name in ("total", "alerting", "stale")] == [6, 2, 2]
    assert counts["tags"][tag] == 6


def test_a_trend_holds_the_last_readings_and_the_issued_interval(server):
    lake = Lake(server).filled()
    assert server.get("/v1/assets", params={"q": lake.key}).json()["items"][0]["trend"] is None
    trend = server.get("/v1/assets", params={"q": lake.key, "trend": True}).json()["items"][0]["trend"]
    forecast = lake.get("/forecast")["forecast"]
    assert (trend["steps"], trend["values"]) == (list(range(-23, 1)), levels(60)[-24:].tolist())
    assert (trend["forecast_steps"], trend["median"]) == ([1, 2, 3], forecast["median"])
    assert trend["lower"] == pytest.approx(forecast["intervals"][0]["lower"])
    assert lake.get("/readings?last=2")["timestamps"] == months(58, 60)
    assert server.ok(f"/v1/models/{lake.get()['model_id']}/readings?last=2")["values"] == levels(60)[-2:].tolist()


def test_the_usual_range_is_that_of_the_same_month_in_the_other_years(server):
    usual = Lake(server).filled().get("/usual?last=1")
    assert (usual["cycle"], usual["timestamps"]) == ("yearly", months(59, 63))
    for index, alike in enumerate([levels(60)[11:48:12], levels(60)[::12]]):
        assert [usual[name][index] for name in ("lower", "median", "upper")] == pytest.approx(
            np.quantile(alike, [0.1, 0.5, 0.9])
        )
    assert Lake(server).filled(24).get("/usual")["cycle"] is None


@pytest.mark.parametrize(("hours", "cycle"), [(24 * 20, "daily"), (24 * 1200, "yearly")])
def test_an_hourly_usual_range_keeps_to_the_hour_of_the_day(hours, cycle):
    values = np.arange(hours) % 24.0
    found = usual_range(
        brimcast.Series(values, start="2020-01-01T00:00", frequency="PT1H"), values, range(hours, hours + 24)
    )
    assert found.cycle == cycle
    np.testing.assert_array_equal(found.quantiles.T, [np.arange(24)] * 3)


def test_a_what_if_differs_from_the_issued_forecast_only_by_its_change(server):
    lake = Lake(server, model=BARMA, alerts=[{"below": 50}])
    rain = noise(103).round(2).tolist()
    values = (100 / (1 + np.exp(-np.array(rain[:100]) + 0.2 * noise(100, seed=9)))).tolist()
    refusal(server.post(f"{lake.path}/what-if", json={"future_covariates": {}}), 409)
    lake.send(days(0, 103), [*values, None, None, None], covariates={"rain": rain})
    issued = lake.get("/forecast")

    def what_if(**changes):
        return server.post(f"{lake.path}/what-if", json={"future_covariates": changes})

    assert what_if(rain=[None, rain[101]]).json()["forecast"] == issued["forecast"]
    wetter = what_if(rain=[None, rain[101] + 1]).json()["forecast"]["median"]
    assert wetter[0] == issued["forecast"]["median"][0]
    assert wetter[1] > issued["forecast"]["median"][1] + 5
    assert "It has 'rain'" in refusal(what_if(snow=[1]))["detail"]
    assert "horizon is 3" in refusal(what_if(rain=[1, 2, 3, 4]))["detail"]
    assert refusal(what_if(rain=["wet"]))["code"]
    assert lake.get("/forecasts")["total"] == 1


def test_the_latest_events_come_oldest_first(server):
    lake = Lake(server, **FRESH).filled()
    for step in (60, 61):
        lake.send(months(step, step + 1), [levels(60)[-1] + step / 100])
    query = {"asset": lake.key, "type": "forecast.issued", "latest": True, "limit": 2}
    assert server.get("/v1/events", params=query).json()["items"] == lake.events("forecast.issued")[1:]


def test_a_refit_takes_another_spec_unless_the_model_is_an_assets(server):
    lake = Lake(server).filled()
    assert (
        refusal(server.post(f"/v1/models/{lake.get()['model_id']}/refit", json={"model": BARMA}), 409)["code"]
        == "asset_model"
    )
    path = f"/v1/models/{server.ok('/v1/models', {'series': {'values': (levels() / 100).tolist()}})['id']}"
    assert server.ok(f"{path}/refit", {"model": BARMA})["spec"]["type"] == "barma"
    assert server.ok(f"{path}?version=1")["spec"]["type"] == "auto"
    assert [server.post(f"{path}/refit", content=body).json()["spec"]["type"] for body in ("", " ", "null")] == [
        "barma"
    ] * 3


def test_the_demo_has_a_scored_history_and_leaves_a_real_asset_alone(embedded):
    server = embedded.serve()
    real = Lake(server, "demo/quarry", tags=["wind"], model=BARMA).filled()
    total = Lake(server, "total", members={"tag": "wind"})
    run = embedded.run("demo")
    assert "13 simulated assets" in run.stdout
    assert "demo/quarry" in run.stderr
    counts = server.ok("/v1/fleet")
    assert {"lake": 8, "wind": 1, "solar": 1, "simulated": 13}.items() <= counts["tags"].items()
    assert [member["key"] for member in total.get("/members")["items"]] == [real.key]
    assert server.ok("/v1/assets/demo%2Fgull-point")["tags"] == ["north", "simulated"]
    summed = server.ok("/v1/assets/demo%2Fwind-farms/members")["items"]
    assert {member["key"] for member in summed} == {"demo/gull-point", "demo/high-moor"}
    assert (counts["failed"], counts["refreshing"]) == (0, 0)
    assert 0 < counts["alerting"] < 8
    assert all("(simulated)" in row["name"] for row in server.ok("/v1/assets?tag=simulated")["items"])
    assert [row["key"] for row in server.ok("/v1/assets?tag=simulated&only=stale")["items"]] == ["demo/otter-dam"]
    assert server.ok("/v1/assets/demo%2Fsalt-creek/scores")["steps"][0]["count"] == 20
    wind = server.ok("/v1/assets/demo%2Fgull-point/scores")["steps"][35]
    assert wind["mae"] < wind["naive_mae"]
    assert not [row["key"] for row in server.ok("/v1/assets")["items"] if row["episodes"]]
    suspects = all_events(server, type=["reading.suspect", "covariate.suspect"])
    assert not [event["data"] for event in suspects if "message" in event["data"]]
    crossing = server.ok("/v1/assets/demo%2Fsalt-creek")["crossing"]
    assert crossing["p10"] < crossing["p50"]
    assert server.ok("/v1/assets/demo%2Fsouthern-lakes/scores")["steps"][0]["count"] == 20
    farms = server.ok("/v1/assets/demo%2Fwind-farms")
    assert farms["delivery"] and not [warning for warning in farms["warnings"] if warning["severity"] != "note"]
    past = server.ok("/v1/assets/demo%2Fwind-farms/forecasts")["items"][1:]
    assert {len(issued["forecast"]["median"]) for issued in past} == {farms["horizon"]}
    moor = "/v1/assets/demo%2Fhigh-moor"
    past, planned = server.ok(f"{moor}/restrictions")["items"]
    stood_still = server.get(f"{moor}/readings", params={"from": past["from"], "to": past["to"]}).json()["values"]
    assert stood_still == [0] * 36
    ahead = server.ok(f"{moor}/forecasts?limit=1")["items"][0]["forecast"]
    idle = [time for time, mean in zip(ahead["timestamps"], ahead["mean"], strict=True) if mean == 0]
    assert (idle[0], idle[-1]) == (planned["from"], planned["to"])
    assert "Removed 13" in embedded.run("demo", "--remove").stdout
    real.change(tags=["simulated"])
    total.change(members={"tag": "simulated"})
    refused = server.finished(server.http.post("/v1/jobs", json={"kind": "demo"}).json()["id"])
    outcomes = server.ok(f"/v1/jobs/{refused['id']}/outcomes")["items"]
    assert {outcome["error"]["code"] for outcome in outcomes} == {"tag_summed"}
    assert [row["key"] for row in server.ok("/v1/assets")["items"]] == [real.key, total.key]
