"""USGS RDB and WaterML, Delft-FEWS PI XML and ZRXP."""

import gzip
import json
import random

import pytest

from brimcast import InputError
from tests.service.intake.test_files import read
from tests.service.intake.test_files_quirks import refused
from tests.support.exports import (
    DATES,
    NORTH,
    SOUTH,
    csv_file,
    parquet_file,
    pi_file,
    pi_series,
    rdb_table,
    waterml_file,
    waterml_series,
    zip_file,
    zrxp_block,
)
from tests.support.models import codes

# Each writes a file from entries of a site, a variable and its values.
WRITERS = {
    "waterml": lambda *entries: waterml_file(*(waterml_series(*entry) for entry in entries)),
    "pi-xml": lambda *entries: pi_file(*(pi_series(*entry) for entry in entries)),
    "zrxp": lambda *entries: "".join(zrxp_block(*entry) for entry in entries),
}
FILES = {name: write(("01", "Fill", NORTH), ("02", "Fill", SOUTH)).encode() for name, write in WRITERS.items()} | {
    "rdb": (rdb_table("01", {"11_00054": NORTH}) + rdb_table("02", {"22_00054": SOUTH})).encode(),
    "gzip": gzip.compress(csv_file()),
    "zip": zip_file({"a.csv": csv_file()}),
}


@pytest.fixture(params=WRITERS)
def write(request):
    return WRITERS[request.param]


def values_by_id(content, **options):
    return {series.id: series.values for series in read(content, **options).series}


@pytest.mark.parametrize("kind", [*WRITERS, "rdb"])
def test_each_site_is_a_series_under_its_own_code(kind):
    found = [(series.id, series.timestamps, series.values) for series in read(FILES[kind]).series]
    assert found == [("01", DATES, NORTH), ("02", DATES, SOUTH)]


def test_the_files_own_marker_is_a_gap(write):
    assert read(write(("01", "Fill", [*NORTH[:3], -8888, *NORTH[4:]]))).series[0].values == [
        *NORTH[:3],
        None,
        *NORTH[4:],
    ]


def test_several_variables_are_all_read_unless_one_is_chosen(write):
    content = write(("01", "Fill", NORTH[:20]), ("01", "Gate", SOUTH), ("02", "Fill", SOUTH))
    assert values_by_id(content) == {"01/Fill": NORTH[:20], "01/Gate": SOUTH, "02/Fill": SOUTH}
    assert "several_variables" in codes(read(content))
    assert values_by_id(content, value_column=["Fill"]) == {"01": NORTH[:20], "02": SOUTH}
    assert "'Fill', 'Gate'" in refused(content, value_column=["Flow"]).message


def test_a_site_without_readings_is_left_out_with_a_warning(write):
    parsed = read(write(("01", "Fill", []), ("02", "Fill", SOUTH)))
    assert [(series.id, series.values) for series in parsed.series] == [("02", SOUTH)]
    assert "empty_series" in codes(parsed)


def test_sites_with_one_reading_each_are_not_taken_for_one_series(write):
    content = write(("01", "Fill", NORTH[:1]), ("02", "Fill", SOUTH[:1]))
    assert values_by_id(content, frequency="P1D") == {"01": NORTH[:1], "02": SOUTH[:1]}


def test_a_lone_site_names_its_series_on_request():
    content = pi_file(pi_series("01", "Fill", NORTH))
    assert (values_by_id(content), values_by_id(content, id_column="site")) == ({"Fill": NORTH}, {"01": NORTH})


def test_waterml_with_no_series():
    assert "hold no readings" in refused(waterml_file()).message


def test_a_series_that_comes_twice_is_not_merged_silently(write):
    assert refused(write(("01", "Fill", NORTH), ("01", "Fill", SOUTH))).code == "duplicate_timestamps"


def test_waterml_statistics_of_one_variable_are_told_apart():
    content = waterml_file(
        waterml_series("01", "Fill", NORTH, "Minimum"), waterml_series("01", "Fill", SOUTH, "Maximum")
    )
    assert values_by_id(content) == {"Fill Minimum": NORTH, "Fill Maximum": SOUTH}


def test_rdb_sites_with_different_parameters():
    content = rdb_table("01", {"11_00060": SOUTH, "12_00065": NORTH}) + rdb_table("02", {"21_00065": SOUTH})
    content += rdb_table("03", {"31_00060": NORTH})
    assert "'00060', '00065'" in refused(content).message
    assert values_by_id(content, value_column=["00065"]) == {"01": NORTH, "02": SOUTH}
    assert values_by_id(content, value_column=["21_00065"]) == {"02": SOUTH}
    assert list(values_by_id(content, value_column=["*"])) == ["01/00060", "03/00060", "01/00065", "02/00065"]


def test_the_site_number_is_never_taken_for_the_readings():
    assert refused(rdb_table("01", {"11_00060": ["Ice"] * 24})).code == "no_data"


def test_an_rdb_error_names_the_line_in_the_file():
    content = rdb_table("01", {"11_00054": NORTH}) + rdb_table("02", {"22_00054": [SOUTH[0], "Err7", *SOUTH[2:]]})
    assert refused(content).message.startswith("Line 34: 'Err7'")


@pytest.mark.parametrize("kind", ["pi-xml", "zrxp"])
def test_a_stated_zone_is_left_off_with_a_warning_or_converted(kind):
    assert any("timezone=Etc/GMT-1" in warning.message for warning in read(FILES[kind]).warnings)
    assert read(FILES[kind], timezone="UTC").series[0].timestamps[0].startswith("2024-02-29T23:00:00")


def test_pi_xml_in_a_code_page_with_nan_and_unreliable_flags():
    content = pi_file(pi_series("a", "Füllung", ["NaN", *NORTH[1:]], flag=6)).replace("UTF-8", "ISO-8859-1")
    parsed = read(content.encode("latin-1"))
    assert (parsed.series[0].id, parsed.series[0].values) == ("Füllung", [None, *NORTH[1:]])
    assert "flagged_readings" in codes(parsed)


def test_xml_expands_no_entity(tmp_path):
    (tmp_path / "name.txt").write_text("north")
    for definition in ('"north"', f'SYSTEM "{(tmp_path / "name.txt").as_uri()}"'):
        doctype = f"?>\n<!DOCTYPE TimeSeries [<!ENTITY name {definition}>]>"
        assert "DOCTYPE" in refused(pi_file(pi_series("&name;", "H", NORTH)).replace("?>", doctype)).message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (FILES["pi-xml"][:-30], "cut short at line"),
        (FILES["pi-xml"].replace(b"2024-03-02", b"2024-13-02"), "Line 4"),
        (b"<Document><TimeSeries><a>1</a></TimeSeries></Document>", "not a time series file of Delft-FEWS"),
        (FILES["zrxp"].replace(b"20240302", b"20241302"), "Line 5"),
        (FILES["zrxp"].replace(b"(timestamp,", b"(timestamp,forecast,member,"), "(timestamp,value)"),
    ],
    ids=["cut xml", "xml date", "other xml", "zrxp date", "zrxp ensemble"],
)
def test_a_fault_is_named(content, words):
    assert words in refused(content).message


def test_zrxp_with_other_columns_and_the_other_separator():
    content = zrxp_block("01", "Fill", NORTH, "(timestamp,status,value,remark)", '{time}\t200 {value} "read by eye"')
    assert values_by_id(content.replace("|*|", ";*;").replace("\n", "\r\n")) == {"Fill": NORTH}


def test_a_csv_comment_with_the_zrxp_separator_does_not_make_it_zrxp():
    assert values_by_id(b"# north |*| daily\n" + csv_file()) == {"fill_pct": NORTH}


@pytest.mark.parametrize("kind", FILES)
def test_damaged_files_are_read_or_refused_and_never_crash(kind):
    pick = random.Random(1)
    insertions = [b"", b'"', b"\n", b"-", b"e999", b"0000", b"9" * 20, b"Z", b"+01:00", b"[", b"\t", b"#", b"\xff"]
    refusals = 0
    for _ in range(400):
        content = bytearray(FILES[kind])
        for _ in range(pick.randint(1, 3)):
            at = pick.randrange(len(content))
            content[at : at + pick.randint(0, 4)] = pick.choice(insertions)
        try:
            assert read(bytes(content)).series
        except InputError:
            refusals += 1
    assert refusals


@pytest.mark.parametrize("kind", [*FILES, "parquet"])
def test_every_format_is_forecast_over_http_and_on_the_command_line(server, embedded, kind):
    content = parquet_file() if kind == "parquet" else FILES[kind]
    query = {"horizon": 2, "model": "barma"}
    raw = server.post("/v1/forecasts/file", content=content, params=query).json()
    assert raw["forecasts"][0]["forecast"]["timestamps"] == ["2024-03-25", "2024-03-26"]
    assert raw == server.post("/v1/forecasts/file", files={"file": ("wrong.csv", content)}, params=query).json()
    path = embedded.folder / "export"
    path.write_bytes(content)
    printed = json.loads(embedded.run("forecast", str(path), "--horizon", "2", "--model", "barma", "--json").stdout)
    assert printed["forecasts"][0]["forecast"] == raw["forecasts"][0]["forecast"]
