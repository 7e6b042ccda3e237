"""Freezes this release's database and OpenAPI document: python -m tests.frozen.freeze NAME"""

import gzip
import json
import sqlite3
import sys
import tempfile
from pathlib import Path

from brimcast_service.api import examples
from tests.support.assets import Lake, months
from tests.support.models import EVERY_MODEL, levels, series_body
from tests.support.processes import Deployment

FORECAST = {"horizon": 3, "paths": 200, "thresholds": [40]}


def store_models(server):
    """The path of each kind of model, with two versions and appended readings."""
    for spec in EVERY_MODEL:
        stored = server.ok("/v1/models", {"series": series_body(60), "model": spec.model_dump(mode="json")})
        path = f"/v1/models/{stored['id']}"
        server.ok(f"{path}/refit", {})
        server.ok(f"{path}/observations", {"values": [None, 55.5, 61]})
        yield path


def store_assets(server):
    """An asset with an alert, scores and a correction, and one with a capacity and covariates."""
    plain = Lake(server, "north/upper lake", tags=["north"], alerts=[{"below": 99}]).filled()
    for step in range(60, 64):
        plain.send(months(step, step + 1), [50 + step % 5])
    plain.send(months(62, 63), [49.5], correction=True)
    driven = Lake(server, "driven", model={"type": "barma", "ar": 1})
    covariates = {"rain": [step % 7 for step in range(63)], "gate": ["open", "open", "shut"] * 21}
    driven.send(months(0, 63), [*levels(60), None, None, None], covariates=covariates, capacity=[100] * 30 + [110] * 33)
    return [plain, driven]


def run_jobs(server):
    for example in examples.JOBS.values():
        small = {"tools": ["summary", "correlogram", "lyapunov"]} if example["value"]["kind"] == "exploration" else {}
        yield "/v1/jobs/" + server.finished(server.submit(example["value"] | small))["id"]


def answers_of(server, models):
    requests = [(f"{path}/versions", None) for path in models] + [(f"{path}/forecasts", FORECAST) for path in models]
    for asset in store_assets(server):
        assert asset.get()["state"] == "ok"
        requests += [(asset.path + part, None) for part in ("", "/readings", "/forecast", "/forecasts", "/scores")]
        requests.append((f"/v1/events?asset={asset.path.rpartition('/')[2]}", None))
    requests += [(path, None) for path in run_jobs(server)]
    return [{"path": path, "body": body, "answer": server.ok(path, body)} for path, body in requests]


def freeze(folder):
    with tempfile.TemporaryDirectory() as scratch, Deployment(Path(scratch)) as deployment:
        server = deployment.serve()
        models = list(store_models(server))
        documents = {
            "answers.json": json.dumps(answers_of(server, models)),
            "exports.json": json.dumps({path: server.ok(f"{path}/export") for path in models}),
            "openapi.json": server.get("/openapi.json").text,
        }
        server.terminate()

        # Jobs that were accepted and have not run: this server's broker does not exist.
        deployment.use_broker()
        server = deployment.serve()
        queued = [server.submit(example["value"]) for example in examples.JOBS.values()]
        server.terminate()
        documents |= {
            "queued.json": json.dumps(queued),
            "database.sql": "\n".join(sqlite3.connect(f"{scratch}/brimcast.db").iterdump()),
        }
    folder.mkdir()
    for name, text in documents.items():
        (folder / f"{name}.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    freeze(Path(__file__).parent / sys.argv[1])
