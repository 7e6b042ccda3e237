import base64
import re
from uuid import uuid4

import pytest

from tests.support.http import BARMA, refusal
from tests.support.models import series_body


def test_allow_names_every_method_of_each_path(server):
    for template, operations in server.ok("/openapi.json")["paths"].items():
        methods = {method.upper() for method in operations} | ({"HEAD"} if "get" in operations else set())
        response = server.http.options(re.sub(r"{\w+}", str(uuid4()), template))
        assert refusal(response, 405)["code"] == "method_not_allowed"
        assert set(response.headers["allow"].split(", ")) == methods, template


@pytest.mark.parametrize(
    "path", ["/", "/healthz", "/docs", "/console/plotly.js", "/v1/assets?q=none", "/v1/assets/absent"]
)
def test_head_gives_the_headers_of_get_and_no_body(server, path):
    plain = {"Accept-Encoding": "identity"}
    head, get = server.http.head(path, headers=plain), server.get(path, headers=plain)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert [head.headers[name] for name in ("content-type", "content-length")] == [
        get.headers["content-type"],
        str(len(get.content)),
    ]


def by_cursor(server, path, **query):
    page = server.get(path, params=query | {"limit": 2}).json()
    items = page["items"]
    while page["next_cursor"]:
        page = server.get(path, params=query | {"limit": 2, "cursor": page["next_cursor"]}).json()
        items += page["items"]
    return items


def test_cursors_give_what_offsets_give(either):
    name = str(uuid4())
    job = {"kind": "fit", "series": [series_body() | {"id": name}] * 5, "model": BARMA}
    job_id = [either.finished(either.submit(job))["id"] for _ in range(3)][-1]
    model_id = either.ok(f"/v1/models?name={name}")["items"][0]["id"]
    for _ in range(3):
        either.ok(f"/v1/models/{model_id}/refit", {})
    lists = {
        "/v1/models": {"name": name},
        "/v1/jobs": {"kind": "fit", "status": "succeeded"},
        f"/v1/jobs/{job_id}/outcomes": {},
        f"/v1/models/{model_id}/versions": {},
    }
    for path, query in lists.items():
        whole = either.get(path, params=query | {"limit": 1000}).json()["items"]
        assert len(whole) > 2
        assert by_cursor(either, path, **query) == whole
        cursor = either.get(path, params=query | {"limit": 1}).json()["next_cursor"]
        refusal(either.get(path, params={"cursor": cursor, "offset": 1}))
        for place in (b"[99999999999999999999]", f'["0001-01-01T00:00:00+14:00", "{job_id}"]'.encode(), b"{"):
            assert (
                refusal(either.get(path, params={"cursor": base64.urlsafe_b64encode(place).decode()}))["code"]
                == "invalid_cursor"
            )
