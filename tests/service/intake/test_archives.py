"""gzip and zip."""

import gzip
import io
import zipfile

import pandas as pd
import pytest

from brimcast import InputError
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.reader import FileReading
from brimcast_service.settings import Settings
from tests.service.intake.test_files import read
from tests.service.intake.test_files_quirks import refused
from tests.support.exports import DATES, NORTH, SOUTH, csv_file, parquet_file, zip_file
from tests.support.models import codes

LONG = b"level\n" + b"61.5\n" * 40_000


def workbook(sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
        for name, values in sheets.items():
            pd.DataFrame({"date": DATES, "fill_pct": values}).to_excel(writer, sheet_name=name, index=False)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(csv_file()),
        gzip.compress(csv_file()[:100]) + gzip.compress(csv_file()[100:]),
        gzip.compress(csv_file().decode().encode("utf-16")),
        gzip.compress(parquet_file()),
        zip_file({"export/": b"", "export/a.CSV": csv_file(), "__MACOSX/export/._a.CSV": b"\0\5"}),
        zip_file({"inner.zip": zip_file({"a.csv.gz": gzip.compress(csv_file())})}, zipfile.ZIP_STORED),
        zip_file({"a.xlsx": workbook({"north": NORTH})}),
    ],
    ids=["gzip", "two gzip members", "utf-16", "parquet", "folder", "nested", "workbook"],
)
def test_a_packed_table_reads_as_the_table(content):
    parsed = read(content)
    assert (parsed.series, parsed.warnings) == (read(csv_file()).series, [])


def test_a_readme_is_passed_over_with_a_warning():
    parsed = read(zip_file({"README.txt": b"Levels since 2024", "a.csv": csv_file()}))
    assert (parsed.series[0].values, codes(parsed)) == (NORTH, {"sheet_chosen"})


def test_sheet_chooses_among_several_tables():
    content = zip_file({"2024/north.csv": csv_file(), "dams.xlsx": workbook({"north": NORTH, "south": SOUTH})})
    assert "'2024/north.csv', 'dams.xlsx'. Choose one with sheet=NAME" in refused(content).message
    assert read(content, sheet="north.csv").series[0].values == NORTH
    assert read(content, sheet="dams.xlsx/south").series[0].values == SOUTH


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(LONG * 2),
        zip_file({"a.csv": LONG * 2}),
        # Each layer is within the limit, but not both.
        gzip.compress(zip_file({"a.csv": LONG}, zipfile.ZIP_STORED)),
    ],
    ids=["gzip", "zip", "nested"],
)
def test_the_limit_on_unpacked_size(content):
    with pytest.raises(InputError, match="BRIMCAST_MAX_UNPACKED_BYTES"):
        FileReading(content, FileOptions(), Settings(max_unpacked_bytes=300_000))


def understated():
    """A zip whose directory declares 100 bytes for a longer file."""
    content = zip_file({"a.csv": LONG})
    size = content.index(b"PK\x01\x02") + 24
    return content[:size] + (100).to_bytes(4, "little") + content[size + 4 :]


def with_password():
    content = bytearray(zip_file({"a.csv": csv_file()}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    return bytes(content)


def deeply_nested():
    content = csv_file()
    for _ in range(5):
        content = gzip.compress(content)
    return content


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(csv_file())[:-20], "cut short"),
        (zip_file({"a.csv": csv_file()})[:-30], "cut short"),
        (understated(), "damaged"),
        (with_password(), "password"),
        (zip_file({"a.csv": csv_file()}, zipfile.ZIP_BZIP2), "unpack it first"),
        (deeply_nested(), "inside one another"),
        (zip_file({}), "holds no file"),
    ],
    ids=["cut gzip", "cut zip", "understated", "password", "bzip2", "deep", "empty"],
)
def test_an_archive_that_cannot_be_read_says_why(content, words):
    assert words in refused(content).message
