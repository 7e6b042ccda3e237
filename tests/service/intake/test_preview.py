"""A preview turns each of the reader's doubts into choices."""

import io
import re
import zipfile
from uuid import uuid4

import pytest

from brimcast_service.intake.remedies import split_remedies
from tests.support.assets import Lake, months
from tests.support.shared import shared


def preview(server, content, **options):
    response = server.post("/v1/series/preview", content=content, params=options)
    assert response.status_code == 200, response.text
    return response.json()


def table(header, cells):
    return "\n".join([header, *(f"{month},{cells(step)}" for step, month in enumerate(months(0, 24)))])


def zipped():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in ("upper lake.csv", "lower.csv"):
            archive.writestr(name, table("date,level", lambda step: step / 30))
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "choices", "answer"),
    [
        (
            table("date,a,b", lambda step: f"{step}.5,{step % 5}.5"),
            [("value_column", None), ("value_column", "*")],
            "a",
        ),
        (table("date,level", lambda step: 500 + step), [("upper", None), ("capacity_column", None)], "600"),
        (table("date,level", lambda step: "Err7" if step == 5 else step / 30), [("missing", "Err7")], "Err7"),
        (zipped(), [("sheet", "upper lake.csv"), ("sheet", "lower.csv")], "upper lake.csv"),
    ],
    ids=["column", "ceiling", "marker", "sheet"],
)
def test_a_doubts_first_choice_settles_it(server, content, choices, answer):
    (doubt,) = preview(server, content)["doubts"]
    assert doubt["is_error"]
    assert [(choice["option"], choice["value"]) for choice in doubt["choices"]] == choices
    settled = preview(server, content, **{choices[0][0]: answer})
    assert not [doubt for doubt in settled["doubts"] if doubt["is_error"]]
    assert (settled["can_store"], settled["can_forecast"]) == (True, True)
    assert [column["role"] for column in settled["columns"][:2]] == ["time", "value"]


def test_advice_is_parted_from_its_cause():
    message = "Two rows share 1.5. It is odd. Set duplicates=last, or first or mean. Or add missing=-9.5."
    values = ["last", "first", "mean", "-9.5"]
    assert split_remedies(message)[0] == "Two rows share 1.5. It is odd."
    assert [remedy.value for remedy in split_remedies(message)[1]] == values


def test_one_row_for_an_asset_that_exists_raises_no_doubt(server):
    lake = Lake(server, bounds=[0, 900])
    answer = preview(server, f"asset,date,level\n{lake.key},2026-01-01,512\n")
    assert (answer["doubts"], answer["asset_count"], answer["can_store"]) == ([], 1, True)
    assert lake.get()["last"] is None


def test_new_assets_get_the_settings_and_alerts_by_their_own_capacity(server):
    tag = str(uuid4())
    content = "asset,date,level,cap\n" + "".join(f"{tag}{cap},2026-01-01,5,{cap}\n" for cap in (70, 900))
    options = {
        "create": True,
        "capacity_column": "cap",
        "tag": tag,
        "unit": "hm³",
        "horizon": 5,
        "alert_below_percent": 10,
    }
    server.post("/v1/readings/file", content=content, params=options).raise_for_status()
    made = [server.ok(f"/v1/assets/{tag}{cap}") for cap in (70, 900)]
    assert [asset["alerts"][0]["below"] for asset in made] == [7, 90]
    assert (made[0]["tags"], made[0]["unit"], made[0]["horizon"]) == ([tag], "hm³", 5)


def test_a_real_file_is_stored_or_asked_about_without_the_syntax_of_an_option(server):
    files = [
        path
        for folder in ("data/files", "cases/files")
        for path in shared(folder).iterdir()
        if path.name != "expected.json"
    ]
    previews = [preview(server, path.read_bytes()) for path in files if path.stat().st_size < 60_000]
    assert all(one["can_store"] or any(doubt["is_error"] for doubt in one["doubts"]) for one in previews)
    doubts = [doubt for one in previews for doubt in one["doubts"]]
    assert len(doubts) > 10
    assert not [doubt["message"] for doubt in doubts if re.search(r"[a-z]=", doubt["message"])]
