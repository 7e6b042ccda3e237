"""Parquet."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from brimcast import InputError
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.reader import FileReading
from brimcast_service.settings import Settings
from tests.service.intake.test_files import read
from tests.service.intake.test_files_quirks import refused
from tests.support.exports import DATES, DAYS, NORTH, SOUTH, csv_file, parquet_file
from tests.support.models import codes

TIMES = pd.to_datetime(DATES)


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"date": DATES, "fill_pct": NORTH}),
        pd.DataFrame({"date": TIMES, "fill_pct": np.float32(NORTH)}),
        pd.DataFrame({"fill_pct": NORTH}, TIMES),
        pd.DataFrame({"fill_pct": NORTH}, TIMES.to_period("D")),
        pd.DataFrame({"date": DAYS, "fill_pct": NORTH}, [3 * row + row % 2 for row in range(24)]),
    ],
    ids=["text dates", "float32", "index", "periods", "filtered rows"],
)
def test_a_frame_reads_as_its_csv_does(frame):
    parsed = read(parquet_file(frame))
    assert (parsed.series, parsed.detected.format) == (read(csv_file()).series, "parquet")


@pytest.mark.parametrize(("frequency", "second"), [("M", "2000-02-01"), ("Q", "2000-04-01"), ("Y", "2001-01-01")])
def test_a_period_is_dated_by_its_start(frequency, second):
    frame = pd.DataFrame({"fill_pct": NORTH}, pd.period_range("2000", periods=24, freq=frequency))
    assert read(parquet_file(frame)).series[0].timestamps[:2] == ["2000-01-01", second]


def test_a_long_table_with_categories_nulls_and_a_nested_column():
    sites = pd.Categorical(["007"] * 24 + ["south"] * 24)
    frame = pd.DataFrame({"site": sites, "date": DAYS * 2, "fill_pct": [*NORTH, None, *SOUTH[1:]], "tags": [[1]] * 48})
    parsed = read(parquet_file(frame))
    assert {series.id: series.values for series in parsed.series} == {"007": NORTH, "south": [None, *SOUTH[1:]]}
    assert "columns_ignored" in codes(parsed)


def test_zoned_times_keep_their_instants_through_a_clock_change():
    times = pd.date_range("2024-10-26 14:00", periods=24, freq="h", tz="Europe/Oslo")
    content = parquet_file(pd.DataFrame({"time": times, "fill_pct": NORTH}))
    parsed = read(content)
    assert [pd.Timestamp(time) for time in parsed.series[0].timestamps] == list(times)
    assert "timezone=Europe/Oslo" in parsed.warnings[0].message
    assert read(content, timezone="Europe/Oslo").series[0].timestamps == [time.isoformat() for time in times]


@pytest.mark.parametrize(
    ("limit", "most"),
    [("max_file_rows", 23), ("max_file_columns", 2), ("max_file_cells", 71), ("max_unpacked_bytes", 100_000)],
)
def test_the_limits(limit, most):
    # The note is stored once, and is over the limit on bytes only when it is written out on every row.
    content = parquet_file(pd.DataFrame({"date": DAYS, "fill_pct": NORTH, "note": "x" * 10_000}))
    with pytest.raises(InputError, match=f"BRIMCAST_{limit.upper()}"):
        FileReading(content, FileOptions(), Settings(**{limit: most}))


def test_a_file_that_is_cut_short():
    assert "begins like Parquet but is damaged" in refused(parquet_file()[:-50]).message


def test_a_csv_file_may_begin_with_the_signature():
    assert read("PAR1\n" + "\n".join(map(str, NORTH))).series[0].values == NORTH


def test_the_service_does_not_load_pyarrow():
    program = (
        "import sys, brimcast_service.api.app, brimcast_service.cli.file_run, brimcast_service.intake.reader;"
        "print('pyarrow' in sys.modules)"
    )
    assert (
        subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout == "False\n"
    )
