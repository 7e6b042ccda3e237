"""Asking which key is in use."""

import re

from tests.support.http import refusal


def test_a_caller_learns_its_own_key_and_no_other(embedded):
    server = embedded.serve()
    assert server.ok("/v1/key") == {"id": None, "name": None, "scope": "write"}
    for name, scope in (("wall", "read"), ("desk", "write")):
        made = embedded.run("keys", "create", "--name", name, "--scope", scope)
        secret, key_id = re.search(r"(brim_(\w+)_\w+)", made.stdout).groups()
        answer = server.get("/v1/key", headers={"Authorization": f"Bearer {secret}"})
        assert answer.json() == {"id": key_id, "name": name, "scope": scope}
    assert refusal(server.get("/v1/key"), 401)["code"] == "key_required"
    assert refusal(server.get("/v1/key", headers={"Authorization": f"Bearer {secret}x"}), 401)["code"] == "invalid_key"
