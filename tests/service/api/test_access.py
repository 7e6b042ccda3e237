import json

import pytest

from tests.support.http import refusal
from tests.support.models import series_body

BODY = {"series": series_body(30), "horizon": 1}


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def test_keys_from_creation_to_revocation(embedded):
    server = embedded.serve()
    assert server.get("/v1/models").status_code == 200
    reader, writer = (embedded.run("keys", "create", "--scope", scope).stdout.strip() for scope in ("read", "write"))

    for path, operations in server.ok("/openapi.json")["paths"].items():
        url = path.format(
            model_id="0" * 32, job_id="0" * 32, plot="forecast", key="lake", forecast_id="0" * 32, restriction_id="ice"
        )
        for method in operations if path.startswith("/v1") else ():
            assert refusal(server.http.request(method, url), 401)["code"] == "key_required"
            changes = method in ("delete", "put", "patch") or (
                method == "post"
                and not path.endswith(
                    ("forecasts", "simulations", "parse", "preview", "what-if", "forecasts/file", "totals", "tests")
                )
            )
            assert (server.http.request(method, url, headers=bearer(reader)).status_code == 403) == changes, (
                method,
                path,
            )
    assert refusal(server.get("/v1/models", headers=bearer(writer + "0")), 401)["code"] == "invalid_key"
    assert (
        server.post(
            "/v1/models", json={"series": BODY["series"]}, headers=bearer(writer) | {"Host": "brimcast.example"}
        ).status_code
        == 201
    )
    assert server.get("/readyz").status_code == 200

    stored = b"".join(path.read_bytes() for path in embedded.folder.glob("brimcast.db*"))
    listing = embedded.run("keys", "list").stdout
    for key in (reader, writer):
        _, key_id, secret = key.split("_")
        assert key_id in listing
        assert secret not in listing + server.output
        assert secret.encode() not in stored
        assert embedded.run("keys", "revoke", key_id).returncode == 0
        refusal(server.get("/v1/models", headers=bearer(key)), 401)
    refusal(server.get("/v1/models"), 401)


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "rebound.example"}, "loopback_only"),
        ({"Host": "localhost.example"}, "loopback_only"),
        ({"X-Forwarded-For": "203.0.113.9"}, "loopback_only"),
        ({"Origin": "https://elsewhere.example"}, "cross_origin"),
        ({"Origin": "null"}, "cross_origin"),
        ({"Sec-Fetch-Site": "same-site"}, "cross_origin"),
    ],
)
def test_without_keys_only_local_callers_are_served(server, headers, code):
    assert refusal(server.post("/v1/models", json={"series": BODY["series"]}, headers=headers), 403)["code"] == code


def test_the_services_own_pages_may_write(server):
    assert server.post("/v1/forecasts", json=BODY, headers={"Origin": server.url}).status_code == 200


def test_it_does_not_listen_elsewhere_without_a_key_or_the_flag(embedded):
    run = embedded.run("serve", "--host", "0.0.0.0")
    assert run.returncode == 1
    assert "keys create" in run.stderr
    assert (
        embedded.serve("--allow-anonymous").get("/v1/models", headers={"Host": "brimcast.example"}).status_code == 200
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"database_url": "postgresql://user:hunter2@127.0.0.1:1/none"},
        {"database_url": "postgresql://user:hun@hunter2@127.0.0.1:1/none"},
        {"broker_url": "redis://:hunter2/x@127.0.0.1:1/0"},
        {"max_horizon": "many"},
    ],
)
def test_bad_settings_give_one_line_and_no_password(embedded, settings):
    run = embedded.run("serve", **settings)
    assert run.returncode == 1
    assert run.stderr.splitlines()[-1].startswith("Error: ")
    assert "hunter2" not in run.stderr
    assert "Traceback" not in run.stderr


def test_logs_are_json_with_request_ids_and_metrics_count_by_route(server):
    assert (
        server.get("/v1/models/" + "0" * 32, headers={"X-Request-ID": "trace-7"}).headers["x-request-id"] == "trace-7"
    )
    metrics = server.get("/metrics").text
    assert 'brimcast_http_requests_total{method="GET",route="/v1/models/{model_id}",status="404"}' in metrics
    assert "brimcast_queue_oldest_age_seconds" in metrics
    lines = [json.loads(line) for line in server.output.splitlines()]
    assert not [line for line in lines if "Warning" in line["event"]]
    assert [line["status"] for line in lines if line.get("request_id") == "trace-7"] == [404]
