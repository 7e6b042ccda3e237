"""Naming a model, going back to an earlier version, and not replacing a newer one."""

import pytest

from brimcast_service.client import ApiError, Client
from tests.support.assets import Lake, months
from tests.support.http import BARMA, refusal
from tests.support.models import levels

LINEAR = {"type": "linear"}


@pytest.fixture
def client(either):
    with Client(either.url) as client:
        yield client


def stored(client, **options):
    return client.create_model({"values": levels(60), "bounds": [0, 100]}, model=BARMA, **options)


def test_a_newer_version_is_not_replaced(either, client):
    model = stored(client)
    assert either.get(f"/v1/models/{model.id}").headers["etag"] == '"1"'
    client.append(model.id, [50])
    assert client.refit(model.id, if_version=1, model=LINEAR).version == 2
    for change in (lambda: client.refit(model.id, if_version=1), lambda: client.restore(model.id, 1, if_version=1)):
        with pytest.raises(ApiError) as refused:
            change()
        assert (refused.value.status, refused.value.code) == (412, "model_changed")
    assert client.model(model.id).version == 2


def test_a_restored_version_has_the_old_estimates_and_the_new_readings(client):
    first, twin = stored(client), stored(client)
    client.refit(first.id, model=LINEAR)
    for model in (first, twin):
        client.append(model.id, [20, 25])
    restored = client.restore(first.id, 1)
    assert (restored.version, restored.spec, restored.series.length) == (3, first.spec, 62)
    assert client.forecast_model(first.id, 3).forecast == client.forecast_model(twin.id, 3).forecast


def test_an_assets_model_goes_back_only_within_its_settings(server):
    lake = Lake(server, model=BARMA, refit_every=5).filled()
    path = f"/v1/models/{lake.get()['model_id']}"
    first = server.ok(path)["parameters"]
    lake.send(months(60, 66), levels(6, 2))
    assert server.ok(path)["parameters"] != first
    assert server.ok(f"{path}/restore", {"version": 1})["version"] == 3
    lake.send(months(66, 67), [50])
    assert (lake.get("/forecast")["model_version"], server.ok(path)["parameters"]) == (3, first)

    lake.change(bounds=[0, 120])
    assert refusal(server.post(f"{path}/restore", json={"version": 1}), 409)["code"] == "version_outdated"
    lake.change(model=LINEAR)
    assert refusal(server.post(f"{path}/restore", json={"version": 4}), 409)["code"] == "asset_model"
    refusal(server.post(f"{path}/restore", json={"version": 9}), 404)


def test_a_model_takes_a_new_name(either, client):
    model = stored(client, name="y")
    client.forecast_model(model.id, 1)
    assert client.rename_model(model.id, "North lake").version == 1
    assert either.ok(f"/v1/models/{model.id}/export")["name"] == "North lake"
    assert client.rename_model(model.id, None).name is None
