"""Warnings of readings that are stored but doubtful."""

from datetime import datetime, timedelta
from uuid import uuid4

import pytest

from brimcast_service.client import Client
from tests.support.assets import Lake, days
from tests.support.http import BARMA

SUN = [0] * 7 + [0.4, 9, 30, 55, 70, 75, 70, 55, 30, 9, 0.1] + [0] * 6


def hours(start, stop):
    return [(datetime(2024, 1, 1) + timedelta(hours=step)).isoformat() for step in range(start, stop)]


def codes(lake, timestamps, values, **fields):
    (outcome,) = lake.server.ok("/v1/readings", {"readings": [lake.entry(timestamps, values, **fields)]})["outcomes"]
    assert outcome["status"] == "stored"
    return [warning["code"] for warning in outcome["warnings"]]


@pytest.mark.parametrize(
    ("settings", "value", "fields", "is_warned"),
    [
        ({"bounds": [0, 48]}, 57, {}, True),
        ({"bounds": [0, 48]}, 48, {}, False),
        ({"out_of_bounds": "gap"}, -300, {}, True),
        ({}, 57, {"capacity": 48}, True),
        ({"bounds": [0, 48]}, 57, {"capacity": 60}, False),
    ],
)
def test_a_new_reading_outside_the_bounds_is_warned_of_once(server, settings, value, fields, is_warned):
    lake = Lake(server, **settings)
    assert codes(lake, days(0, 3), [30, 31, 32]) == []
    assert codes(lake, days(3, 4), [value], **fields) == (["outside_bounds"] if is_warned else [])
    assert codes(lake, days(3, 5), [value, 30]) == []


@pytest.mark.parametrize(
    ("unit", "history", "sent", "is_warned"),
    [
        ("%", [60, 61, 62], [0.63], True),
        (None, [99, 100, 101], [1.01, 0.99], True),
        ("%", [0.5, 3, 8, 20, 40, 60], [0.62], True),
        ("%", [], [0.6] * 12, True),
        ("MW", [60, 61, 62], [0.63], False),
        ("%", [9, 6, 3, 2], [0.03], False),
        ("%", [30, 18, 8], [0.9], False),
        ("%", SUN[:17], SUN[17:], False),
        ("%", SUN * 2 + SUN[:13], [None] * 4 + [0.7, 0], False),
        ("%", [], [0] * 11 + [0.4], False),
    ],
)
def test_fractions_are_told_from_an_empty_lake_and_from_nightfall(server, unit, history, sent, is_warned):
    lake = Lake(server, unit=unit, model=BARMA, frequency="PT1H")
    codes(lake, hours(0, len(history)), history)
    assert ("maybe_fractions" in codes(lake, hours(len(history), len(history) + len(sent)), sent)) == is_warned


def test_a_dry_run_gives_the_outcomes_and_stores_nothing(server):
    lake, new_key = Lake(server), str(uuid4())
    entries = [lake.entry(days(0, 2), [60, 104]), lake.entry(days(2, 3), [900])]
    with Client(server.url) as client:
        tried = client.send_readings(entries, dry_run=True)
        assert (tried.dry_run, tried.job_id, lake.get("/readings")["values"]) == (True, None, [])
        assert [outcome.status for outcome in tried.outcomes] == ["stored", "refused"]
        assert client.send_readings(entries).outcomes == tried.outcomes

        tried = client.send_file(b"date,level\n2024-01-01,104\n", asset=new_key, create=True, upper=100, dry_run=True)
        assert [warning.code for warning in tried.outcomes[0].warnings] == ["outside_bounds"]
    assert server.get(f"/v1/assets/{new_key}").status_code == 404
