"""Rows between the steps, resampling, calendars and misspelt ids."""

from datetime import datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.service.intake.test_clock_changes import values_for
from tests.service.intake.test_files import lines, read
from tests.service.intake.test_files_quirks import refused
from tests.support.models import codes

HOURS = [datetime(2023, 5, 14) + timedelta(hours=step) for step in range(40)]
DAYS = list(pd.date_range("2023-01-01", "2023-12-31"))
CALENDARS = {
    "business_day": [day for day in DAYS if day.weekday() < 5],
    "semi_monthly": [day for day in DAYS if day.day in (1, 16)],
    "dekad": [day for day in DAYS if day.day in (1, 11, 21)],
}


def file_of(moments, others=()):
    """Readings at the moments, with other rows of a time and a cell among them."""
    rows = sorted([*zip(moments, values_for(moments), strict=True), *others], key=lambda row: row[0])
    return lines("time,level %", (f"{moment.isoformat()},{cell}" for moment, cell in rows))


def assert_holds(parsed, moments, frequency):
    (series,) = parsed.series
    assert [datetime.fromisoformat(text) for text in series.timestamps] == moments
    assert (series.values, series.frequency) == (values_for(moments), frequency)


@given(st.lists(st.integers(-3000, 41 * 3600).filter(lambda second: second % 3600), min_size=1, max_size=6))
def test_event_rows_are_left_out(seconds):
    parsed = read(file_of(HOURS, [(HOURS[0] + timedelta(seconds=second), "") for second in seconds]))
    assert_holds(parsed, HOURS, "PT1H")
    assert codes(parsed) == {"event_rows_skipped"}


def test_events_on_the_half_hour_do_not_halve_the_step():
    events = [(moment + timedelta(minutes=30), "") for moment in HOURS[3:30:6]]
    assert_holds(read(file_of(HOURS, events)), HOURS, "PT1H")


def test_an_event_at_the_time_of_a_reading_is_no_duplicate():
    assert_holds(read(file_of(HOURS, [(HOURS[-1], "")])), HOURS, "PT1H")


def test_extra_readings_are_left_out_or_averaged_in_only_when_asked():
    content = file_of(HOURS, [(HOURS[5] + timedelta(minutes=7), 99), (HOURS[9] + timedelta(minutes=41), 98)])
    message = refused(content).message
    assert all(words in message for words in ("lines 8, 13", "frequency=PT1H", "resample=PT1H"))

    parsed = read(content, frequency="PT1H")
    assert_holds(parsed, HOURS, "PT1H")
    assert codes(parsed) == {"extra_readings_skipped"}
    assert read(content, resample="PT1H").series[0].values[5] == pytest.approx((values_for(HOURS)[5] + 99) / 2)


def test_a_frequency_that_would_drop_half_of_the_readings_is_refused():
    assert "resample=" in refused(file_of(HOURS), frequency="PT2H").message


@pytest.mark.parametrize(
    ("resample", "rule", "how"),
    [
        ("PT30M", "30min", "mean"),
        ("hourly", "h", "mean"),
        ("PT6H_last", "6h", "last"),
        ("P2D", "2D", "mean"),
        ("quarterly", "QS", "mean"),
        ("semi_monthly", pd.offsets.SemiMonthBegin(day_of_month=16), "mean"),
    ],
)
def test_resampling_agrees_with_pandas(resample, rule, how):
    moments = list(pd.date_range("2023-01-01 00:07", periods=400, freq="17min" if "T" in resample else "11h"))
    expected = pd.Series(values_for(moments), moments).resample(rule).agg(how)
    parsed = read(file_of(moments), resample=resample)
    assert list(pd.to_datetime(parsed.series[0].timestamps)) == list(expected.index)
    assert pd.Series(parsed.series[0].values, dtype=float).tolist() == pytest.approx(expected.tolist(), nan_ok=True)
    assert "resampled" in codes(parsed)


@pytest.mark.parametrize("resample", ["fortnightly", "daily_median", "mean"])
def test_a_bad_resampling_is_refused(resample):
    assert "resample=" in refused(file_of(HOURS), resample=resample).message


def test_days_are_resampled_to_dekads_and_business_days():
    values = values_for(DAYS)
    (means,) = read(file_of(DAYS), resample="dekad").series
    assert (means.timestamps[2], means.values[2]) == ("2023-01-21", pytest.approx(sum(values[20:31]) / 11))
    (ends,) = read(file_of(DAYS), resample="dekad_last").series
    assert (ends.timestamps[5], ends.values[5], ends.frequency) == ("2023-02-28", values[58], "dekad")
    parsed = read(file_of(DAYS), resample="business_day")
    assert parsed.series[0].values[4:6] == [values[5], values[8]]
    assert "105 readings on Saturdays and Sundays were left out" in parsed.warnings[0].message


@pytest.mark.parametrize("frequency", ["semi_monthly", "dekad"])
def test_parts_of_months_are_inferred(frequency):
    moments = CALENDARS[frequency]
    assert_holds(read(file_of(moments)), moments, frequency)
    with_extra = file_of(moments, [(datetime(2023, 3, 7), 50)])
    assert f"frequency={frequency}" in refused(with_extra).message
    assert_holds(read(with_extra, frequency=frequency), moments, frequency)
    assert_holds(read(file_of(moments, [(datetime(2023, 3, 7), "")])), moments, frequency)


@pytest.mark.parametrize("frequency", CALENDARS)
def test_a_late_clock_on_a_calendar(frequency):
    moments = [day + timedelta(hours=8) for day in CALENDARS[frequency]]
    late = [moment + timedelta(minutes=index % 5 - 2) for index, moment in enumerate(moments)]
    assert_holds(read(file_of(late), frequency=frequency), moments, frequency)
    if frequency != "business_day":
        assert f"frequency={frequency}" in refused(file_of(late)).message


def test_business_days_are_suggested_and_then_have_no_gaps():
    moments = CALENDARS["business_day"]
    parsed = read(file_of(moments))
    assert parsed.detected.frequency == "P1D"
    assert "frequency=business_day" in parsed.warnings[0].message
    blank_weekends = [(day, "") for day in DAYS if day not in moments]
    assert_holds(read(file_of(moments, blank_weekends), frequency="business_day"), moments, "business_day")

    parsed = read(file_of(moments, [(datetime(2023, 3, 4), 50)]), frequency="business_day")
    assert_holds(parsed, moments, "business_day")
    assert codes(parsed) == {"extra_readings_skipped"}


def test_business_days_say_how_to_keep_the_readings_of_weekends():
    (warning,) = read(file_of(DAYS), frequency="business_day").warnings
    assert all(words in warning.message for words in ("105 readings", "frequency=P1D"))


def test_months_that_turn_into_dekads():
    moments = [day for day in CALENDARS["dekad"] if day.day == 1]
    moments += [day.replace(year=2024) for day in CALENDARS["dekad"]]
    (series,) = read(file_of(moments), frequency="dekad").series
    assert (len(series.values), series.values.count(None)) == (72, 24)


def long_table(row, spelling):
    rows = [[day.date().isoformat(), name, 50 + day.day] for day in DAYS[:20] for name in ("Furnas", "Serra")]
    rows[row][1] = spelling
    return lines("date,reservoir,level %", (",".join(map(str, row)) for row in rows))


@pytest.mark.parametrize(("row", "spelling"), [(0, "Furnsa"), (14, "Furna"), (14, "FN"), (38, "Furnas.")])
def test_a_misspelt_id_is_named_with_its_line(row, spelling):
    warnings = read(long_table(row, spelling)).warnings
    (message,) = [warning.message for warning in warnings if warning.code == "id_maybe_misspelt"]
    assert all(words in message for words in (repr(spelling), f"line {row + 2}", "'Furnas'"))


def test_an_id_of_one_row_is_named_even_if_it_is_like_no_other():
    warnings = read(long_table(38, "Itaipu")).warnings
    assert [warning.code for warning in warnings if "line 40" in warning.message] == ["id_maybe_misspelt"]


def test_a_short_series_beside_long_ones_is_no_misspelling():
    rows = [f"{day.date()},Well {well},{50 + day.day}" for well in (1, 2) for day in DAYS[: 30 if well == 1 else 3]]
    assert not read(lines("date,site,level %", rows)).warnings
