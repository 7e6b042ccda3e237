"""Words in place of readings."""

import pytest

from brimcast_service.cli.failures import as_flags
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


@pytest.mark.parametrize("word", ["Ice", "EQP", "Ssn", "unavailable", "No Data", "[Bad]", "indisponível", "Störung"])
@pytest.mark.parametrize("row", [0, 9, 23])
def test_a_usual_word_is_a_gap_with_a_warning(word, row):
    parsed = read(csv_file(replaced(NORTH, {row: word})))
    assert (parsed.series[0].timestamps, parsed.series[0].values) == (DATES, replaced(NORTH, {row: None}))
    assert f"{word!r} (1)" in status_warning(parsed)


def test_a_gauge_that_is_iced_for_most_of_the_file():
    parsed = read(csv_file(NORTH[:5] + ["Ice"] * 18 + ["Dry"]))
    assert parsed.series[0].values == NORTH[:5] + [None] * 19
    assert "'Ice' (18), 'Dry' (1). If 'Dry' means a reading of zero" in status_warning(parsed)


def test_a_word_that_the_caller_lists_needs_no_warning():
    assert codes(read(csv_file(replaced(NORTH, {3: "Ice"})), missing=["Ice"])) == {"gaps"}


def test_the_same_words_stay_text_among_ids_and_notes():
    rows = [
        f"{day},{name},{value},maintenance" for name in ("Ice", "Dry") for day, value in zip(DATES, NORTH, strict=True)
    ]
    parsed = read(lines("date,site,fill_pct,notes", rows))
    assert {series.id: series.values for series in parsed.series} == {"Ice": NORTH, "Dry": NORTH}
    assert "status_words" not in codes(parsed)


def test_one_message_names_the_unknown_words_of_every_column_and_its_remedy_works():
    north = replaced(NORTH, {3: "Silt", 5: "Ice", 8: "Err7", 9: "SILT"})
    content = table("date,north,south", north, replaced(SOUTH, {4: "weed"}))
    error = refused(content, value_column=["*"])
    assert error.code == "invalid_number"
    assert error.message.startswith("Line 5: 'Silt' in the column 'north'")
    assert error.message.endswith("add missing=Silt, missing=Err7, missing=weed.")
    assert as_flags(error.message).endswith("add --missing Silt, --missing Err7, --missing weed.")
    parsed = read(content, value_column=["*"], missing=["Silt", "Err7", "weed"])
    assert [series.values.count(None) for series in parsed.series] == [4, 1]


def test_an_unknown_word_that_fills_most_of_the_column():
    content = csv_file(NORTH[:6] + ["Silt"] * 18)
    assert all(words in refused(content).message for words in ("'Silt'", "missing="))
    assert read(content, missing=["Silt"]).series[0].values == NORTH[:6] + [None] * 18


def test_a_reading_with_a_flag_is_not_offered_as_a_marker():
    message = refused(csv_file(replaced(NORTH, {6: "44.5e"}))).message
    assert "Move its flag" in message
    assert "missing=" not in message
