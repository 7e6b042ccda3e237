import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic_core import from_json

from brimcast_service.api import json_pieces

TEXT = st.text('a,"\\[]{}:é ', max_size=6)
DOCUMENTS = st.recursive(
    st.none() | st.integers() | st.floats(allow_nan=False) | TEXT,
    lambda inner: st.lists(inner, max_size=6) | st.dictionaries(TEXT, inner, max_size=6),
    max_leaves=25,
)


def outcome(parse, body):
    try:
        return repr(parse(body))
    except ValueError as error:
        return str(error)


@settings(max_examples=300)
@given(
    DOCUMENTS,
    st.sampled_from([None, 1]),
    st.integers(1, 40),
    st.integers(0, 1000),
    st.sampled_from(['"', "", *",:[]{}\\ "]),
)
def test_pieces_give_what_the_whole_gives_for_good_and_damaged_json(document, indent, size, place, damage):
    text = json.dumps(document, indent=indent, ensure_ascii=False)
    place %= len(text)
    for body in (text, text[:place] + damage + text[place + 1 :], text[:place] + damage + text[place:]):
        assert outcome(lambda body: json_pieces.parse(body, size), body.encode()) == outcome(from_json, body.encode())


@pytest.mark.parametrize("indent", [None, 2])
def test_no_call_of_the_parser_gets_more_than_a_piece(monkeypatch, indent):
    document = {"series": [{"id": 'a\\",[', "values": [0.5] * 300, "timestamps": ["2026, {"] * 300}] * 3, "horizon": 1}
    sizes = []
    monkeypatch.setattr(
        json_pieces, "from_json", lambda text, **options: sizes.append(len(text)) or from_json(text, **options)
    )
    assert json_pieces.parse(f" {json.dumps(document, indent=indent)}\n".encode(), 100) == document
    assert max(sizes) <= 102
