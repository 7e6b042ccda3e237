import numpy as np
import pytest

import brimcast
from brimcast_service.client import ApiError, Client
from brimcast_service.operations.assets.issuing import loop, refits
from brimcast_service.operations.assets.queries import scores
from brimcast_service.operations.assets.register import restrictions
from tests.support.assets import Lake
from tests.support.feeds import Fed, Plant

WIND = Plant("wind", 60, 2, days=100)


def span(first, last):
    return {"from": WIND.time(first), "to": WIND.time(last)}


def test_a_planned_outage_and_a_limit_shape_the_forecast_and_end(fleet):
    fed = Fed(fleet, WIND)
    fed.go_on(24)
    free = fed.median
    fleet.restrict("plant", "gearbox", span(746, 749) | {"available": 0.5})
    fleet.restrict("plant", "grid", span(748, 755) | {"limit": 2})
    fleet.restrict("plant", "survey", span(756, 760) | {"exclude": True})
    expected = np.minimum(free * np.where(np.isin(range(24), range(2, 6)), 0.5, 1), [99] * 4 + [2] * 8 + [99] * 12)
    assert fed.median == pytest.approx(expected, abs=0.01) and "restricted" in fed.codes
    assert fleet.refits("plant").count("changed") == 0
    for name in ("gearbox", "grid"):
        restrictions.delete(fleet.backend, "plant", name)
    fleet.work()
    assert fed.median == pytest.approx(free) and "restricted" not in fed.codes


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ({"available": 0}, lambda values: 0 * values),
        ({"available": 0.3}, lambda values: 0.3 * values),
        ({"limit": 4}, lambda values: np.minimum(values, 4)),
        ({"exclude": True}, lambda values: values[::-1]),
    ],
)
def test_announced_readings_are_not_suspect(small_fleet, kind, change):
    fed = Fed(small_fleet, WIND, days=70, model={"type": "barma", "ar": 1})
    small_fleet.restrict("plant", "planned", span(fed.now, fed.now + 143) | kind)
    fed.go_on(144, change)
    assert small_fleet.events("plant", "reading.suspect") == []
    assert "restriction_contradicted" not in fed.codes
    assert np.abs(fed.median - WIND.output[fed.now : fed.now + 24]).mean() < 3


def test_one_that_is_entered_afterwards_repairs_the_model_and_the_scores(fleet):
    fed = Fed(fleet, WIND, refit_every=48)
    fed.go_on(120, lambda values: 0 * values)
    (episode,) = fleet.asset("plant").episodes
    assert sum(step.count for step in scores.score(fleet.backend, "plant").steps) > 0
    fleet.restrict("plant", "storm", {"from": episode.since, "to": episode.until, "available": episode.available})

    with_gaps = np.where(np.arange(fed.now) < 720, WIND.output[: fed.now], np.nan)
    rows = WIND.rows(range(fed.now), with_gaps)
    right = brimcast.fit(brimcast.Series(**rows, bounds=(0, 30)), {"type": "linear", "lags": 1})
    stored = fleet.backend.models.get(fleet.asset("plant").model_id).model
    assert [one.estimate for one in stored.parameters] == pytest.approx([one.estimate for one in right.parameters])
    assert fleet.asset("plant").episodes == [] and np.abs(fed.median - WIND.output[fed.now :][:24]).mean() < 3
    scored = scores.score(fleet.backend, "plant")
    assert sum(step.count for step in scored.steps) == 0 and scored.warnings[0].code == "restricted_steps"


def test_a_limit_that_was_not_known_is_not_held_against_the_forecast(small_fleet):
    fed = Fed(small_fleet, WIND)
    fed.go_on(24)
    median = fed.median
    small_fleet.post_entry({"asset": "plant"} | WIND.rows(range(744, 768), np.minimum(WIND.output[744:768], 3)))
    before = scores.score(small_fleet.backend, "plant").steps
    small_fleet.restrict("plant", "grid", span(744, 767) | {"limit": 3})
    after = scores.score(small_fleet.backend, "plant").steps
    readings = np.minimum(WIND.output[744:768], 3)
    gains = np.abs(readings - median) - np.abs(readings - np.minimum(median, 3))
    assert [(old.mae - new.mae) * old.count for old, new in zip(before, after, strict=True)] == pytest.approx(gains)


def test_a_fit_that_a_restriction_overtakes_is_made_again(small_fleet, monkeypatch):
    fed = Fed(small_fleet, WIND, model={"type": "auto"}, days=20)
    attempt, seen = refits.attempt, []

    def overtaken(limits, source):
        seen.append(len(source.asset.restrictions))
        if len(seen) == 1:
            small_fleet.restrict("plant", "second", span(200, 300) | {"exclude": True}, works=False)
        return attempt(limits, source)

    monkeypatch.setattr(loop.refits, "attempt", overtaken)
    small_fleet.restrict("plant", "first", span(10, 100) | {"exclude": True})
    assert seen == [1, 2] and small_fleet.asset("plant").up_to_date and "restricted_readings" in fed.codes


def test_an_open_outage_is_contradicted_once_the_plant_runs(small_fleet):
    fed = Fed(small_fleet, WIND)
    small_fleet.restrict("plant", "fire", {"from": WIND.time(720), "available": 0})
    fed.go_on(24 * 8, lambda values: 0 * values, at_once=96)
    assert fed.median.max() == 0 and "restriction_contradicted" not in fed.codes
    fed.go_on(24)
    assert "restriction_contradicted" in fed.codes


def test_the_routes_and_the_client(either):
    farm = Lake(either, bounds=[0, 30], unit="MW", horizon=24, model={"type": "linear", "lags": 1})
    with Client(either.url) as client:
        early = client.put_restriction(farm.key, "a/b", "2025-03-13", "2025-03-13", available=0.0, reason="<b>")
        assert (early.id, early.job_id) == ("a/b", None)
        farm.send([WIND.time(step) for step in range(240)], WIND.output[:240].tolist())
        assert max(client.latest_forecast(farm.key).forecast.median) == 0
        farm.change(name="Renamed")
        exported = brimcast.load_model(either.ok(f"/v1/models/{client.asset(farm.key).model_id}/export"))
        assert exported.forecast(25).paths.max(axis=1).astype(bool).tolist() == [False] * 24 + [True]

        (item,) = farm.get("/restrictions")["items"]
        again = either.http.put(f"{farm.path}/restrictions/a%2Fb", json=item)
        assert (again.status_code, again.json()["job_id"], item["from"]) == (200, None, "2025-03-13")
        between = client.put_restriction(farm.key, "short", "2025-03-13T10:10", "2025-03-13T10:50", limit=5000.0)
        assert [notice.code for notice in between.warnings] == ["restriction_between_steps", "limit_over_ceiling"]
        client.delete_restriction(farm.key, "a/b")
        assert [one.id for one in client.restrictions(farm.key)] == ["short"]
        with pytest.raises(ApiError, match="It has 'short'"):
            client.delete_restriction(farm.key, "a/b")


def test_totals_what_ifs_and_studies_heed_them(server):
    farms = [Lake(server, bounds=[0, 30], horizon=6, period=24, model={"type": "barma", "ar": 1}) for _ in range(2)]
    for farm in farms:
        farm.send(**WIND.rows(range(300)))
    for name, fields in {"past": span(100, 150), "coming": span(300, 302)}.items():
        answer = server.http.put(f"{farms[0].path}/restrictions/{name}", json=fields | {"available": 0})
        assert server.finished(answer.json()["job_id"])["status"] == "succeeded"
    total = server.ok("/v1/totals", {"assets": [farm.key for farm in farms]})["forecast"]["mean"]
    own = np.sum([farm.get("/forecast")["forecast"]["mean"] for farm in farms], axis=0)
    assert total == pytest.approx(own, rel=0.1)
    windy = server.ok(f"{farms[0].path}/what-if", {"future_covariates": {"weather": [12] * 6}})["forecast"]["median"]
    assert windy[:3] == [0, 0, 0] and min(windy[3:]) > 15
    model_id = farms[0].get()["model_id"]
    assert server.ok(f"/v1/models/{model_id}/diagnostics")["residuals"][120] is None
    for job in ({"kind": "portmanteau", "replications": 20}, {"kind": "backtest", "horizon": 3, "origins": 2}):
        assert server.finished(server.submit(job | {"model_id": model_id}))["status"] == "succeeded"


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"from": "2025-03-13"}, "Give one of"),
        ({"from": "2025-03-13", "available": 0.5, "limit": 3}, "Give one of"),
        ({"from": "2025-03-13", "available": 50}, "available"),
        ({"from": "2025-03-13", "to": "2025-03-12", "exclude": True}, "before it begins"),
        ({"from": "2025-03", "exclude": True}, "whole date"),
        ({"from": "13/03/2025", "exclude": True}, "ISO 8601"),
        ({"from": "2025-03-13T06:00Z", "exclude": True}, "UTC offset"),
        ({"from": "2025-03-13", "limit": -1}, "below the floor"),
        ({"from": "2025-03-13", "exclude": True, "id": "other"}, "Leave it out"),
    ],
)
def test_a_bad_restriction_is_refused(server, body, words):
    lake = Lake(server)
    lake.send(["2025-03-01", "2025-03-02"], [5, 6])
    answer = server.http.put(f"{lake.path}/restrictions/one", json=body)
    assert answer.status_code == 422 and words in answer.json()["detail"]
    assert lake.get("/restrictions")["items"] == []


@pytest.mark.parametrize(("unit", "is_refused"), [("hm³", True), ("%", True), ("GWh", True), ("MW", False)])
def test_a_store_takes_only_an_exclusion(small_fleet, unit, is_refused):
    Fed(small_fleet, Plant("lake", 1440, 1, days=500), days=400, unit=unit)
    small_fleet.restrict("plant", "ice", {"from": "2025-06-01", "to": "2025-06-20", "exclude": True})
    if is_refused:
        with pytest.raises(brimcast.InputError, match="mean nothing"):
            small_fleet.restrict("plant", "half", {"from": "2026-04-01", "available": 0.5})
    else:
        small_fleet.restrict("plant", "half", {"from": "2026-04-01", "available": 0.5})
    codes = [notice.code for notice in small_fleet.asset("plant").warnings]
    assert "restricted_readings" in codes and "restriction_on_store" not in codes
