"""A server whose threads or memory are all taken."""

import hashlib
import json
import resource
import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from starlette.requests import Request

from brimcast_service.api.fingerprints import fingerprint
from brimcast_service.errors import NoRoomError
from brimcast_service.memory import Budget, need
from brimcast_service.settings import MEBIBYTE
from tests.support.http import BARMA, refusal
from tests.support.models import levels, series_body
from tests.support.processes import wait_for

FORECAST = {"series": series_body(), "model": BARMA, "horizon": 6}
JSON = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=12,
)


def test_probes_answer_while_every_request_thread_is_taken(embedded):
    server = embedded.serve(processes=1)
    with closing(sqlite3.connect(embedded.folder / "brimcast.db")) as database, ThreadPoolExecutor(200) as pool:
        # Each write then holds its thread until the lock is let go.
        database.execute("BEGIN IMMEDIATE")
        writes = [
            pool.submit(server.http.put, f"/v1/assets/{number}")
            for number in range(min(90, 6 + 3 * psutil.cpu_count()))
        ]

        def is_saturated():
            try:
                server.get("/v1/jobs", timeout=0.5)
            except httpx.ReadTimeout:
                return True
            return False

        wait_for(is_saturated)
        for path in ("/healthz", "/readyz", "/metrics"):
            assert server.get(path, timeout=10).status_code == 200
            refusal(server.get(path, timeout=10, headers={"Host": "brimcast.example"}), 403)
        assert not any(write.done() for write in writes)
        database.rollback()
    assert {write.result().status_code for write in writes} == {201}


def test_four_large_bodies_at_once_are_answered_within_the_memory_of_one(embedded):
    if not hasattr(psutil.Process, "rlimit"):
        pytest.skip("This system cannot cap another process's memory")
    server = embedded.serve(processes=1)
    server.ok("/v1/forecasts", FORECAST)
    (process,) = server.family()
    process.rlimit(resource.RLIMIT_DATA, (process.memory_info().data + 1024 * MEBIBYTE,) * 2)
    body = b'{"horizon": 1, "series": {"values": [' + b"0.25," * 7_750_000 + b"0.5]}}"
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: server.post("/v1/forecasts", content=body), range(4)))
    assert ["MAX_SERIES_LENGTH" in refusal(answer)["detail"] for answer in answers] == [True] * 4
    assert server.ok("/v1/forecasts", FORECAST)["forecast"]["median"]


def test_a_request_with_no_room_waits_and_is_then_told_to_retry(embedded):
    server = embedded.serve(processes=1, request_memory_bytes=MEBIBYTE, max_request_seconds=1.5)
    many_paths = FORECAST | {"paths": 100_000}
    with socket.create_connection(("127.0.0.1", server.port)) as upload, ThreadPoolExecutor() as pool:
        upload.sendall(
            b"POST /v1/forecasts HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000000\r\n\r\n" + bytes(8_000_000)
        )
        refused = wait_for(lambda: (answer := server.post("/v1/forecasts", json=many_paths)).is_error and answer)
        assert (refusal(refused, 429)["code"], refused.headers["retry-after"]) == ("memory_busy", "5")
        waiting = pool.submit(server.post, "/v1/forecasts", json=many_paths)
        assert server.post("/v1/forecasts", json=FORECAST).status_code == 200
        assert not waiting.done()
        upload.close()
        assert waiting.result().status_code == 200


def test_one_claim_at_a_time_passes_the_budget_and_they_take_turns():
    budget = Budget(100 * MEBIBYTE)
    with budget.claim() as fitting, budget.claim() as second, budget.claim() as third:
        fitting.add("body", 60 * MEBIBYTE)
        assert fitting.try_to_hold()
        with budget.claim():
            need("body", 500 * MEBIBYTE)
            for claim in (second, third):
                claim.add("body", 60 * MEBIBYTE)
                assert not claim.try_to_hold()
        assert [claim.try_to_hold() for claim in (third, second, third)] == [False, True, False]
        with pytest.raises(NoRoomError):
            need("paths", MEBIBYTE)


def test_a_large_body_is_judged_and_replayed_as_a_small_one_is(server):
    series = {"values": np.resize(levels(), 30_000).tolist(), "bounds": [0, 100]}
    job, key = {"kind": "fit", "series": series, "model": BARMA}, {"Idempotency-Key": "a large body"}
    first = server.post("/v1/jobs", json=job, headers=key)
    again = server.post("/v1/jobs", content=json.dumps(job, sort_keys=True, indent=1), headers=key)
    assert (again.json(), again.headers["idempotent-replayed"]) == (first.json(), "true")
    series["values"][-1] = 1.0
    assert refusal(server.post("/v1/jobs", json=job, headers=key))["code"] == "idempotency_key_reused"
    small, large = (
        refusal(server.post("/v1/jobs", json=job | {"series": one, "horizn": 1})) for one in (series_body(), series)
    )
    assert small == large


def sorted_as_released(document):
    if isinstance(document, dict):
        return {name: sorted_as_released(document[name]) for name in sorted(document)}
    if isinstance(document, list) and document and isinstance(document[0], dict):
        return [sorted_as_released(entry) for entry in document]
    return document


@given(JSON | st.just({"values": list(range(25_000))}))
def test_a_fingerprint_is_the_one_that_the_first_release_stored(document):
    request = Request({"type": "http", "path": "/v1/jobs", "root_path": "", "query_string": b"a=1", "headers": []})
    assert (
        fingerprint(request, document)
        == hashlib.sha256(f"/v1/jobs?a=1\n{sorted_as_released(document)!r}".encode()).hexdigest()
    )
