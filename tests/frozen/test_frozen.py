"""What a release stored still opens, and what it offered is still there."""

import gzip
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.processes import Deployment

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/database.sql.gz"))


def unpacked(release, name):
    return gzip.decompress((release / f"{name}.gz").read_bytes()).decode()


@pytest.fixture(scope="module", params=RELEASES, ids=lambda release: release.name)
def restored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("frozen")
    with closing(sqlite3.connect(folder / "brimcast.db")) as connection:
        connection.executescript(unpacked(request.param, "database.sql"))
    with Deployment(folder, job_retention_hours=10**6) as deployment:
        yield request.param, deployment.serve()


def assert_holds(now, then, where):
    """Later releases may add fields."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert name in now, f"{where}/{name}"
            assert_holds(now[name], value, f"{where}/{name}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, (entry, earlier) in enumerate(zip(now, then, strict=True)):
            assert_holds(entry, earlier, f"{where}/{index}")
    elif not where.endswith("/message"):
        assert now == (pytest.approx(then, rel=1e-6, abs=1e-9) if isinstance(then, float) else then), where


def test_stored_models_and_results_answer_as_they_did(restored):
    release, server = restored
    for entry in json.loads(unpacked(release, "answers.json")):
        assert_holds(server.ok(entry["path"], entry["body"]), entry["answer"], entry["path"])


def test_jobs_that_were_queued_still_run(restored):
    release, server = restored
    assert {server.finished(job_id)["status"] for job_id in json.loads(unpacked(release, "queued.json"))} == {
        "succeeded"
    }


def offered(document, node, where, is_request, seen=()):
    """Every route, parameter, field and choice as a path, and a request's required fields as others."""
    if isinstance(node, list):
        for entry in node:
            yield from offered(document, entry, where, is_request, seen)
    elif isinstance(node, dict) and "$ref" in node:
        schema = document["components"]["schemas"][node["$ref"].rpartition("/")[2]]
        tags = [str(field["const"]) for field in schema.get("properties", {}).values() if "const" in field]
        if node["$ref"] not in seen:
            yield from offered(document, schema, ":".join([where, *tags]), is_request, (*seen, node["$ref"]))
    elif isinstance(node, dict):
        where += f"?{node['name']}" if "in" in node else ""
        yield where
        yield from (f"{where}={choice}" for choice in node.get("enum", []))
        required = node.get("required", []) if is_request else []
        yield from (f"required {where}/{name}" for name in ([""] if required is True else required or []))
        for key in ("items", "anyOf", "oneOf", "schema", "additionalProperties", "parameters", "requestBody"):
            yield from offered(document, node.get(key), where, is_request or key in ("parameters", "requestBody"), seen)
        for key in ("properties", "responses", "content"):
            for name, child in node.get(key, {}).items():
                yield from offered(document, child, f"{where}/{name}", is_request, seen)


def test_no_route_or_field_disappears_and_none_becomes_required(restored):
    release, server = restored
    then, now = (
        {
            entry
            for path, methods in document["paths"].items()
            for method, operation in methods.items()
            for entry in offered(document, operation, f"{method} {path}", False)
        }
        for document in (json.loads(unpacked(release, "openapi.json")), server.ok("/openapi.json"))
    )
    assert "post /v1/forecasts/200/application/json/forecast/risk/ever_below" in then
    assert not {entry for entry in then - now if not entry.startswith("required")}
    assert not {
        entry
        for entry in now - then
        if entry.startswith("required") and entry.removeprefix("required ").rpartition("/")[0] in then
    }
