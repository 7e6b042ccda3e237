import io
import json
import resource
import zipfile

import httpx
import numpy as np
import openpyxl
import psutil
import pytest

from brimcast_service.settings import Settings
from tests.support.http import BARMA, refusal
from tests.support.models import levels, series_body
from tests.support.processes import ForkingDeployment
from tests.support.shared import ROOT

FORECAST = {"series": series_body(), "model": BARMA, "horizon": 6}
BOOTSTRAP = {"kind": "portmanteau", "series": series_body(), "model": BARMA}


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    """A server with the default limits, that may grow by only 1.5 GB."""
    if not hasattr(psutil.Process, "rlimit"):
        pytest.skip("This system cannot cap another process's memory")
    with ForkingDeployment(tmp_path_factory.mktemp("capped")) as deployment:
        server = deployment.serve()
        server.ok("/v1/forecasts", FORECAST)
        for process in server.family():
            process.rlimit(resource.RLIMIT_DATA, (process.memory_info().data + 1500 * 2**20,) * 2)
        yield server


@pytest.mark.parametrize(
    ("path", "body", "limit"),
    [
        ("forecasts", FORECAST | {"horizon": 10**9}, "MAX_HORIZON"),
        ("forecasts", FORECAST | {"horizon": 10_000, "paths": 10**6}, "MAX_PATH_VALUES"),
        ("forecasts", FORECAST | {"horizon": 2000, "sample_paths": 5000}, "MAX_RESPONSE_VALUES"),
        ("forecasts", FORECAST | {"model": BARMA | {"ar": 101}}, "MAX_ORDER"),
        ("forecasts", FORECAST | {"series": {"values": [0.5] * 2_000_001}}, "MAX_SERIES_LENGTH"),
        (
            "forecasts",
            FORECAST | {"series": {"values": [0.5] * 10**6}, "model": BARMA | {"ar": 100}},
            "MAX_DESIGN_CELLS",
        ),
        (
            "forecasts",
            FORECAST | {"series": {"values": [0.5] * 50_000}, "model": {"type": "barc"}},
            '"kind": "forecast"',
        ),
        ("simulations", {"model": BARMA, "length": 10**6, "count": 10**6}, "MAX_PATH_VALUES"),
        ("jobs", BOOTSTRAP | {"replications": 1_000_001}, "MAX_REPLICATIONS"),
        (
            "jobs",
            {"kind": "selection", "series": series_body(), "max_ar": 12, "max_ma": 12, "replications": 10**6},
            "MAX_JOB_SECONDS",
        ),
        ("jobs", {"kind": "fit", "series": [{"values": [0.5]}] * 20_001}, "MAX_FLEET_SIZE"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_too_much_work_is_refused_by_name(capped, path, body, limit):
    assert limit in refusal(capped.post(f"/v1/{path}", json=body))["detail"]


@pytest.mark.parametrize(
    ("unit", "count", "limit"),
    [
        (b"[", 40, "MAX_JSON_DEPTH"),
        (b"[", 10**5, "MAX_JSON_DEPTH"),
        (b"[],", 3 * 10**7, "MAX_JSON_VALUES"),
        (b"0,", 5 * 10**7, "MAX_JSON_VALUES"),
    ],
)
def test_json_that_would_explode_is_refused_unparsed(capped, unit, count, limit):
    assert limit in refusal(capped.post("/v1/forecasts", content=b"[" + unit * count))["detail"]


def test_a_million_bad_values_make_one_error(capped):
    assert (
        len(refusal(capped.post("/v1/forecasts", json=FORECAST | {"series": {"values": ["x"] * 10**6}}))["errors"]) == 1
    )


def test_a_million_readings_are_within_the_limits(capped):
    values = np.resize(levels(1200), 10**6).round(2).tolist()
    assert capped.ok("/v1/forecasts", FORECAST | {"series": {"values": values, "bounds": [0, 100]}})["model"][
        "converged"
    ]


def test_files_that_would_explode_are_refused(capped):
    bomb, corner, sheet = io.BytesIO(), io.BytesIO(), openpyxl.Workbook()
    with (
        zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sheet.xml", "w") as part,
    ):
        for _ in range(300):
            part.write(bytes(2**20))
    sheet.active["A1"] = sheet.active["XFD1048576"] = 1
    sheet.save(corner)
    files = {
        "MAX_UNPACKED_BYTES": bomb.getvalue(),
        "MAX_FILE_CELLS": corner.getvalue(),
        "MAX_FILE_ROWS": b"1\n" * 3_000_000,
        "MAX_FILE_COLUMNS": b"1.5," * 5000,
    }
    for limit, content in files.items():
        assert limit in refusal(capped.post("/v1/series/parse", content=content))["detail"]


def test_the_body_limit_holds_for_a_chunked_body_and_the_queue_has_a_limit(embedded):
    server = embedded.serve(max_body_bytes=10_000, max_queued_jobs=1)
    body = json.dumps(FORECAST).encode() + b" " * 10_000
    for content in (body, iter([body[:6000], body[6000:]])):
        assert (
            "MAX_BODY_BYTES"
            in refusal(httpx.post(f"{server.url}/v1/forecasts", content=content, trust_env=False), 413)["detail"]
        )
    job_id = server.submit(BOOTSTRAP | {"replications": 10**6})
    response = server.post("/v1/jobs", json=BOOTSTRAP)
    assert (refusal(response, 429)["code"], response.headers["retry-after"]) == ("queue_full", "10")
    server.ok(f"/v1/jobs/{job_id}/cancel", {})
    server.submit(BOOTSTRAP)


def test_every_setting_is_documented_with_its_default():
    rows = {
        line.split("`")[1]: line
        for line in (ROOT / "docs/operations.md").read_text().splitlines()
        if line.startswith("| `")
    }
    for name, field in Settings.model_fields.items():
        assert name.upper() in rows
        if type(field.default) is int:
            assert f"| {field.default:,} |" in rows[name.upper()]
