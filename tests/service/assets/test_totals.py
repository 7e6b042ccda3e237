"""The forecast of a sum."""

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
