"""An alert is known by its id."""

import pytest

from tests.support.assets import Lake, days
from tests.support.http import refusal
from tests.support.models import noise


def told(lake):
    events = lake.events("alert.raised", "alert.cleared")
    return [(event["data"]["alert"]["id"], event["data"].get("reason", "raised")) for event in events]


def test_an_edited_alert_stays_raised_until_its_risk_falls(server):
    lake = Lake(server, alerts=[{"above": 1}, {"id": "mine", "below": 99}]).filled()
    given = lake.get()["alerts"][0]["id"]
    assert lake.put().json()["job_id"] is None
    lake.change(alerts=[{"id": "mine", "below": 98, "probability": 0.9}, {"above": 1, "probability": 0.3}])
    assert told(lake) == [(given, "raised"), ("mine", "raised")]
    assert lake.get()["raised_alerts"] == lake.get()["alerts"]

    lake.change(alerts=[{"id": "mine", "below": 0.5}, {"above": 2}])
    other = lake.get()["alerts"][1]["id"]
    assert told(lake)[2:] == [(given, "alert_removed"), ("mine", "risk_fell"), (other, "raised")]
    assert "'mine'" in refusal(lake.put(alerts=[{"id": "mine", "below": 1}, {"id": "mine", "above": 2}]))["detail"]


@pytest.mark.parametrize("model", ["auto", "barma"])
@pytest.mark.parametrize(("side", "bound", "slope"), [("above", 100, 1), ("below", 0, -1)])
def test_an_alert_on_a_bound_is_raised_by_reaching_it(server, model, side, bound, slope):
    lake = Lake(server, model={"type": model}, alerts=[{side: bound}])
    levels = (50 + slope * (days_passed / 2 + shock) for days_passed, shock in enumerate(noise(108)))
    levels = [min(100, max(0, level)) for level in levels]
    lake.send(days(0, 70), levels[:70])
    assert not lake.get()["alerting"]
    lake.send(days(70, 108), levels[70:])
    assert lake.get()["alerting"]
