import csv
import io
import json
import random
from contextlib import suppress
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from brimcast import InputError
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.reader import FileReading
from brimcast_service.settings import Settings
from tests.support.http import refusal
from tests.support.models import codes, levels
from tests.support.shared import ROOT, shared

SETTINGS = Settings()
MONTHS = [date(2019 + step // 12, step % 12 + 1, 1) for step in range(30)]
LEVELS = levels(30).round(2).tolist()
# The problem that these files must name, and the option that the message suggests.
TROUBLED = {
    "capetown_dam_levels.csv": ("2017-08-08", "duplicates=last"),
    "istanbul_total_occupancy.csv": ("2020-04-19", "duplicates=last"),
    "texas_travis.csv": ("monthly to daily", "frequency=P1D"),
}


def read(content, **options):
    return FileReading(
        content if isinstance(content, bytes) else content.encode(), FileOptions(**options), SETTINGS
    ).report()


def lines(header, rows):
    return "\n".join([header, *rows]) + "\n"


def monthly(header, row):
    return lines(header, (row(day, level) for day, level in zip(MONTHS, LEVELS, strict=True)))


def assert_clean(parsed):
    (series,) = parsed.series
    assert (series.timestamps, series.values) == ([day.isoformat() for day in MONTHS], LEVELS)


@pytest.mark.parametrize("index", range(14))
def test_the_real_files(server, index):
    name, expected = [
        entry for entry in json.loads(shared("data/files/expected.json").read_text()).items() if entry[0] != "_notes"
    ][index]
    options = {option: expected[option] for option in ("time_column", "value_column", "id_column") if expected[option]}
    options |= {"value_column": "THEEWATERSKLOOF Current"} if name.startswith("capetown") else {}
    content = shared(f"data/files/{name}").read_bytes()
    if name in TROUBLED:
        detail = refusal(server.post("/v1/series/parse", content=content, params=options))["detail"]
        assert all(words in detail for words in TROUBLED[name])
        options.update([TROUBLED[name][1].split("=")])
    found = server.post("/v1/series/parse", content=content, params=options).json()["series"]
    assert len(found) == (1 if name.startswith("capetown") else expected["n_series"])
    series = found[0] if len(found) == 1 else next(entry for entry in found if entry["id"] == expected["series"])
    times, values = zip(
        *(
            (time, value)
            for time, value in zip(series["timestamps"], series["values"], strict=True)
            if value is not None
        ),
        strict=True,
    )
    assert len(values) == expected["n_obs"] - expected["n_duplicate_timestamps"]
    assert (times[0], times[-1]) == (expected["first_timestamp"], expected["last_timestamp"])
    assert (values[0], values[-1], min(values), max(values)) == pytest.approx(
        [expected[key] for key in ("first_value", "last_value", "min", "max")]
    )


_NAMES = ["jan", "fev", "março", "abr", "maio", "jun", "jul", "ago", "set", "out", "nov", "dez"]
DATE_STYLES = [
    *(
        lambda day, form=form: day.strftime(form)
        for form in (
            "%Y-%m-%d",
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%y",
            "%Y%m%d",
            "%d-%b-%y",
            "%B %d, %Y",
            "%Y/%m/%d 00:00",
        )
    ),
    lambda day: f"{day.year}-{day.month}-{day.day}",
    lambda day: f"{day.day} de {_NAMES[day.month - 1]} de {day.year}",
    lambda day: str((day - date(1899, 12, 30)).days),
]


@settings(max_examples=300)
@given(st.integers(0, 10**6))
def test_random_tables_in_random_dialects_read_back(seed):
    pick = random.Random(seed)
    start = date(pick.randint(1975, 2015), pick.randint(1, 12), 1)
    step = pick.choice([1, 7, None])
    count = pick.randint(20, 60)
    days = [
        start + timedelta(step * i)
        if step
        else date(start.year + (start.month + i - 1) // 12, (start.month + i - 1) % 12 + 1, 1)
        for i in range(count)
    ]
    ceiling, ids = pick.choice([1, 100, 250_000]), pick.choice([["Nível"], ["São João", "Três Marias"]])
    table = {
        name: [
            None if 0 < i < count - 1 and pick.random() < 0.1 else round(ceiling * pick.uniform(0.1, 0.95), 2)
            for i in range(count)
        ]
        for name in ids
    }
    write_date, marker, pad = (
        pick.choice(DATE_STYLES),
        pick.choice(["", "NA", "---", "#VALUE!", "-9999"]),
        pick.choice(["", " "]),
    )
    group, point = pick.choice([("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ",")])
    suffix, is_long = pick.choice(["", "%", " %"]) * (ceiling == 100), len(ids) > 1 and pick.random() < 0.5

    def cell(value):
        return marker if value is None else pad + f"{value:_.2f}".replace(".", point).replace("_", group) + suffix

    header = ["Date", "Dam", "Value"] if is_long else ["Date", *ids]
    if is_long:
        rows = [[write_date(day), name + pad, cell(table[name][i])] for i, day in enumerate(days) for name in ids]
    else:
        rows = [[write_date(day), *(cell(table[name][i]) for name in ids)] for i, day in enumerate(days)]
    rows = rows[:: pick.choice([1, -1])]
    rows.insert(pick.randint(0, len(rows)), [])
    above = pick.choice([[], [["Relatório de níveis"], []], [["# exported 2024"], ["Station:", "A 12"]]])
    units = pick.choice([[], [["", *["(m)"] * (len(header) - 1)]]])
    text, trailing = io.StringIO(), pick.choice([[], [""]])
    writer = csv.writer(
        text,
        delimiter=pick.choice(",;\t"),
        lineterminator=pick.choice(["\n", "\r\n", "\r"]),
        quoting=pick.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows(
        row + trailing for row in [*above, header, *units, *rows, *pick.choice([[], [[], ["Source: the utility"]]])]
    )
    content = text.getvalue().encode(pick.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))

    parsed = read(content, value_column=[] if is_long or len(ids) == 1 else ids)
    assert {series.id: series.values for series in parsed.series} == table
    assert all(series.timestamps == [day.isoformat() for day in days] for series in parsed.series)


def workbook(kind):
    rows, file = (
        [["Reservoir report", None], [None, None], ["Date", "Level (%)"], *zip(MONTHS, LEVELS, strict=True)],
        io.BytesIO(),
    )
    if kind == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Data")
        for row, cells in enumerate(rows):
            for column, value in enumerate(cells):
                sheet.write(
                    row,
                    column,
                    value,
                    xlwt.easyxf(num_format_str="dd/mm/yyyy" if isinstance(value, date) else "General"),
                )
        book.save(file)
    else:
        pd.DataFrame(rows).to_excel(file, header=False, index=False, engine={"xlsx": "openpyxl", "ods": "odf"}[kind])
    return file.getvalue()


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_workbooks_are_told_by_their_content(kind):
    parsed = read(workbook(kind))
    assert_clean(parsed)
    assert (parsed.detected.format, parsed.detected.header_line, parsed.detected.bounds) == (kind, 3, [0, 100])


RECORDS = [{"date": day.isoformat(), "level": level} for day, level in zip(MONTHS, LEVELS, strict=True)]
FRAME = pd.DataFrame({"level": LEVELS}, pd.to_datetime(MONTHS))


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS),
        json.dumps({"response": {"total": 30, "data": RECORDS[::-1]}}),
        json.dumps({"features": [{"type": "Feature", "properties": record} for record in RECORDS]}),
        "\n".join(map(json.dumps, RECORDS)),
        FRAME.to_json(date_format="iso"),
        FRAME.to_json(date_format="iso", orient="split"),
        monthly("ts,level", lambda day, level: f"{(day - date(1970, 1, 1)).days * 86_400_000},{level}"),
        monthly("DD,MM,YYYY,level", lambda day, level: f"1,{day.month},{day.year},{level}"),
        monthly("Ano;Mês;Nível", lambda day, level: f"{day.year};{_NAMES[day.month - 1]};{level}"),
        monthly("Start,2019-01-01\nUnits,%\ndate,level", lambda day, level: f"{day},{level}"),
        monthly("date,level,note", lambda day, level: f"{day},{level},read; checked"),
        monthly(
            "date,level,Quality Code",
            lambda day, level: f"{day},{level},{'Approved' if day.year < 2021 else 'Provisional'}",
        ),
        monthly("sep=|\ndate|level", lambda day, level: f"{day:%b-%y}|{level}") + "2024-01-05\n",
        lines(",".join(["name", *map(str, MONTHS)]), [",".join(map(str, ["lake", *LEVELS]))]),
    ],
    ids=range(14),
)
def test_other_layouts_give_the_same_series(content):
    assert_clean(read(content))


@pytest.mark.parametrize(
    ("content", "timestamps", "values"),
    [
        ("0,5\n0,25\n\n0,75\n0,5\n", None, [0.5, 0.25, None, 0.75, 0.5]),
        ("1990,55\n1991,58\n1992,51\n", ["1990-01-01", "1991-01-01", "1992-01-01"], [55, 58, 51]),
        ("year,quarter,x\n2020,3,5\n2020,4,7\n2021,1,6\n", ["2020-07-01", "2020-10-01", "2021-01-01"], [5, 7, 6]),
        ("Year,Week,x\n2015,52,5\n2015,53,7\n2016,1,6\n", ["2015-12-27", "2016-01-03", "2016-01-10"], [5, 7, 6]),
        (
            "date,hour,x\n2020-01-01,23,5\n2020-01-01,24,7\n2020-01-02,1,6\n",
            ["2020-01-01T23:00:00", "2020-01-02T00:00:00", "2020-01-02T01:00:00"],
            [5, 7, 6],
        ),
        ("DATE TIME,x\n20230101 0000,5\n20230102 0000,7\n", ["2023-01-01", "2023-01-02"], [5, 7]),
        ("year,x\n2000/01,5\n2001/02,7\n2002/03,6\n", ["2000-01-01", "2001-01-01", "2002-01-01"], [5, 7, 6]),
        (
            "date\thm3\n2020-01-01\t1.020\n2020-01-02\t998\n2020-01-03\t1.133\n",
            ["2020-01-01", "2020-01-02", "2020-01-03"],
            [1020, 998, 1133],
        ),
    ],
)
def test_small_files(content, timestamps, values):
    (series,) = read(content).series
    assert (series.timestamps, series.values) == (timestamps, values)


PLAIN = monthly("date,level", lambda day, level: f"{day},{level}")


@pytest.mark.parametrize(
    ("content", "code", "remedy"),
    [
        (
            lines("date,x", [f"01/{month:02}/2020,5{month % 3}" for month in range(1, 13)]),
            "ambiguous_dates",
            {"day_first": True},
        ),
        (monthly("date;x", lambda day, level: f"{day};{level:.3f}"), "ambiguous_numbers", {"decimal": "point"}),
        (
            monthly("date,level,rain", lambda day, level: f"{day},{level},{day.month % 5}"),
            "value_column_needed",
            {"value_column": ["level"]},
        ),
        (
            monthly("date,storage,% change", lambda day, level: f"{day},{1000 * level},{day.month % 5}"),
            "value_column_needed",
            {"value_column": ["*"]},
        ),
        (
            monthly("from,to,x", lambda day, level: f"{day},{day + timedelta(5)},{level}"),
            "time_column_needed",
            {"time_column": ["to"]},
        ),
        (
            monthly("when,x", lambda day, level: f"{3000 - day.year - day.month / 12:.2f},{level}"),
            "time_column_needed",
            {"time_column": ["none"], "value_column": ["x"]},
        ),
        (
            monthly("date,x", lambda day, level: f"{day},{level / (100 if day.year < 2020 else 1)}"),
            "mixed_units",
            {"mixed_units": "percent"},
        ),
        (PLAIN + "2021-06-01,50\n", "duplicate_timestamps", {"duplicates": "mean"}),
        (
            PLAIN + lines("", [f"2021-07-{day:02},50.{day}" for day in range(1, 20)]),
            "frequency_changes",
            {"resample": "monthly"},
        ),
        (PLAIN + "2021-07-01,Err7\n", "invalid_number", {"missing": ["Err7"]}),
        (monthly("date,level", lambda day, level: f"{day},{level}".replace(".", ",")), "ragged_rows", None),
        (PLAIN.replace("2020-03-01,", '2020-03-01,"'), "unreadable_file", None),
        (PLAIN.replace("2020-03-01", "2020-13-01"), "invalid_date", None),
        (monthly("Water Year,Month,x", lambda day, level: f"{day.year},{day.month},{level}"), "invalid_date", None),
        ("month,2020,2021\nJan,1,2\nFeb,3,4\n", "unknown_layout", None),
        ("", "no_data", None),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "unreadable_file", None),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_doubtful_file_is_refused_with_the_option_that_settles_it(content, code, remedy):
    with pytest.raises(InputError) as refused:
        read(content)
    assert refused.value.code == code
    if remedy:
        assert f"{next(iter(remedy))}=" in refused.value.message
        assert read(content, **remedy).series


def test_mixed_units_are_brought_to_one():
    mixed = monthly("date,x", lambda day, level: f"{day},{level / (100 if day.year == 2020 else 1)}")
    assert read(mixed, mixed_units="percent").series[0].values == pytest.approx(LEVELS)


def test_several_sheets_and_half_swapped_dates():
    book, file = openpyxl.Workbook(), io.BytesIO()
    swapped = book.create_sheet("swapped")
    for step in range(60):
        day = datetime(2020, 1, 1) + timedelta(step)
        book.active.append([day, 50 + step % 7])
        swapped.append(
            [day.replace(month=day.day, day=day.month) if day.day <= 12 else f"{day:%d/%m/%Y}", 50 + step % 7]
        )
    book.save(file)
    assert len(read(file.getvalue(), sheet="Sheet").series[0].values) == 60
    for options, words in (({}, "sheet=NAME"), ({"sheet": "swapped"}, "swapped day and month")):
        with pytest.raises(InputError, match=words):
            read(file.getvalue(), **options)


def test_resampling_and_capacities():
    days = [date(2020, 1, 1) + timedelta(step) for step in range(60)]
    content = lines(
        "date,volume,cap,growing", (f"{day},{1000 + day.day},2000,{2000 if day.month == 1 else 4000}" for day in days)
    )
    means, ends, weeks = (
        read(content, value_column=["volume"], capacity_column="cap", resample=how).series[0]
        for how in ("monthly", "monthly_last", "weekly")
    )
    assert (means.timestamps, means.values, means.bounds) == (["2020-01-01", "2020-02-01"], [1016, 1015], [0, 2000])
    assert (ends.timestamps, ends.values) == (["2020-01-31", "2020-02-29"], [1031, 1029])
    assert (weeks.timestamps[:2], weeks.values[:2]) == (["2020-01-05", "2020-01-12"], [1003, 1009])
    shares = read(content, value_column=["volume"], capacity_column="growing")
    assert (shares.series[0].values[30:32], codes(shares)) == (pytest.approx([51.55, 25.025]), {"converted_to_percent"})


@pytest.mark.parametrize("kind", ["csv", "json", "xlsx", "xls"])
def test_damaged_files_are_read_or_refused_and_never_crash(kind):
    original = {"csv": PLAIN.encode(), "json": json.dumps(RECORDS).encode()}.get(kind) or workbook(kind)
    pick, refused = random.Random(1), 0
    for _ in range(15 if kind.startswith("x") else 600):
        content = bytearray(original[: pick.choice([len(original), pick.randrange(1, len(original))])])
        for _ in range(pick.randint(1, 6)):
            at = pick.randrange(len(content))
            content[at : at + pick.randint(0, 9)] = pick.choice(
                [b",", b'"', b"\n", b"-", b"e99", b"9" * 20, b";", b" ", pick.randbytes(2)]
            )
        refused += 1
        with suppress(InputError):
            assert np.isfinite(
                [value for series in read(bytes(content)).series for value in series.values if value is not None]
            ).all()
            refused -= 1
    assert refused


def test_a_file_forecast_as_a_raw_body_as_multipart_and_as_csv(server):
    content, query = (ROOT / "examples/reservoir.csv").read_bytes() + b"2026-07-01,\n", {"horizon": 6, "thresholds": 40}
    raw = server.post("/v1/forecasts/file", content=content, params=query).json()
    assert raw == server.post("/v1/forecasts/file", files={"file": ("wrong.xlsx", content)}, params=query).json()
    assert (
        raw["forecasts"][0]["forecast"]
        == server.ok("/v1/forecasts", json.loads((ROOT / "examples/forecast.json").read_text()))["forecast"]
    )
    assert "trailing_gaps_dropped" in codes(raw["forecasts"][0])
    table = server.post("/v1/forecasts/file?format=csv&horizon=1", content=PLAIN.replace("level", "@SUM(A1)")).text
    assert next(csv.DictReader(io.StringIO(table)))["id"] == "'@SUM(A1)"
    assert "upper=" in refusal(server.post("/v1/forecasts/file", content=PLAIN.replace(".", "")))["detail"]
