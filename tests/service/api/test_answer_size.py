"""Compression, and ?detail=brief."""

import json
from pathlib import Path

from brimcast_service.api import examples
from tests.support.http import refusal
from tests.support.models import series_body

FORECAST = {"series": series_body(), "horizon": 6}
ESTIMATES = {"parameters", "members", "leads"}


def without_estimates(document):
    if isinstance(document, list):
        return [without_estimates(entry) for entry in document]
    if isinstance(document, dict):
        return {name: without_estimates(value) for name, value in document.items() if name not in ESTIMATES}
    return document


def test_a_large_answer_is_compressed_for_a_caller_who_accepts_that(server):
    packed = server.post("/v1/forecasts", json=FORECAST, headers={"Accept-Encoding": "gzip"})
    plain = server.post("/v1/forecasts", json=FORECAST, headers={"Accept-Encoding": "identity"})
    assert packed.content == plain.content
    assert packed.num_bytes_downloaded < plain.num_bytes_downloaded / 2
    assert "content-encoding" not in plain.headers
    assert "content-encoding" not in server.get("/healthz").headers


def test_brief_leaves_out_the_estimates_and_nothing_else_wherever_a_model_appears(server):
    model = "/v1/models/" + server.ok("/v1/models", {"series": series_body(), "name": "brief"})["id"]
    job = (
        "/v1/jobs/"
        + server.finished(server.submit({"kind": "forecast", "series": [series_body()], "horizon": 2}))["id"]
    )
    requests = [
        ("POST", "/v1/forecasts", {}, {"json": FORECAST}),
        ("POST", "/v1/forecasts/file", {}, {"content": examples.FILE}),
        ("POST", f"{model}/forecasts", {}, {"json": {"horizon": 2}}),
        ("GET", "/v1/models", {"name": "brief"}, {}),
        *(("GET", path, {}, {}) for path in (model, f"{model}/versions", job, f"{job}/result", f"{job}/outcomes")),
    ]
    for method, path, query, body in requests:
        full, brief = (
            server.http.request(method, path, params=query | {"detail": detail}, **body) for detail in ("full", "brief")
        )
        assert '"members"' in full.text, path
        assert brief.json() == without_estimates(full.json()), path


def test_a_write_is_brief_in_its_answer_and_stores_everything(server):
    created = server.ok("/v1/models?detail=brief", {"series": series_body()})
    path = f"/v1/models/{created['id']}"
    appended = server.ok(f"{path}/observations?detail=brief", {"values": [50]})
    refitted = server.ok(f"{path}/refit?detail=brief", {})
    imported = server.ok("/v1/models/import?detail=brief", server.ok(f"{path}/export"))
    for answer in (created, appended, refitted, imported):
        assert "spec" in answer
        assert not ESTIMATES & set(answer)
    assert server.ok(path)["members"]


def test_another_detail_is_refused(server):
    assert "brief" in json.dumps(refusal(server.post("/v1/forecasts?detail=short", json=FORECAST)))


def test_the_wind_example_is_answered_by_the_network(server):
    answer = server.ok("/v1/forecasts", json.loads((Path(__file__).parents[3] / "examples/wind.json").read_text()))
    assert max(answer["model"]["members"], key=lambda member: member["weight"])["spec"]["type"] == "quantile_net"
