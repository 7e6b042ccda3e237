"""Behind nginx, with the manual's own block."""

import json
import os
import re
import ssl
import subprocess

import httpx
import pytest
from playwright.sync_api import expect

from brimcast_service.settings import Settings
from tests.support.browser import chromium
from tests.support.http import BARMA, refusal
from tests.support.models import series_body
from tests.support.processes import free_port, is_listening, wait_for
from tests.support.programs import program
from tests.support.shared import ROOT

MANUAL = (ROOT / "docs/operations.md").read_text()
MODEL = {"series": series_body(), "model": BARMA}


def start_nginx(deployment, server):
    """Returns the address of the prefix, and what trusts its certificate."""
    folder, port = deployment.folder, free_port()
    names = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-keyout", folder / "key.pem", "-out", folder / "certificate.pem"]
    subprocess.run(
        [program("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", *names, *files],
        check=True,
        capture_output=True,
    )
    block = re.search(r"```nginx\n(.*?)```", MANUAL, re.DOTALL)[1]
    block = (
        block.replace("443", f"127.0.0.1:{port}")
        .replace("http://127.0.0.1:8000", server.url)
        .replace("/etc/brimcast", str(folder))
    )
    temporary = "".join(
        f"{kind}_temp_path {folder}/{kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    user = "user root;" if os.geteuid() == 0 else ""
    (folder / "nginx.conf").write_text(
        f"{user} daemon off; pid {folder}/nginx.pid; events {{}} http {{ access_log off; {temporary} {block} }}"
    )
    deployment.start_other(program("nginx"), "-e", "stderr", "-c", folder / "nginx.conf")
    wait_for(lambda: is_listening(port))
    return f"https://127.0.0.1:{port}/brimcast", ssl.create_default_context(cafile=folder / "certificate.pem")


def test_the_manuals_block_serves_the_api_the_docs_and_the_console_under_a_prefix(embedded):
    url, trust = start_nginx(embedded, embedded.serve(root_path="/brimcast"))
    with httpx.Client(base_url=url, verify=trust, trust_env=False) as client:
        assert "through a proxy" in refusal(client.get("/v1/models"), 403)["detail"]
        key = embedded.run("keys", "create").stdout.strip()
        refusal(client.get("/v1/models"), 401)
        client.headers["authorization"] = f"Bearer {key}"
        created = client.post("/v1/models", json=MODEL)
        assert client.get(created.url.join(created.headers["location"])).json() == created.json()
        assert client.put("/v1/assets/brazil%2FSE", json={}).json()["key"] == "brazil/SE"
        assert client.get("/openapi.json").json()["servers"] == [{"url": "/brimcast"}]
        assert client.post("/v1/models", content=json.dumps(MODEL) + " " * 2_000_000).status_code == 201

    with chromium() as browser:
        page = browser.new_page(ignore_https_errors=True, extra_http_headers={"authorization": f"Bearer {key}"})
        page.goto(url)
        expect(page.get_by_role("link", name="brazil/SE")).to_be_visible()
        page.get_by_role("link", name="API").click()
        expect(page.get_by_text("/v1/forecasts/file").first).to_be_visible()


def test_the_prefix_may_be_stripped_and_a_retry_may_come_either_way(embedded):
    server = embedded.serve(root_path="utility/brimcast/")
    answers = [
        server.post(f"{prefix}/v1/models", json=MODEL, headers={"Idempotency-Key": "once"})
        for prefix in ("", "/utility/brimcast")
    ]
    assert {answer.headers["location"] for answer in answers} == {
        f"/utility/brimcast/v1/models/{answers[0].json()['id']}"
    }
    assert server.get("/console/main.js").status_code == 200
    assert server.get("/utility/brimcast").headers["location"] == "/utility/brimcast/"
    for address in re.findall(r"""(?:src=|href=|url: )["'](.*?)["']""", server.get("/docs").text):
        assert (
            server.get(address.removeprefix("/utility/brimcast")).status_code == server.get(address).status_code == 200
        )
        assert address.startswith("/utility/brimcast/")


@pytest.mark.parametrize("prefix", ["/v1", "/console/x", "https://host/x", "/a b", "/a/../b"])
def test_a_prefix_that_could_not_work_is_refused(prefix):
    with pytest.raises(ValueError, match="root_path"):
        Settings(root_path=prefix)


def test_a_keyless_service_refuses_any_sign_of_a_proxy_unless_told_otherwise(server, embedded):
    signs = {
        "Forwarded": "for=127.0.0.1",
        "Via": "1.1 gate",
        "X-Forwarded-For": "127.0.0.1",
        "X-Forwarded-Host": "a",
        "X-Real-IP": "::1",
    }
    open_server = embedded.serve("--allow-anonymous")
    for name, value in signs.items():
        assert refusal(server.get("/v1/models", headers={name: value}), 403)["code"] == "loopback_only"
        assert open_server.get("/v1/models", headers={name: value}).status_code == 200


def test_the_manuals_command_keeps_an_existing_password_and_other_settings(tmp_path):
    command = next(line for line in MANUAL.splitlines() if "POSTGRES_PASSWORD=" in line)
    (tmp_path / ".env").write_text("BRIMCAST_LOG_LEVEL=debug")
    contents = []
    for _ in range(2):
        subprocess.run(["sh", "-c", command], cwd=tmp_path, check=True)
        contents.append((tmp_path / ".env").read_text())
    assert contents[0] == contents[1]
    assert re.fullmatch(r"BRIMCAST_LOG_LEVEL=debug\nPOSTGRES_PASSWORD=\w{48}\n", contents[0])
