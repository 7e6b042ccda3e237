"""A sum of assets as an asset."""

from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import numpy as np
import pytest

from brimcast import InputError
from brimcast.forecasting.options import Aggregate, Window
from brimcast_service.client import Client
from brimcast_service.operations.assets.issuing import loop, sums
from brimcast_service.operations.assets.portfolios import sizes
from brimcast_service.operations.assets.queries import members, redrawing, scores
from brimcast_service.operations.assets.register import removal
from brimcast_service.schemas.issued import WhatIfRequest
from tests.support.assets import Lake, days, send
from tests.support.http import refusal
from tests.support.processes import wait_for

LENGTH = 900


def level(seed, length=LENGTH + 400, noise=1.0):
    shocks, values = np.random.default_rng(seed).normal(0, noise, length), [0.0]
    for shock in shocks:
        values.append(0.9 * values[-1] + shock)
    return np.round(50 + np.array(values[1:]), 3)


A, B, C = level(1), level(2, noise=3), level(3)


def add(fleet, key, values, length=LENGTH, **settings):
    fleet.put(key, **{"unit": "hm³", "tags": ["south"]} | settings)
    fleet.send(key, 0, values[:length])


def south(fleet, **settings):
    add(fleet, "a", A)
    add(fleet, "b", B)
    fleet.put("all", **{"members": {"tag": "south"}} | settings)
    fleet.work()


def codes(answer):
    return {notice.code: notice.message for notice in answer.warnings}


def summed(fleet, key="all"):
    return np.array(fleet.readings(key).values, float)


def test_it_has_the_sum_of_the_readings_and_is_refreshed_once_after_its_members(fleet, monkeypatch):
    south(fleet, members={"tag": "south", "weights": {"b": 0.5}}, alerts=[{"below": 140, "id": "low"}])
    asset = fleet.asset("all")
    assert (asset.state, asset.is_portfolio, asset.unit, asset.bounds) == ("ok", True, "hm³", [0, 150])
    assert (asset.alerting, asset.crossing.p90, asset.warnings) == (True, days(LENGTH, LENGTH + 1)[0], [])

    monkeypatch.setattr(loop, "BUNCH", 1)
    for step in range(LENGTH, LENGTH + 6):
        for key, values in (("a", A), ("b", B)):
            fleet.post(key, step, values[step : step + 1])
        loop.refresh_bunch(fleet.backend)
        assert not fleet.end_gathering()
        assert not fleet.asset("all").up_to_date
        fleet.work()
    assert [issued.origin for issued in fleet.archive("all")] == days(LENGTH - 1, LENGTH + 6)
    total = (A + B / 2)[: LENGTH + 6]
    np.testing.assert_allclose(summed(fleet), total)
    errors = [abs(issued.forecast.median[0] - total[LENGTH + n]) for n, issued in enumerate(fleet.archive("all")[:-1])]
    first_step = scores.score(fleet.backend, "all").steps[0]
    assert (first_step.count, first_step.mae) == (6, pytest.approx(np.mean(errors)))


def test_its_readings_follow_long_deliveries_corrections_and_earlier_history(small_fleet):
    fleet = small_fleet
    south(fleet)
    a = A.copy()
    fleet.send("a", LENGTH, A[LENGTH:])
    fleet.send("b", LENGTH, B[LENGTH:])
    np.testing.assert_allclose(summed(fleet), A + B)
    for step, value in ((len(A) - 3, 51.5), (5, 49.5), (len(A) - 1, None)):
        a[step] = value
        fleet.send("a", step, [value], correction=True)
        np.testing.assert_allclose(summed(fleet), a + B)
    fleet.restrict("b", "gauge", {"from": days(9, 10)[0], "to": days(9, 10)[0], "exclude": True})
    a[9] = np.nan
    for key in "ab":
        fleet.send(key, -2, [50, 50])
    np.testing.assert_allclose(summed(fleet), [100, 100, *(a + B)])


def test_a_step_that_a_member_lacks_is_a_gap_and_that_member_is_forecast_over_it(small_fleet):
    fleet = small_fleet
    south(fleet)
    fleet.send("a", LENGTH, A[LENGTH : LENGTH + 2])
    issued = fleet.forecast("all")
    assert np.isnan(summed(fleet)[-2:]).all()
    assert (fleet.asset("all").last.timestamp, issued.origin) == tuple(days(LENGTH - 1, LENGTH + 2)[::2])
    assert "'b' (2)" in codes(issued)["assets_behind"]
    assert issued.forecast.median == pytest.approx([A[LENGTH + 1] + B[LENGTH - 1]] * 3, abs=5)
    assert [member.steps_behind for member in members.members(fleet.backend, "all").items] == [0, 2]

    window = {"from": days(LENGTH - 3, LENGTH - 2)[0], "to": days(LENGTH + 4, LENGTH + 5)[0]}
    request = WhatIfRequest(window=window, aggregate=Aggregate(every="window", statistic="sum"))
    total, a, b = (redrawing.what_if(fleet.backend, key, request) for key in ("all", "a", "b"))
    assert total.forecast.mean == pytest.approx(np.add(a.forecast.mean, b.forecast.mean), abs=1.5)
    assert "gaps_in_period" not in codes(total)


def test_a_portfolio_of_one_is_that_asset_and_twins_are_twice_it(small_fleet):
    fleet = small_fleet
    alerts = {"alerts": [{"below": 49}], "model": {"type": "auto"}}
    for key in ("a", "twin"):
        add(fleet, key, A, **alerts)
    fleet.put("one", members={"assets": ["a"]}, **alerts)
    fleet.put("two", members={"assets": ["twin", "a"]})
    fleet.work()
    own = fleet.forecast("a").forecast
    assert fleet.forecast("one").forecast == own
    assert fleet.forecast("two").forecast.intervals[0].upper == pytest.approx(
        np.multiply(2, own.intervals[0].upper), abs=0.01
    )


def test_members_that_come_and_go_are_told_of_and_old_forecasts_are_not_scored_on_the_new_sum(fleet):
    south(fleet)
    fleet.put("c", unit="hm³", tags=["south"])
    fleet.work()
    assert (fleet.asset("all").state, "'c'" in fleet.asset("all").error.message) == ("failed", True)
    fleet.send("c", 0, C[:LENGTH])
    assert "'c' joined" in codes(fleet.forecast("all"))["members_changed"]
    for key, values in (("a", A), ("b", B), ("c", C)):
        fleet.post(key, LENGTH, values[LENGTH : LENGTH + 1])
    fleet.work()
    np.testing.assert_allclose(summed(fleet), (A + B + C)[: LENGTH + 1])
    result = scores.score(fleet.backend, "all")
    assert (result.steps[0].count, result.steps[0].mae < 10, "forecasts_not_scored" in codes(result)) == (1, True, True)

    removal.delete(fleet.backend, "a")
    fleet.put("b", unit="hm³")
    fleet.work()
    assert "'a', 'b' left" in codes(fleet.forecast("all"))["members_changed"]
    assert fleet.asset("all").bounds == [0, 100]
    changes = [(event["added"], event["removed"]) for event in fleet.events("all", "portfolio.changed")]
    assert changes == [(["c"], []), ([], ["a", "b"])]


def test_a_listed_member_that_is_deleted_fails_it_until_it_is_back(small_fleet):
    fleet = small_fleet
    south(fleet, members={"assets": ["a", "b"]})
    before = fleet.forecast("all")
    removal.delete(fleet.backend, "b")
    fleet.work()
    assert (fleet.asset("all").error.code, fleet.forecast("all")) == ("member_missing", before)
    assert len(fleet.events("all", "asset.failed")) == 1
    last_day = redrawing.latest(fleet.backend, "all", {"window": Window(to=days(LENGTH, LENGTH + 1)[0])})
    assert (last_day.forecast.median, "'b'" in codes(last_day)["forecast_outdated"]) == (
        before.forecast.median[:1],
        True,
    )
    fleet.put("all", members={"assets": ["a", "b"]}, unit="hm³", name="Renamed meanwhile")
    add(fleet, "b", C)
    assert fleet.asset("all").state == "ok"
    np.testing.assert_allclose(summed(fleet), (A + C)[:LENGTH])


def test_one_that_is_made_before_its_members_waits_for_them(small_fleet):
    fleet = small_fleet
    fleet.put("all", members={"tag": "south"})
    fleet.work()
    assert (fleet.asset("all").state, list(codes(fleet.asset("all")))) == ("waiting", ["members_not_ready"])
    add(fleet, "a", A)
    assert (fleet.asset("all").state, fleet.events("all", "asset.failed")) == ("ok", [])


def test_portfolios_nest_with_their_own_and_their_members_restrictions(small_fleet):
    fleet = small_fleet
    for key, values in (("a", A), ("b", B), ("c", C)):
        add(fleet, key, values, unit="MW")
    fleet.put("site", members={"assets": ["a", "b"]})
    fleet.put("all", members={"assets": ["site", "c"], "weights": {"c": 2}})
    first, second, _ = days(LENGTH, LENGTH + 3)
    fleet.restrict("c", "outage", {"from": first, "to": second, "available": 0})
    fleet.restrict("site", "cable", {"from": first, "to": first, "limit": 30})
    issued = fleet.forecast("all")
    assert issued.forecast.median == pytest.approx([30, A[LENGTH - 1] + B[LENGTH - 1], summed(fleet)[-1]], abs=4)
    assert "restricted" in codes(issued)
    np.testing.assert_allclose(summed(fleet), (A + B + 2 * C)[:LENGTH])

    fleet.put("twice", members={"assets": ["site", "a"]})
    fleet.work()
    assert "'a'" in codes(fleet.forecast("twice"))["counted_twice"]
    for key, settings in (
        ("site", {"members": {"assets": ["a", "all"]}}),
        ("new", {"members": {"tag": "x"}, "tags": ["x"]}),
    ):
        with pytest.raises(InputError, match="member of itself"):
            fleet.put(key, **settings)


def test_a_weight_that_does_not_convert_its_members_unit_is_warned_of(small_fleet):
    fleet = small_fleet
    add(fleet, "a", A, unit="MW")
    add(fleet, "b", B, unit="kW")
    for weight, is_doubtful in ((0.5, True), (500, False)):
        fleet.put("all", members={"tag": "south", "weights": {"a": weight}})
        fleet.work()
        assert (fleet.asset("all").unit, "weights_doubtful" in codes(fleet.asset("all"))) == ("kW", is_doubtful)


def test_a_changing_capacity_moves_its_ceiling(small_fleet):
    fleet = small_fleet
    south(fleet)
    fleet.post("a", LENGTH, [52], capacity=[120])
    fleet.send("b", LENGTH, [50])
    assert fleet.asset("all").bounds == [0, 220]
    assert fleet.asset("all").last.value == 102


def test_each_members_part_in_the_change_and_the_risk(small_fleet):
    fleet = small_fleet
    south(fleet)
    a, b = members.members(fleet.backend, "all").items
    issued = fleet.forecast("all")
    assert a.expected_change + b.expected_change == pytest.approx(
        issued.forecast.mean[-1] - issued.last_value, abs=0.01
    )
    # The errors are unrelated, and b's are three times a's.
    assert (a.risk_share, b.risk_share) == pytest.approx((0.1, 0.9), abs=0.06)


def test_a_period_that_has_begun_counts_the_sum_so_far_and_extra_inflow_is_added_once(small_fleet):
    fleet = small_fleet
    south(fleet)
    asked = {"window": {"from": days(0, 1)[0], "to": days(LENGTH + 2, LENGTH + 3)[0]}, "sample_paths": 4}
    plain = redrawing.what_if(fleet.backend, "all", WhatIfRequest(sample_paths=4)).forecast.sample_paths
    request = WhatIfRequest(**asked, aggregate=Aggregate(every="window", statistic="sum"), extra_inflow=1)
    total = redrawing.what_if(fleet.backend, "all", request).forecast.sample_paths
    np.testing.assert_allclose(np.ravel(total), (A + B)[:LENGTH].sum() + np.sum(plain, axis=1) + 1 + 2 + 3)


def test_a_large_one_takes_its_members_kept_paths_and_draws_only_those_that_fall_short(fleet, monkeypatch):
    south(fleet)
    drawn, draw = [], sums.forecast_from_rows
    monkeypatch.setattr(sizes, "_MEMBERS_WITH_ALL_PATHS", 1)
    monkeypatch.setattr(sums, "forecast_from_rows", lambda *given: drawn.append(given[2].horizon) or draw(*given))
    fleet.post("a", LENGTH, A[LENGTH : LENGTH + 1], capacity=[120])
    fleet.send("b", LENGTH, B[LENGTH : LENGTH + 1])
    kept, anew = (
        fleet.forecast("all").forecast,
        redrawing.what_if(fleet.backend, "all", WhatIfRequest(paths=4000)).forecast,
    )
    assert drawn == [3, 3]
    assert kept.intervals[0].lower == pytest.approx(anew.intervals[0].lower, abs=1.2)
    assert kept.plug_in == pytest.approx(anew.plug_in, abs=0.01)

    fleet.send("a", LENGTH + 1, A[LENGTH + 1 : LENGTH + 2])
    assert drawn == [3, 3, 4]
    np.testing.assert_allclose(summed(fleet), [*(A + B)[: LENGTH + 1], np.nan])
    assert fleet.asset("all").bounds == [0, 220]


def test_a_large_one_is_left_to_upkeep(small_fleet, monkeypatch):
    fleet = small_fleet
    south(fleet)
    monkeypatch.setattr(loop, "BUNCH", 1)
    fleet.post("a", LENGTH, [50])
    fleet.refresh()
    fleet.end_gathering()
    fleet.refresh()
    assert not fleet.asset("all").up_to_date
    assert loop.keep_up_next(fleet.backend)
    assert (fleet.asset("all").up_to_date, fleet.forecast("all").origin) == (True, days(LENGTH, LENGTH + 1)[0])


def test_what_cannot_be_a_portfolio_is_refused_and_nothing_is_stored(server):
    big, small = (Lake(server, unit="%").filled(24) for _ in range(2))
    plant, path = Lake(server, unit="MW").filled(24), f"/v1/assets/{uuid4()}"
    for settings, code in [
        ({"members": {"assets": [big.key, small.key]}}, "weights_needed"),
        ({"members": {"assets": [big.key, plant.key]}}, "units_differ"),
        ({"members": {"assets": [plant.key]}, "unit": "GW"}, "units_differ"),
        ({"members": {"assets": [plant.key, "no such plant"]}}, "member_missing"),
        ({"members": {"assets": [plant.key]}, "timezone": "Europe/Oslo"}, "invalid_members"),
        ({"members": {"assets": [plant.key], "weights": {"other": 1}}}, "invalid_request"),
    ]:
        assert refusal(server.http.put(path, json=settings), 422)["code"] == code
        assert server.get(path).status_code == 404
    assert refusal(plant.put(members={"assets": [big.key]}), 422)["code"] == "invalid_members"

    both = Lake(server, members={"assets": [big.key, small.key], "weights": {big.key: 9, small.key: 0.4}}, unit="hm³")
    assert both.get()["bounds"] == [0, 940]
    assert both.send(days(0, 1), [5])["error"]["code"] == "portfolio_takes_no_readings"
    assert refusal(server.http.put(both.path, json={}), 422)["code"] == "invalid_members"
    for part in (
        "/forecast?format=png",
        "/members?format=csv",
        "/usual",
        "/scores",
        "/forecast?every=window&statistic=min",
    ):
        assert server.get(both.path + part).status_code == 200


def test_it_keeps_up_with_members_that_report_side_by_side(either):
    tag = str(uuid4())
    lakes = [Lake(either, tags=[tag], unit="hm³", model={"type": "linear", "lags": 1}) for _ in range(6)]
    send(either, [lake.entry(days(0, 60), level(seed, 60)) for seed, lake in enumerate(lakes)])
    total = Lake(either, key=f"0-{tag}", members={"tag": tag})

    def report(lake):
        for step in range(60, 63):
            lake.send(days(step, step + 1), [step - 10])
            lake.change(name=f"Day {step}")

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(report, lakes))
    wait_for(lambda: total.get()["up_to_date"])
    assert total.get()["last"] == {"timestamp": days(62, 63)[0], "value": 6 * 52}
    with Client(either.url) as client:
        assert [member.key for member in client.members(total.key)] == sorted(lake.key for lake in lakes)
        assert client.latest_forecast(total.key).model_id is None
    assert "deadlock" not in either.output
