"""Other publishers' layouts, each against its stated right answer."""

import json

import pytest

from tests.support.shared import ROOT, shared

_EXPECTED = ROOT.parent / "shared/cases/files/expected.json"
# Without the folder there is still one test, which reports the skip.
_NAMES = list(json.loads(_EXPECTED.read_text())) if _EXPECTED.exists() else ["absent"]


@pytest.mark.parametrize("name", _NAMES)
def test_the_shared_file_cases(server, name):
    case = json.loads(shared("cases/files/expected.json").read_text())[name]
    content = shared(f"cases/files/{name}").read_bytes()
    response = server.post("/v1/series/parse", content=content, params=case["options"])
    assert response.status_code == 200, response.text
    series = response.json()["series"][0]
    steps = zip(series["timestamps"], series["values"], strict=True)
    readings = [[time, value] for time, value in steps if value is not None]
    assert (len(readings), series["frequency"]) == (case["count"], case["frequency"])
    assert (readings[0], readings[-1]) == (case["first"], case["last"])
