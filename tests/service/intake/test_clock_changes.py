"""Exports in local time, across both changes of the clocks and in both hemispheres."""

import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.service.intake.test_files import lines, read
from tests.service.intake.test_files_quirks import refused
from tests.support.models import codes
from tests.support.shared import shared

HOUR = timedelta(hours=1)
DENVER = ZoneInfo("America/Denver")
# A day on which each zone's clocks go forward, and one on which they go back. Santiago changes at midnight.
CHANGES = {
    "Europe/Berlin": ("2023-03-26", "2023-10-29"),
    "Europe/London": ("2023-03-26", "2023-10-29"),
    "America/Chicago": ("2023-03-12", "2023-11-05"),
    "Australia/Sydney": ("2023-10-01", "2023-04-02"),
    "Australia/Adelaide": ("2023-10-01", "2023-04-02"),
    "Pacific/Auckland": ("2023-09-24", "2023-04-02"),
    "America/Santiago": ("2023-09-03", "2023-04-01"),
}


def instants(zone, first_day, days, step=HOUR):
    """Every step of these local days, by its start."""
    zone = ZoneInfo(zone)
    midnight = datetime.fromisoformat(first_day).replace(tzinfo=zone)
    start, stop = midnight.astimezone(UTC), (midnight + timedelta(days=days)).astimezone(UTC)
    return [(start + index * step).astimezone(zone) for index in range((stop - start) // step)]


def around(zone, day, step=HOUR):
    return instants(zone, (datetime.fromisoformat(day) - timedelta(days=1)).isoformat(), 3, step)


def later(moment, step):
    return (moment.astimezone(UTC) + step).astimezone(moment.tzinfo)


def values_for(moments):
    return [round(20 + index * 7.31 % 60, 2) for index in range(len(moments))]


def table(header, moments, write):
    return [header, *(f"{write(moment)},{value}" for moment, value in zip(moments, values_for(moments), strict=True))]


def assert_reads_as(rows, moments, **options):
    parsed = read("\n".join(rows), timezone=moments[0].tzinfo.key, **options)
    (series,) = parsed.series
    assert series.timestamps == [moment.isoformat() for moment in moments]
    assert series.values == values_for(moments)
    return parsed


def hour_ending(start):
    return f"{start.hour + 1:02}:00"


def number_in_day(start, step):
    midnight = start.replace(hour=0, minute=0, fold=0)
    return (start.astimezone(UTC) - midnight.astimezone(UTC)) // step + 1


def entsoe_new(start, step):
    def written(moment):
        is_near_change = later(moment, -HOUR).utcoffset() != later(moment, HOUR).utcoffset()
        return f"{moment:%d/%m/%Y %H:%M:%S}" + (f" ({moment.tzname()})" if is_near_change else "")

    return f"{written(start)} - {written(later(start, step))}"


def entsoe_old(start, step):
    return f"{start:%d.%m.%Y %H:%M} - {start + step:%d.%m.%Y %H:%M} (CET/CEST)"


# Each has a header, and writes the time of the interval that begins at a moment.
NAMED_BY_START = {
    "plain": ("time", lambda start, _: f"{start:%Y-%m-%d %H:%M}"),
    "offsets": ("time", lambda start, _: start.isoformat()),
    "unix_seconds": ("time", lambda start, _: f"{start.timestamp():.0f}"),
    "unix_milliseconds": ("time", lambda start, _: f"{1000 * start.timestamp():.0f}"),
    "unix_microseconds": ("time", lambda start, _: f"{10**6 * start.timestamp():.0f}"),
    "unix_with_a_fraction": ("time", lambda start, _: f"{start.timestamp() + 0.25:.2f}"),
    "other_zone_in_header": ("time (America/Denver)", lambda start, _: f"{start.astimezone(DENVER):%Y-%m-%d %H:%M}"),
    "other_zone_in_cells": ("time", lambda start, _: f"{start.astimezone(DENVER):%Y-%m-%d %H:%M} America/Denver"),
    "intervals_in_a_column": ("date,time", lambda start, step: f"{start:%Y-%m-%d,%H:%M}-{start + step:%H:%M}"),
    "utc_in_header": ("time (UTC)", lambda start, _: f"{start.astimezone(UTC):%Y-%m-%d %H:%M}"),
    "offset_in_header": ("time GMT-05:00", lambda start, _: f"{start.astimezone(UTC) - 5 * HOUR:%Y-%m-%d %H:%M}"),
    "pvgis": ("time", lambda start, _: f"{start.astimezone(UTC):%Y%m%d:%H%M}"),
    "zone_column": ("datetime,tz_cd", lambda start, _: f"{start:%Y-%m-%d %H:%M},{start.tzname()}"),
    "flag_column": ("time,Repeated Hour Flag", lambda start, _: f"{start:%Y-%m-%d %H:%M},{'NY'[start.fold]}"),
    "summer_column": ("time,dst", lambda start, _: f"{start:%Y-%m-%d %H:%M},{bool(start.dst())}"),
    "day_of_year": ("year,doy,hhmm", lambda start, _: f"{start:%Y,%j},{100 * start.hour + start.minute}"),
    "periods": ("date,period", lambda start, step: f"{start:%Y-%m-%d},{number_in_day(start, step)}"),
}
NAMED_BY_END = {
    "flag": ("DeliveryDate,HourEnding,DSTFlag", lambda at: f"{at:%m/%d/%Y},{hour_ending(at)},{'NY'[at.fold]}"),
    "numeric_flag": ("Date,HourEnding,DSTFlag", lambda at: f"{at:%m/%d/%Y},{at.hour + 1},{at.fold}"),
    "unmarked": ("DeliveryDate,HourEnding", lambda at: f"{at:%m/%d/%Y},{hour_ending(at)}"),
    "dst_in_cell": ("Hour Ending", lambda at: f"{at:%m/%d/%Y} {hour_ending(at)}{' DST' * at.fold}"),
    "star": ("Date,HE", lambda at: f"{at:%m/%d/%Y},{at.hour + 1}{'*' * at.fold}"),
    "x": ("Date,Hour Ending", lambda at: f"{at:%m/%d/%Y},{at.hour + 1:02}{'X' * at.fold}"),
    "counted": ("Date,Hour Ending", lambda at: f"{at:%m/%d/%Y},{number_in_day(at, HOUR)}"),
    "counted_with_he": ("Date,Hour", lambda at: f"{at:%m/%d/%Y},HE {number_in_day(at, HOUR)}"),
    "25_in_place": ("Date,Hour Ending", lambda at: f"{at:%m/%d/%Y},{25 if at.fold else at.hour + 1}"),
}
clock_changes = st.sampled_from([(zone, day) for zone, days in CHANGES.items() for day in days])


@pytest.mark.parametrize("layout", NAMED_BY_START)
@given(clock_changes, st.sampled_from([15, 30, 60]), st.booleans())
def test_every_reading_keeps_its_instant(layout, change, minutes, is_newest_first):
    step = timedelta(minutes=30 if layout == "periods" and minutes == 60 else minutes)
    moments = around(*change, step)
    header, write = NAMED_BY_START[layout]
    header, *rows = table(f"{header},load %", moments, lambda start: write(start, step))
    assert_reads_as([header, *(rows[::-1] if is_newest_first else rows)], moments)


@pytest.mark.parametrize("layout", NAMED_BY_END)
@given(clock_changes, st.booleans())
def test_hours_that_are_named_by_their_end(layout, change, is_newest_first):
    starts = around(*change)
    header, write = NAMED_BY_END[layout]
    header, *rows = table(f"{header},load %", starts, write)
    ends = [later(start, HOUR) for start in starts]
    assert_reads_as([header, *(rows[::-1] if is_newest_first else rows)], ends, day_first=False)


@pytest.mark.parametrize("layout", NAMED_BY_END)
def test_a_year_from_ercot(layout):
    starts = instants("America/Chicago", "2023-01-01", 365)
    header, write = NAMED_BY_END[layout]
    assert_reads_as(table(f"{header},load %", starts, write), [later(start, HOUR) for start in starts])


@pytest.mark.parametrize("day", CHANGES["America/Chicago"])
def test_ercot_s_intervals_of_an_hour_for_several_places(day):
    step = timedelta(minutes=15)
    starts = around("America/Chicago", day, step)
    rows = [
        f"{start:%m/%d/%Y},{start.hour + 1},{start.minute // 15 + 1},{place},{value},{'NY'[start.fold]}"
        for start, value in zip(starts, values_for(starts), strict=True)
        for place in ("NORTH", "WEST")
    ]
    header = "DeliveryDate,DeliveryHour,DeliveryInterval,Name,Load %,DSTFlag"
    north, west = read(lines(header, rows), timezone="America/Chicago", day_first=False).series
    assert north.timestamps == west.timestamps == [later(start, step).isoformat() for start in starts]
    assert north.values == west.values == values_for(starts)


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("write", [entsoe_old, entsoe_new])
def test_a_year_from_entsoe(write, minutes):
    step = timedelta(minutes=minutes)
    moments = instants("Europe/Berlin", "2023-01-01", 365, step)
    rows = table("MTU (CET/CEST),load %", moments, lambda start: write(start, step))
    if write is entsoe_old:
        skipped = [datetime(2023, 3, 26, 2) + index * step for index in range(HOUR // step)]
        place = 1 + moments.index(datetime(2023, 3, 26, 3, tzinfo=moments[0].tzinfo))
        rows[place:place] = [f"{write(start, step)}," for start in skipped]
    parsed = assert_reads_as(rows, moments)
    assert codes(parsed) == ({"clock_change"} if write is entsoe_old else set())


@pytest.mark.parametrize("zone", ["UTC", "Europe/London"])
@pytest.mark.parametrize("day", CHANGES["Europe/Berlin"])
@pytest.mark.parametrize(("header", "write"), [("MTU", entsoe_old), ("MTU (CET/CEST)", entsoe_new)])
def test_central_european_times_are_converted_to_another_zone(header, write, day, zone):
    moments = around("Europe/Berlin", day)
    rows = table(f"{header},load %", moments, lambda start: write(start, HOUR))
    assert "times_converted" in codes(assert_reads_as(rows, [moment.astimezone(ZoneInfo(zone)) for moment in moments]))


def test_a_lone_name_of_another_zone_in_the_header_is_pointed_out():
    moments = instants("UTC", "2023-06-13", 1)
    (warning,) = assert_reads_as(
        table("time (MST),load %", moments, lambda at: f"{at:%Y-%m-%d %H:%M}"), moments
    ).warnings
    assert "timezone=Etc/GMT+7" in warning.message


def test_the_flags_may_be_named_as_a_time_column():
    starts = around("America/Chicago", "2023-11-05")
    header, write = NAMED_BY_END["flag"]
    ends = [later(start, HOUR) for start in starts]
    assert_reads_as(table(f"{header},load %", starts, write), ends, time_column=header.split(","), day_first=False)


@pytest.mark.parametrize(
    ("header", "start"),
    [
        ("Year,Day,Hour_Minute", "2022-12-31T22:00"),
        ("Year,DOY,MST", "2024-02-29T22:00"),
        ("Year,DOY,HHMM", "2022-05-03T00:01"),
    ],
)
def test_a_logger_s_day_of_the_year_with_2400_for_midnight(header, start):
    step = timedelta(minutes=1 if "HHMM" in header else 10)
    moments = [datetime.fromisoformat(start) + index * step for index in range(30)]
    rows = table(f"{header},load %", moments, lambda at: f"{at - step:%Y,%j},{100 * at.hour + at.minute or 2400}")
    assert read("\n".join(rows)).series[0].timestamps == [moment.isoformat() for moment in moments]


def test_a_zone_s_name_places_an_hour_whose_twin_is_missing():
    moments = [moment for moment in around("Australia/Sydney", "2023-04-02") if moment.day == 2]
    rows = table("time,load %", moments, lambda moment: f"{moment:%Y-%m-%d %H:%M %Z}")
    del rows[3]
    (series,) = read("\n".join(rows), timezone="Australia/Sydney").series
    assert series.timestamps[2:4] == ["2023-04-02T02:00:00+11:00", "2023-04-02T02:00:00+10:00"]
    assert series.values[2:4] == [None, values_for(moments)[3]]


@pytest.mark.parametrize("layout", NAMED_BY_END)
def test_without_a_zone_the_advice_keeps_both_readings_of_the_repeated_hour(layout):
    header, write = NAMED_BY_END[layout]
    rows = table(f"{header},load %", around("America/Chicago", "2023-11-05"), write)
    message = refused("\n".join(rows), day_first=False).message
    assert "timezone=NAME" in message
    assert "duplicates=" not in message


def test_a_logger_on_standard_time_is_told_its_fixed_zone():
    moments = instants("Etc/GMT-1", "2023-03-25", 3)
    rows = table("time,load %", moments, lambda moment: f"{moment:%Y-%m-%d %H:%M}")
    message = refused("\n".join(rows), timezone="Europe/Berlin").message
    assert "set timezone=Etc/GMT-1" in message
    assert "emove" not in message
    assert_reads_as(rows, moments)


def test_unix_times_without_a_zone_stay_in_utc():
    moments = instants("UTC", "2023-06-13", 1)
    rows = table("time,load %", moments, lambda moment: f"{moment.timestamp():.0f}")
    assert read("\n".join(rows)).series[0].timestamps[0] == "2023-06-13T00:00:00"


@pytest.mark.parametrize(("day", "count"), [("2023-03-26", 46), ("2023-10-29", 50)])
def test_settlement_periods_of_a_short_or_long_day_need_the_zone(day, count):
    step = timedelta(minutes=30)
    moments = around("Europe/London", day, step)
    rows = table("SettlementDate,SettlementPeriod,load %", moments, lambda at: NAMED_BY_START["periods"][1](at, step))
    message = refused("\n".join(rows)).message
    assert f"number {count}" in message
    assert "timezone=NAME" in message


def test_a_day_of_25_hours_is_resampled_whole():
    starts = around("America/Chicago", "2023-11-05")
    header, write = NAMED_BY_END["flag"]
    content = "\n".join(table(f"{header},load %", starts, write))
    (series,) = read(content, timezone="America/Chicago", day_first=False, resample="daily").series
    assert series.timestamps == ["2023-11-04", "2023-11-05", "2023-11-06"]
    assert series.values[1] == pytest.approx(sum(values_for(starts)[24:49]) / 25)


@pytest.mark.parametrize(
    "name",
    [
        "compact_colon_time.csv",
        "entsoe_new.csv",
        "epoch_with_timezone.csv",
        "epoch_with_timezone_spring.csv",
        "ercot_dstflag.csv",
        "extra_offstep_readings.json",
        "hour_ending_spring.xlsx",
        "interval_blank_spring_hour.csv",
        "logger_event_rows.csv",
        "settlement_period.csv",
        "year_doy_hhmm.csv",
    ],
)
def test_the_shared_cases(server, name):
    expected = json.loads(shared("cases/files/expected.json").read_text())[name]
    content = shared(f"cases/files/{name}").read_bytes()
    (series,) = server.post("/v1/series/parse", content=content, params=expected["options"]).json()["series"]
    readings = [list(pair) for pair in zip(series["timestamps"], series["values"], strict=True) if pair[1] is not None]
    found = {"count": len(readings), "first": readings[0], "last": readings[-1], "frequency": series["frequency"]}
    assert found == {key: expected[key] for key in found}
