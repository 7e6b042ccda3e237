"""Changing settings without losing someone else's change."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from brimcast_service.client import ApiError, Client
from tests.support.assets import Lake
from tests.support.http import BARMA, refusal


def patch(lake, changes, etag=None):
    headers = {"Content-Type": "application/merge-patch+json"} | ({} if etag is None else {"If-Match": etag})
    return lake.server.http.patch(lake.path, json=changes, headers=headers)


def etag_of(lake):
    return lake.server.get(lake.path).headers["etag"]


def test_a_patch_changes_only_what_it_names(server):
    lake = Lake(server, name="Upper", alerts=[{"below": 30}], model=BARMA).filled()
    saved = patch(lake, {"name": None, "horizon": 5, "model": {"ar": 2}}).json()
    assert (saved["name"], saved["alerts"][0]["below"]) == (None, 30)
    assert (saved["model"]["ar"], saved["model"]["ma"]) == (2, 1)
    server.finished(saved["job_id"])
    assert len(lake.get("/forecast")["forecast"]["median"]) == 5
    assert patch(lake, {"horizon": 5}).json()["job_id"] is None
    assert patch(lake, {"model": {"type": "auto"}}).json()["model"] == {"type": "auto"}


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [({"horizon": 0}, "/horizon"), ({"nmae": None}, "/nmae"), ({"clock": "wall"}, "/clock")],
)
def test_a_bad_patch_is_refused(server, changes, pointer):
    lake = Lake(server)
    before = etag_of(lake)
    assert refusal(patch(lake, changes))["errors"][0]["pointer"] == pointer
    assert etag_of(lake) == before


def test_a_stale_etag_stores_nothing(either):
    lake = Lake(either, model=BARMA)
    seen = etag_of(lake)
    assert etag_of(lake.filled()) == seen
    saved = patch(lake, {"alerts": [{"below": 30}]}, f"W/{seen}")
    assert saved.headers["etag"] == etag_of(lake) != seen
    assert refusal(patch(lake, {"alerts": []}, seen), 412)["code"] == "settings_changed"
    refusal(either.http.put(lake.path, json=lake.settings, headers={"If-Match": seen}), 412)
    assert len(lake.get()["alerts"]) == 1

    either.delete(lake.path)
    refusal(either.http.put(lake.path, json=lake.settings, headers={"If-Match": saved.headers["etag"]}), 412)
    refusal(patch(lake, {"horizon": 2}), 404)


def test_changes_at_the_same_moment_are_kept_or_refused_and_never_lost(either):
    lake = Lake(either)
    changes = {"name": "Upper", "unit": "%", "horizon": 7, "tags": ["a"], "refit_every": 9, "stale_after": "P2D"}
    with ThreadPoolExecutor(len(changes)) as pool:
        list(pool.map(lambda name: patch(lake, {name: changes[name]}), changes))
        assert changes.items() <= lake.get().items()
        seen = etag_of(lake)
        statuses = pool.map(lambda horizon: patch(lake, {"horizon": horizon}, seen).status_code, range(1, 7))
        assert sorted(statuses) == [200] + [412] * 5


def test_the_client_sends_the_etag(server):
    key = Lake(server, name="Upper").key
    with Client(server.url) as client:
        _, etag = client.asset_with_etag(key)
        assert client.patch_asset(key, if_match=etag, unit="%").name == "Upper"
        with pytest.raises(ApiError, match="have changed"):
            client.put_asset(key, if_match=etag)


@pytest.mark.parametrize(
    ("alert", "codes"),
    [
        ({"above": 120}, ["alert_never_fires"]),
        ({"below": -1}, ["alert_never_fires"]),
        ({"below": 120}, ["alert_always_fires"]),
        ({"above": -1}, ["alert_always_fires"]),
        ({"above": 100}, []),
    ],
)
def test_an_alert_outside_the_bounds_is_warned_of_at_once(server, alert, codes):
    lake = Lake(server)
    for asset in (patch(lake, {"alerts": [alert]}).json(), lake.get()):
        assert [warning["code"] for warning in asset["warnings"]] == codes


def test_a_put_can_refuse_to_replace_an_asset(server):
    lake, only_new = Lake(server, name="First"), {"If-None-Match": "*"}
    assert refusal(server.http.put(lake.path, json={}, headers=only_new), 412)["code"] == "key_taken"
    assert lake.get()["name"] == "First"
    assert server.http.put(f"{lake.path}-2", json={}, headers=only_new).status_code == 201
