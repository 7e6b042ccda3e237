"""Clients that are generated from the OpenAPI document, with default options, can call the service."""

import json
import shutil
import subprocess
import sys
from importlib import import_module

import pytest

from tests.service.test_contract import BIN, run
from tests.support.assets import months
from tests.support.models import levels
from tests.support.node import MODULES, node_module

VALUES, TIMESTAMPS = (levels(60) / 100).tolist(), months(0, 60)


@pytest.fixture
def document(server, tmp_path):
    path = tmp_path / "openapi.json"
    path.write_bytes(server.get("/openapi.json").content)
    return path


def median_of(server):
    return server.ok("/v1/forecasts", {"series": {"values": VALUES}, "horizon": 3})["forecast"]["median"]


def test_a_python_client_has_every_route_and_calls_the_main_ones(server, document, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(BIN), prepend=":")
    command = [BIN / "openapi-python-client", "generate", "--path", document]
    said = subprocess.run(
        command, cwd=tmp_path, check=True, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ).stdout
    # It has no form for a CSV body or an image. Those routes take and give bytes instead.
    assert said.count("WARNING") == said.count("Unsupported content")
    assert "Unable to" not in said
    routes = {
        operation["operationId"]
        for path in json.loads(document.read_text())["paths"].values()
        for operation in path.values()
    }
    assert routes <= {path.stem for path in tmp_path.glob("*/brimcast_client/api/*/*.py")}
    monkeypatch.setattr(sys, "path", [str(tmp_path / "brimcast-client"), *sys.path])
    client, types = (
        import_module("brimcast_client").Client(server.url, raise_on_unexpected_status=True),
        import_module("brimcast_client.models"),
    )

    def call(route, *arguments, **options):
        return import_module(f"brimcast_client.api.{route}").sync(*arguments, client=client, **options)

    series = types.SeriesInput(values=VALUES)
    assert call(
        "forecasts.forecast", body=types.ForecastRequest(series=series, horizon=3)
    ).forecast.median == median_of(server)
    model = call("models.create_model", body=types.ModelRequest(series=series, model=types.Barma(ar=1)))
    assert call("models.append_observations", model.id, body=types.AppendRequest(values=[0.5])).n_observations == 61
    assert (
        len(call("models.forecast_stored_model", model.id, body=types.ForecastOptions(horizon=2)).forecast.median) == 2
    )
    job = call("jobs.submit_job", body=types.BacktestJob(kind="backtest", model_id=model.id, horizon=2))
    server.finished(str(job.id))
    assert call("jobs.read_job", job.id).result.models[0].name == "barma(1, 0)"

    call("assets.put_asset", "generated/lake", body=types.AssetSettings(alerts=[types.Alert(below=0.99)]))
    readings = types.AssetReadings(asset="generated/lake", timestamps=TIMESTAMPS, values=VALUES)
    server.finished(str(call("assets.send_readings", body=types.ReadingsRequest(readings=[readings])).job_id))
    assert call("assets.list_assets", q="generated/").items[0].alerting
    assert call("assets.read_latest_forecast", "generated/lake").origin == TIMESTAMPS[-1]
    assert call("assets.read_asset", "absent").code == "asset_not_found"
    file = import_module("brimcast_client.types").File(b"date,level\n2026-01-01,0.4\n2026-01-02,0.5\n")
    assert call("files.parse_series", body=file).series[0].values == [0.4, 0.5]


def test_a_typescript_client_needs_only_the_required_fields(server, document, tmp_path):
    run(node_module(".bin/openapi-typescript"), document, "--output", tmp_path / "schema.d.ts")
    for name in ("calls.ts", "package.json"):
        shutil.copy(MODULES.parent / name, tmp_path)
    (tmp_path / "node_modules").symlink_to(MODULES)
    run(
        node_module(".bin/tsc"),
        "--strict",
        "--skipLibCheck",
        "--module",
        "nodenext",
        "--target",
        "es2022",
        "calls.ts",
        cwd=tmp_path,
    )
    arguments = json.dumps([server.url, VALUES, TIMESTAMPS])
    script = f"console.log(JSON.stringify(await (await import('./calls.js')).callMainRoutes(...{arguments})))"
    assert json.loads(run("node", "--input-type=module", "--eval", script, cwd=tmp_path)) == {
        "median": median_of(server),
        "kind": "backtest",
        "key": "typed/lake",
        "added": 60,
        "refusal": "invalid_request",
    }
