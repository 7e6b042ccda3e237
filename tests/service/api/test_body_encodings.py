"""JSON bodies that are not plain UTF-8."""

import json

import pytest

from tests.support.exports import NORTH
from tests.support.http import BARMA, refusal

REQUEST = {"series": {"id": "Três Marias", "values": NORTH, "bounds": [0, 100]}, "model": BARMA, "horizon": 2}
TEXT = json.dumps(REQUEST, ensure_ascii=False, indent=1)


def send(server, content, content_type="application/json"):
    return server.post("/v1/forecasts", content=content, headers={"content-type": content_type})


@pytest.mark.parametrize(
    ("encoding", "content_type"),
    [
        ("utf-8-sig", "application/json"),
        ("utf-16", "application/json"),
        ("utf-16-le", "application/json"),
        ("utf-16-be", "application/json; charset=utf-16"),
        ("utf-32", "application/json"),
        ("cp1252", "application/json; charset=windows-1252"),
        ("latin-1", 'application/json; charset="ISO-8859-1"'),
        ("utf-8", "application/json; charset=iso-8859-1"),
    ],
)
def test_an_evident_or_declared_encoding_gives_the_same_answer(server, encoding, content_type):
    response = send(server, TEXT.encode(encoding), content_type)
    assert response.json() == server.ok("/v1/forecasts", REQUEST)
    assert "Três Marias" in response.text


@pytest.mark.parametrize(
    ("content", "words"), [(TEXT.encode("cp1252"), "line 3 has the byte 0xEA"), (TEXT.encode("utf-16")[:-1], "utf-16")]
)
def test_any_other_is_told_to_use_utf8(server, content, words):
    problem = refusal(send(server, content), 400)
    assert problem["code"] == "invalid_json"
    assert words in problem["detail"]
    assert "Send it as UTF-8" in problem["detail"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Três", "Tr\x02ês", "line 3 has the control character U+0002"),
        ("Três ", "Três\t", "line 3 has the control character U+0009"),
        ("Três ", "Três\n", "line 3 has the control character U+000A"),
        ('"values"', '\x1a"values"', "line 4 has the control character U+001A"),
        ('"values"', '\xa0"values"', "line 4 has the invisible character U+00A0"),
    ],
)
def test_a_stray_character_is_named_with_its_line(server, old, new, words):
    assert words in refusal(send(server, TEXT.replace(old, new).encode()), 400)["detail"]


def test_a_line_end_is_not_blamed_for_another_fault(server):
    detail = refusal(send(server, b'{"horizon": tru\n}'), 400)["detail"]
    assert "not valid JSON" in detail
    assert "U+" not in detail


def test_the_limit_on_depth_holds_in_utf16(server):
    response = send(server, ("[" * 100 + "]" * 100).encode("utf-16"))
    assert response.json()["code"] == "limit_exceeded"
