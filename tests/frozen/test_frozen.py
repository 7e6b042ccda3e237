"""What a release stored still opens, and what it offered is still there."""

import json

import numpy as np
import pytest
from scipy import stats

from tests.support.databases import deployment_on
from tests.support.releases import RELEASES, restore, unpacked

# A later release may draw other random numbers, so these need only agree within Monte Carlo error.
SIMULATED = ("median", "mean", "intervals", "risk")
MANY_PATHS = 20_000
# What a model from 0.1.0 may now be warned of.
LATER_WARNINGS = {"q_outside_domain"}
WITH_EXPORTS = [release for release in RELEASES if (release / "exports.json.gz").exists()]


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def database(request):
    return request.param


@pytest.fixture(scope="module", params=RELEASES, ids=lambda release: release.name)
def restored(request, database, tmp_path_factory):
    with deployment_on(database, tmp_path_factory.mktemp("frozen")) as deployment:
        restore(request.param, deployment.database_url)
        yield request.param, deployment.serve(job_retention_hours=10**6, event_retention_days=10**5)


def assert_holds(now, then, where):
    """Later releases may add fields, and the warnings in LATER_WARNINGS."""
    if where.endswith("/warnings"):
        added = LATER_WARNINGS - {earlier["code"] for earlier in then}
        now = [warning for warning in now if warning["code"] not in added]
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


def assert_is_plausible_share(count, paths, chance, where):
    """So many of so many paths, each with this chance. A right answer fails about once in 50,000 checks."""
    chance = np.clip(chance, 1 / MANY_PATHS, 1 - 1 / MANY_PATHS)
    assert stats.binom.cdf(np.ceil(count), paths, chance) > 1e-5, where
    assert stats.binom.sf(np.floor(count) - 1, paths, chance) > 1e-5, where


def assert_could_be_drawn(then, count, paths, where):
    """The figures of `count` frozen paths lie within Monte Carlo error of today's many, which have a row a step."""
    quantiles = {0.5: then["median"]}
    for interval in then["intervals"]:
        tail = (1 - interval["level"] / 100) / 2
        quantiles |= {tail: interval["lower"], 1 - tail: interval["upper"]}
    for step, row in enumerate(paths):
        assert abs(then["mean"][step] - row.mean()) < 4.5 * row.std() / count**0.5, f"{where}/mean"
        for level, values in quantiles.items():
            # Resampled errors tie, so a quantile may stand at any of their ranks.
            chance = np.clip(level, np.mean(row < values[step] - 1e-9), np.mean(row <= values[step] + 1e-9))
            assert_is_plausible_share(level * count, count, chance, f"{where}/{level}")
    for risk in then["risk"]:
        for side, crossed in (("below", paths < risk["threshold"]), ("above", paths > risk["threshold"])):
            for name, flags in ((side, crossed), (f"ever_{side}", np.logical_or.accumulate(crossed))):
                for share, chance in zip(risk[name], flags.mean(axis=1), strict=True):
                    assert_is_plausible_share(share * count, count, chance, f"{where}/{name}")


def without_simulated_figures(answer):
    forecast = {name: value for name, value in answer["forecast"].items() if name not in SIMULATED}
    return answer | {"forecast": forecast}


def todays_paths(server, entry):
    many = server.ok(entry["path"], entry["body"] | {"paths": MANY_PATHS, "sample_paths": MANY_PATHS})
    return np.transpose(many["forecast"]["sample_paths"])


def test_stored_models_and_results_answer_as_they_did(restored):
    release, server = restored
    for entry in json.loads(unpacked(release, "answers.json")):
        path, body, then = entry["path"], entry["body"], entry["answer"]
        if body:
            assert_could_be_drawn(then["forecast"], body["paths"], todays_paths(server, entry), path)
            then = without_simulated_figures(then)
        assert_holds(server.ok(path, body), then, path)


@pytest.mark.parametrize(("shift", "stretch"), [(0.6, 1), (0, 1.6), (0, 0.6)], ids=["moved", "wider", "narrower"])
def test_a_forecast_that_has_changed_is_not_taken_for_monte_carlo_error(restored, shift, stretch):
    release, server = restored
    entry = next(entry for entry in json.loads(unpacked(release, "answers.json")) if entry["body"])
    paths = todays_paths(server, entry)
    mean, spread = paths.mean(axis=1, keepdims=True), paths.std(axis=1, keepdims=True)
    changed = mean + shift * spread + stretch * (paths - mean)
    with pytest.raises(AssertionError):
        assert_could_be_drawn(entry["answer"]["forecast"], entry["body"]["paths"], changed, "")


@pytest.mark.parametrize("release", WITH_EXPORTS, ids=lambda path: path.name)
def test_exported_models_are_imported_and_forecast_as_they_did(release, tmp_path):
    answers = {entry["path"]: entry for entry in json.loads(unpacked(release, "answers.json"))}
    with deployment_on("sqlite", tmp_path) as deployment:
        server = deployment.serve()
        for path, document in json.loads(unpacked(release, "exports.json")).items():
            then, imported = answers[f"{path}/forecasts"], server.ok("/v1/models/import", document)
            now = server.ok(f"/v1/models/{imported['id']}/forecasts", then["body"])
            assert_holds(now["forecast"], without_simulated_figures(then["answer"])["forecast"], path)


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
        if "properties" in node or node.get("additionalProperties") is True:
            yield f"object {where}"
        yield from (f"{where}={choice}" for choice in node.get("enum", []))
        required = node.get("required", []) if is_request else []
        yield from (f"required {where}/{name}" for name in ([""] if required is True else required or []))
        for key in ("items", "anyOf", "oneOf", "schema", "additionalProperties", "parameters", "requestBody"):
            yield from offered(document, node.get(key), where, is_request or key in ("parameters", "requestBody"), seen)
        for key in ("properties", "responses", "content"):
            for name, child in node.get(key, {}).items():
                yield from offered(document, child, f"{where}/{name}", is_request, seen)


def could_be_sent(field, then):
    """Whether a request could hold the object that has this field. Where it held a number, an object is new."""
    owner, _, name = field.rpartition("/")
    return f"object {owner}" in then if name else owner in then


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
        if entry.startswith("required") and could_be_sent(entry.removeprefix("required "), then)
    }
