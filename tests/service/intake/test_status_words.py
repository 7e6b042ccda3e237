"""Words in place of readings."""

import pytest

from tests.service.intake.test_files import lines, read
from tests.service.intake.test_files_quirks import refused
from tests.support.exports import DATES, NORTH, SOUTH, csv_file
from tests.support.models import codes


def replaced(values, cells):
    return [cells.get(row, value) for row, value in enumerate(values)]


def table(header, *columns):
    return lines(header, (",".join(map(str, row)) for row in zip(DATES, *columns, strict=True)))


def status_warning(parsed):
    (message,) = [warning.message for warning in parsed.warnings if warning.code == "status_words"]
    return message


@pytest.mark.parametrize(
    "word",
    ["Ice", "EQP", "Ssn", "unavailable", "unknown", "Silt", "#####", "No Data", "[Bad]", "indisponível", "Störung"],
)
@pytest.mark.parametrize("row", [0, 9, 23])
def test_a_word_is_a_gap_with_a_warning(word, row):
    parsed = read(csv_file(replaced(NORTH, {row: word})))
    assert (parsed.series[0].timestamps, parsed.series[0].values) == (DATES, replaced(NORTH, {row: None}))
    assert f"{word!r} (1)" in status_warning(parsed)


def test_a_gauge_that_is_iced_for_most_of_the_file():
    parsed = read(csv_file(NORTH[:5] + ["Ice"] * 18 + ["Dry"]))
    assert parsed.series[0].values == NORTH[:5] + [None] * 19
    assert "'Ice' (18), 'Dry' (1). 'Dry' may mean a value" in status_warning(parsed)


def test_a_word_that_the_caller_lists_needs_no_warning():
    assert codes(read(csv_file(replaced(NORTH, {3: "Ice"})), missing=["Ice"])) == {"gaps"}


def test_the_same_words_stay_text_among_ids_and_notes():
    rows = [
        f"{day},{name},{value},maintenance" for name in ("Ice", "Dry") for day, value in zip(DATES, NORTH, strict=True)
    ]
    parsed = read(lines("date,site,fill_pct,notes", rows))
    assert {series.id: series.values for series in parsed.series} == {"Ice": NORTH, "Dry": NORTH}
    assert "status_words" not in codes(parsed)


def test_each_column_of_numbers_has_one_warning_for_all_its_words():
    north = replaced(NORTH, {3: "Silt", 5: "unknown", 8: "unknown"})
    rain = SOUTH[:7] + ["unavailable"] * 17
    content = table("date,level,rain,size", north, rain, replaced([100] * 24, {4: "under survey"}))
    parsed = read(content, value_column=["level"], covariate_column=["rain"], capacity_column="size")
    (series,) = parsed.series
    assert series.values == replaced(NORTH, dict.fromkeys([3, 5, 8]))
    assert (series.covariates["rain"], series.bounds) == (SOUTH[:7] + [None] * 17, [0, 100])
    assert [warning.message.split(": ")[1] for warning in parsed.warnings if warning.code == "status_words"] == [
        "'under survey' (1).",
        "'unavailable' (17).",
        "'unknown' (2), 'Silt' (1).",
    ]


def test_words_that_mean_a_value_are_pointed_out():
    words = {1: "FULL", 2: "empty", 3: "offline", 4: "dry", 5: "Off"}
    assert "(1). 'FULL', 'empty', 'dry', 'Off' may mean a value" in status_warning(
        read(csv_file(replaced(NORTH, words)))
    )


def test_labels_and_notes_with_some_numbers_stay_text():
    gates = ["open", "shut", "open", "shut", "open", "1", "2", "3"] * 3
    content = table("date,level,gate,remarks", NORTH, gates, ["ok"] * 20 + [3, 7, 12, 40])
    parsed = read(content, covariate_column=["gate"])
    assert (parsed.series[0].values, parsed.series[0].covariates["gate"]) == (NORTH, gates)
    assert "status_words" not in codes(parsed)


def test_ids_with_some_numbers_stay_ids():
    names = ["11", "12", "13", "14", "15", "north", "south"]
    rows = [f"{DATES[step]},{name},{NORTH[step]}" for name in names for step in range(24 if name.isalpha() else 4)]
    assert [series.id for series in read(lines("date,site,fill_pct", rows)).series] == names


@pytest.mark.parametrize("cell", ["12O.5", '"1,2,3"', "Err7", "4..5"])
def test_a_malformed_number_is_refused(cell):
    error = refused(table("date,level", replaced(NORTH, {3: "Ice", 6: cell})))
    assert (error.code, error.message[:7]) == ("invalid_number", "Line 8:")


def test_one_gap_is_told_in_the_singular():
    def gaps(content):
        return next(warning.message for warning in read(content).warnings if warning.code == "gaps")

    assert gaps(csv_file(replaced(NORTH, {3: "Ice"}))).endswith(
        "1 gap in 24 steps. 1 of its rows is blank or marked as missing."
    )
    rows = [f"{day},{value}" for day, value in zip(DATES, NORTH, strict=True) if day != DATES[5]]
    assert gaps(lines("date,level", rows)).endswith("has 1 gap in 24 steps.")


def test_a_reading_with_a_flag_is_not_offered_as_a_marker():
    message = refused(csv_file(replaced(NORTH, {6: "44.5e"}))).message
    assert "Move its flag" in message
    assert "missing=" not in message
