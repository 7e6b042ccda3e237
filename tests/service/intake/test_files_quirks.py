"""The habits of loggers, agencies and spreadsheets that could change a reading unnoticed."""

import io
import json
import random
import re
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from brimcast import InputError
from tests.service.intake.test_files import LEVELS, MONTHS, PLAIN, RECORDS, assert_clean, lines, monthly, read
from tests.support.models import codes

HOURS = [datetime(2020, 1, 13) + timedelta(hours=step) for step in range(30)]


def refused(content, **options):
    with pytest.raises(InputError) as error:
        read(content, **options)
    return error.value


def with_comma(level):
    return str(level).replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        monthly("date,level,note", lambda day, level: f"{day},{with_comma(level)}"),
        monthly("date,level,", lambda day, level: f"{day},{with_comma(level)}"),
        monthly("date,level,rain,remarks", lambda day, level: f"{day},{with_comma(level)},{day.month}"),
        monthly("date,level,note", lambda day, level: f"{day},{round(level * 1000):,}"),
        monthly("date,level,note", lambda day, level: f"{day},{level},") + "2021-07-01,61,5\n",
        monthly("date,level,rain", lambda day, level: f"{day},{level},") + "2021-07-01,61,5,\n",
    ],
    ids=range(6),
)
def test_a_number_cut_at_its_comma_is_refused(content):
    error = refused(content, value_column=["level"])
    assert (error.code, "cut in two" in error.message) == ("ambiguous_numbers", True)
    assert read(content, value_column=["level"], decimal="point").series


def test_decimals_that_could_be_flags_are_a_warning():
    content = monthly("date,level,flag", lambda day, level: f"{day},{with_comma(level)}")
    assert "numbers_maybe_split" in codes(read(content))


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("rain", lambda day: day.month),
        ("quality", lambda day: 10 * (day.month % 3)),
        ("note", lambda day: "checked"),
        ("", lambda day: ""),
    ],
)
def test_whole_numbers_beside_other_columns_are_left_alone(name, cell):
    content = monthly(f"date,level %,{name}", lambda day, level: f"{day},{round(level)},{cell(day)}")
    parsed = read(content, value_column=["level %"])
    assert (parsed.series[0].values, parsed.warnings) == ([round(level) for level in LEVELS], [])


def hour_ending(form):
    readings = [(day, hour) for day in (30, 31) for hour in range(1, 25)]
    if form != "xlsx":
        header = "date,hour,x" if "," in form else "date,x"
        return lines(header, (f"{form.format(day, hour)},{day + hour}" for day, hour in readings))
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["date", "hour", "x"])
    for day, hour in readings:
        book.active.append([date(2020, 1, day), time(hour) if hour < 24 else timedelta(1), day + hour])
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "form", ["2020-01-{} {:02}:00", "2020-01-{},{}", "{}/01/2020,{}00", "202001{}{:02}", "202001{} {:02}00", "xlsx"]
)
def test_a_reading_at_24_00_belongs_to_the_day_that_it_ends(form):
    content = hour_ending(form)
    means, ends = (read(content, resample=how).series[0] for how in ("daily", "monthly_last"))
    assert (means.timestamps, means.values) == (["2020-01-30", "2020-01-31"], [42.5, 43.5])
    assert (ends.timestamps, ends.values) == (["2020-01-31"], [55])
    assert read(content).series[0].timestamps[-1] == "2020-02-01T00:00:00"


@pytest.mark.parametrize(
    ("start", "step", "jitter"),
    [
        ("2020-01-01T00:00:00", 900, 45),
        ("2020-01-01T00:07:00", 3600, 50),
        ("2020-01-01T00:00:00+05:30", 3600, 150),
        ("2020-01-01T00:00:00", 86_400, 600),
        ("2020-01-01T07:00:00", 7 * 86_400, 600),
    ],
)
def test_a_jittered_clock_is_refused_with_the_frequency_that_reads_it(start, step, jitter):
    pick = random.Random(0)
    due = [datetime.fromisoformat(start) + timedelta(seconds=step * place) for place in range(len(LEVELS))]
    rows = [f"{at + timedelta(seconds=pick.randint(-jitter, jitter))},{x}" for at, x in zip(due, LEVELS, strict=True)]
    content = lines("time,x", rows[:9] + rows[10:])
    parsed = read(content, frequency=re.search(r"frequency=(\w+)", refused(content).message)[1])
    assert list(map(datetime.fromisoformat, parsed.series[0].timestamps)) == due
    assert parsed.series[0].values == [*LEVELS[:9], None, *LEVELS[10:]]
    assert "times_rounded" in codes(parsed)


def test_a_reading_midway_between_steps_is_not_moved():
    content = lines("time,x", [f"{at},50" for at in (*HOURS, HOURS[5] + timedelta(minutes=25))])
    parsed = read(content, frequency="PT1H")
    assert parsed.series[0].timestamps == [at.isoformat() for at in HOURS]
    assert "extra_readings_skipped" in codes(parsed)
    assert "times_rounded" not in codes(parsed)


def test_a_change_of_frequency_offers_only_a_step_that_fits():
    content = PLAIN + lines("", [f"{datetime(2021, 7, 1) + timedelta(minutes=step)},50" for step in range(20)])
    assert refused(content).message.endswith("Set resample=monthly.")


@pytest.mark.parametrize("marker", ["-200", "-99.9", "9999"])
def test_an_unlisted_marker_is_a_warning(marker):
    content = PLAIN + f"2021-07-01,{marker}\n"
    assert any(f"missing={marker}." in warning.message for warning in read(content, resample="monthly").warnings)
    parsed = read(content, missing=[marker])
    assert (parsed.series[0].values, "possible_marker" in codes(parsed)) == ([*LEVELS, None], False)


@pytest.mark.parametrize(
    "names",
    [
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "gen feb mar apr mag giu lug ago set ott nov dic",
    ],
)
def test_month_names_of_other_languages(names):
    assert_clean(read(monthly("d;x", lambda day, level: f"{names.split()[day.month - 1]} {day.year};{level}")))


@pytest.mark.parametrize(
    "content",
    [
        monthly("Année;Mois;Taux", lambda day, level: f"{day.year};{day.month};{level}"),
        monthly("Anno;Mese;Giorno;Volume", lambda day, level: f"{day.year};{day.month};1;{level}"),
        monthly("年,月,貯水率", lambda day, level: f"{day.year},{day.month},{level}"),
        monthly("年月,貯水率", lambda day, level: f"{day.year}年{day.month}月,{level}"),
        monthly("date,x", lambda day, level: f"{day},{str(level).replace('5', '５').replace('.', '．')}"),
        json.dumps({"series": [{"name": "lake", "values": [{"value": RECORDS}]}]}),
    ],
    ids=range(6),
)
def test_other_agencies_layouts(content):
    assert_clean(read(content))


@pytest.mark.parametrize(
    "form", ["%d/%m/%Y;%H.%M.%S", "%d/%m/%Y %H.%M", "%d.%m.%Y;%H:%M Uhr", "%Y%m%d%H:%M", "%Y年%m月%d日%H時"]
)
def test_other_ways_to_write_the_hour(form):
    header = "date;time;x" if ";" in form else "date;x"
    (series,) = read(lines(header, (f"{at:{form}};{x}" for at, x in zip(HOURS, LEVELS, strict=True)))).series
    assert (series.timestamps, series.values) == ([at.isoformat() for at in HOURS], LEVELS)


def test_shift_jis_with_qualifiers_under_repeated_names():
    content = monthly(
        ",東京,東京\n年月日,平均湿度,平均湿度\n,,品質情報", lambda day, level: f"{day.year}年{day.month}月1日,{level},8"
    ).encode("cp932")
    assert "'平均湿度', '平均湿度 品質情報'" in refused(content).message
    assert_clean(read(content, value_column=["平均湿度"]))


def test_first_rows_with_bad_dates_are_not_taken_for_the_header():
    parsed = read(PLAIN.replace("date,level\n", "date,level\n" + "".join(f"2018-x{step},50\n" for step in range(4))))
    assert (parsed.series[0].id, len(parsed.series[0].values)) == ("level", len(MONTHS))
    assert "rows_skipped" in codes(parsed)


def test_a_shorter_second_series_in_json_is_not_dropped():
    assert refused(json.dumps({"north": RECORDS, "south": RECORDS[:5]})).code == "unreadable_file"
