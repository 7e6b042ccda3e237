"""The forecast of a sum."""

from calendar import monthrange
from uuid import uuid4

import numpy as np
import pytest

from tests.support.assets import Lake, days, months
from tests.support.http import refusal
from tests.support.models import levels


def width(forecast):
    return np.subtract(forecast["intervals"][0]["upper"], forecast["intervals"][0]["lower"])


@pytest.mark.parametrize(("sign", "own_noise", "times_one"), [(1, 0, 2), (0, 1, 2**0.5), (-1, 0.1, 0.1)])
def test_a_total_is_as_wide_as_its_parts_move_together(server, sign, own_noise, times_one):
    common, own = np.random.default_rng(1).normal(0, 2, (2, 600))
    lakes = [Lake(server, model={"type": "linear", "lags": 1}, unit="hm³") for _ in range(2)]
    lakes[0].send(days(0, 600), 50 + common)
    lakes[1].send(days(0, 600), 50 + sign * common + own_noise * own)
    total = server.ok("/v1/totals", {"assets": [lake.key for lake in lakes], "thresholds": [100]})
    assert (total["unit"], total["forecast"]["timestamps"]) == ("hm³", days(600, 603))
    assert total["forecast"]["median"] == pytest.approx([100] * 3, abs=1)
    assert width(total["forecast"]) / width(lakes[0].get("/forecast")["forecast"]) == pytest.approx(
        [times_one] * 3, abs=0.2
    )


def test_an_asset_that_is_behind_or_young_is_named(either):
    tag = str(uuid4())
    _, behind, young = (
        Lake(either, tags=[tag]).filled(60),
        Lake(either, tags=[tag]).filled(58, 2),
        Lake(either, tags=[tag]),
    )
    young.send(months(50, 60), levels(10))
    total = either.ok("/v1/totals", {"tag": tag, "horizon": 2, "sample_paths": 50})
    messages = {warning["code"]: warning["message"] for warning in total["warnings"]}
    assert total["forecast"]["timestamps"] == months(60, 62)
    assert f"{behind.key!r} (2)" in messages["assets_behind"]
    assert young.key in messages["coupling_assumed"]
    assert behind.key not in messages["coupling_assumed"]
    assert 0 < np.min(total["forecast"]["sample_paths"]) < np.max(total["forecast"]["sample_paths"]) < 300


def test_assets_that_do_not_add_up_are_refused_by_name(server):
    usual = [Lake(server).filled(24).key for _ in range(2)]
    other_unit, daily, mid_month, empty = Lake(server, unit="GWh").filled(24), Lake(server), Lake(server), Lake(server)
    daily.send(days(0, 24), levels(24))
    mid_month.send([month[:-2] + "15" for month in months(0, 24)], levels(24))
    for key, status, code in [
        (other_unit.key, 422, "units_differ"),
        (daily.key, 422, "steps_differ"),
        (mid_month.key, 422, "steps_differ"),
        (empty.key, 409, "asset_not_ready"),
        ("no such lake", 404, "asset_not_found"),
    ]:
        problem = refusal(server.post("/v1/totals", json={"assets": [*usual, key]}), status)
        assert (problem["code"], key in problem["detail"]) == (code, True)


def test_a_total_of_one_asset_is_that_assets_forecast(server):
    lake = Lake(server, alerts=[{"below": 60}]).filled(60)
    own, total = lake.get("/forecast")["forecast"], server.ok("/v1/totals", {"assets": [lake.key], "thresholds": [60]})
    assert total["forecast"]["risk"][0]["ever_below"] == own["risk"][0]["ever_below"]
    assert total["forecast"]["median"] == pytest.approx(own["median"], abs=0.01)


def test_percentages_are_warned_of_unless_they_are_weighed(server):
    large, small = (Lake(server, unit="%").filled(60, seed) for seed in (1, 2))
    request = {"assets": [large.key, small.key]}
    assert server.ok("/v1/totals", request)["warnings"][0]["code"] == "sum_of_percentages"
    total = server.ok("/v1/totals", request | {"weights": {large.key: 0.9, small.key: 0.1}})
    means = [lake.get("/forecast")["forecast"]["mean"] for lake in (large, small)]
    assert (total["unit"], total["forecast"]["mean"]) == ("%", pytest.approx(np.dot([0.9, 0.1], means), abs=0.5))
    assert "sum_of_percentages" not in [warning["code"] for warning in total["warnings"]]
    assert server.ok("/v1/totals", request | {"weights": {large.key: 9, small.key: 0.4}})["unit"] is None


def test_a_total_takes_a_window_and_an_aggregate_and_comes_as_an_image(server):
    plants = [Lake(server, unit="MW").filled(63, seed) for seed in (1, 2)]
    request = {"assets": [plant.key for plant in plants], "window": {"to": "2010-12-31"}, "sample_paths": 3}
    paths = server.ok("/v1/totals", request)["forecast"]["sample_paths"]
    year = server.ok("/v1/totals", request | {"aggregate": {"every": "P1Y", "statistic": "energy"}})
    so_far = np.add(levels(63, 1), levels(63, 2))[-3:]
    hours = [24 * monthrange(2010, month)[1] for month in range(1, 13)]
    assert year["unit"] == "MWh"
    np.testing.assert_allclose(year["forecast"]["sample_paths"], [[np.dot([*so_far, *path], hours)] for path in paths])
    assert server.post("/v1/totals?format=png", json=request).content.startswith(b"\x89PNG")
