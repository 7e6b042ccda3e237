"""Freezes this release's database and OpenAPI document: python -m tests.frozen.freeze NAME"""

import gzip
import json
import sqlite3
import sys
import tempfile
from pathlib import Path

from brimcast_service.api import examples
from tests.support.models import EVERY_MODEL, series_body
from tests.support.processes import Deployment

FORECAST = {"horizon": 3, "paths": 200, "thresholds": [40]}


def freeze(folder):
    with tempfile.TemporaryDirectory() as scratch, Deployment(Path(scratch)) as deployment:
        server, answers = deployment.serve(), []

        def record(path, body=None):
            answers.append({"path": path, "body": body, "answer": server.ok(path, body)})

        for spec in EVERY_MODEL:
            path = (
                "/v1/models/"
                + server.ok("/v1/models", {"series": series_body(60), "model": spec.model_dump(mode="json")})["id"]
            )
            server.ok(f"{path}/refit", {})
            server.ok(f"{path}/observations", {"values": [None, 55.5, 61]})
            record(f"{path}/versions")
            record(f"{path}/forecasts", FORECAST)
        for example in examples.JOBS.values():
            small = (
                {"tools": ["summary", "correlogram", "lyapunov"]} if example["value"]["kind"] == "exploration" else {}
            )
            record("/v1/jobs/" + server.finished(server.submit(example["value"] | small))["id"])
        documents = {"answers.json": json.dumps(answers), "openapi.json": server.get("/openapi.json").text}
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
