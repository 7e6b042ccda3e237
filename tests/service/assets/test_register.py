"""Making, listing and deleting assets."""

import csv
import io
from uuid import uuid4

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import event

from brimcast_service.client import Client
from brimcast_service.operations.assets.queries import fleet
from brimcast_service.settings import Settings
from brimcast_service.store.backend import Backend
from brimcast_service.store.statuses import Choice
from tests.support.assets import Lake, months
from tests.support.http import refusal
from tests.support.models import levels


def test_every_setting_has_a_default_and_a_repeated_put_changes_nothing(either):
    path = f"/v1/assets/{uuid4()}"
    made = either.http.put(path)
    assert made.status_code == 201
    assert {name: made.json()[name] for name in ("state", "last", "risk", "horizon", "model", "job_id")} == {
        "state": "waiting", "last": None, "risk": None, "horizon": 12, "model": {"type": "auto"}, "job_id": None
    }  # fmt: skip
    assert refusal(either.get(f"{path}/forecast"), 404)["code"] == "no_forecast"
    assert either.ok(f"{path}/readings")["values"] == []
    lake = Lake(either).filled()
    again = lake.put()
    assert (again.status_code, again.json()["job_id"]) == (200, None)


@pytest.mark.parametrize("key", ["brazil/SE", "a/forecast", "50%2F50", "..", "湖 ?#", '=1+1\n"x"\\', "k" * 200])
def test_a_key_is_any_text(either, key):
    tag = str(uuid4())
    lake = Lake(either, key, name="<b>$x$</b>", tags=[tag]).filled(24)
    assert lake.get()["key"] == lake.events("forecast.issued")[-1]["data"]["asset"] == key
    assert "&lt;b&gt;$x$" in either.get(f"{lake.path}/forecast?format=svg").text
    (row,) = csv.DictReader(io.StringIO(either.get(f"/v1/assets?format=csv&tag={tag}").text))
    assert row["key"] == ("'" + key if key.startswith("=") else key)
    gauges = {
        family.name: family.samples
        for family in text_string_to_metric_families(either.get(f"/v1/metrics?tag={tag}").text)
    }
    assert [(sample.labels, sample.value) for sample in gauges["brimcast_asset_level"]] == [
        ({"asset": key}, levels(24)[-1])
    ]
    assert gauges["brimcast_asset_stale"][0].value == 1
    assert "brimcast_asset" not in either.get("/metrics").text
    with Client(either.url) as client:
        client.delete_asset(key)
    assert refusal(either.get(lake.path), 404)["code"] == "asset_not_found"


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"bounds": [5, 1]}, "invalid_bounds"),
        ({"frequency": "daily-ish"}, "invalid_frequency"),
        ({"timezone": "Mars/Olympus"}, "invalid_timezone"),
        ({"clock": "wall"}, "invalid_time"),
        ({"stale_after": "soon"}, "invalid_duration"),
        ({"alerts": [{"below": 1, "above": 2}]}, "invalid_request"),
        ({"alerts": [{"below": 1, "probability": 25}]}, "invalid_request"),
        ({"alerts": [{"below": level} for level in range(21)]}, "limit_exceeded"),
        ({"tags": list(map(str, range(51)))}, "limit_exceeded"),
        ({"horizon": 10**6}, "limit_exceeded"),
        ({"webhook_url": "http://127.0.0.1:9"}, "invalid_request"),
    ],
)
def test_bad_settings_are_refused_and_make_nothing(server, settings, code):
    assert refusal(server.http.put("/v1/assets/never", json=settings))["code"] == code
    assert server.get("/v1/assets/never").status_code == 404


def test_settings_that_contradict_the_readings_are_refused(server):
    lake = Lake(server).filled()
    assert refusal(lake.put(bounds=[0, 1]))["code"] == "out_of_bounds"
    assert refusal(lake.put(frequency="P1Y"))["code"] == "irregular_timestamps"
    assert (lake.get()["bounds"], lake.get()["up_to_date"]) == ([0, 100], True)


def test_lists_sort_search_and_page(either):
    tag = str(uuid4())
    thresholds = {"Øvre_1": 0.001, "b": 101, "C": None, "a": 101, "d": 50}
    for name, below in thresholds.items():
        alerts = [] if below is None else [{"below": below}]
        Lake(either, f"{tag}{name}", tags=[tag, name], alerts=alerts).filled(30)

    def keys(**query):
        found, cursor = [], {}
        while True:
            page = either.get("/v1/assets", params={"tag": tag, "limit": 2} | query | cursor).json()
            found += [row["key"].removeprefix(tag) for row in page["items"]]
            if page["next_cursor"] is None:
                assert page["total"] == len(found)
                return found
            cursor = {"cursor": page["next_cursor"]}

    assert keys() == ["C", "a", "b", "d", "Øvre_1"]
    assert keys(sort="risk") == keys(sort="risk", limit=1) == ["a", "b", "d", "Øvre_1", "C"]
    assert keys(q="øVRE") == keys(q="_") == keys(tag=[tag, "Øvre_1"]) == ["Øvre_1"]
    assert keys(q="%") == []
    assert refusal(either.get("/v1/assets?cursor=nonsense"))["code"] == "invalid_cursor"


def test_listing_loads_no_model_and_no_readings(embedded):
    Lake(embedded.serve(), "lake").filled()
    backend, statements = Backend(Settings(database_url=embedded.database_url)), []
    event.listen(backend.database.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    assert fleet.page(backend, Choice(), "risk", None, 10, with_trends=False).items[0].state == "ok"
    assert len(statements) == 2
    assert not any(
        table in statement
        for statement in statements
        for table in ("model_", "reading_blocks")
        if f"FROM {table}" in statement or f"JOIN {table}" in statement
    )
    backend.database.close()


def test_deleting_an_asset_deletes_its_model_and_clears_its_alerts(either):
    lake = Lake(either, alerts=[{"below": 101}]).filled()
    model_id = lake.get()["model_id"]
    assert either.delete(lake.path).status_code == 204
    assert either.get(f"/v1/models/{model_id}").status_code == 404
    assert [event["data"]["reason"] for event in lake.events("alert.cleared")] == ["asset_deleted"]
    assert lake.send(months(0, 1), [5])["error"]["code"] == "asset_not_found"
    assert Lake(either, lake.key).get("/forecasts")["total"] == 0
