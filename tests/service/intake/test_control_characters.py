"""Stray control characters in a file."""

import random

import pytest

from tests.service.intake.test_files_quirks import refused
from tests.support.exports import NORTH, csv_file, pi_file, pi_series


@pytest.mark.parametrize("character", ["\0", "\x02", "\x1a", "\x1b", "\x7f"])
@pytest.mark.parametrize(("line_end", "encoding"), [("\n", "utf-8"), ("\r", "utf-8"), ("\r\n", "utf-16")])
def test_a_control_character_is_named_with_its_line(character, line_end, encoding):
    text = csv_file([*NORTH[:4], f"4{character}6.4", *NORTH[5:]]).decode().replace("\n", line_end)
    message = refused(text.encode(encoding)).message
    assert message.startswith("Line 6")
    assert f"control character U+{ord(character):04X}" in message


@pytest.mark.parametrize("character", ["\0", "\x02"])
def test_one_far_into_a_long_file(character):
    message = refused("level\n" + "61.5\n" * 30_000 + f"6{character}1\n61.5\n").message
    assert message.startswith("Line 30002")
    assert f"U+{ord(character):04X}" in message


def test_one_in_xml():
    assert "Line 2 has the control character U+0001" in refused(pi_file(pi_series("a\x01", "H", NORTH))).message


def test_a_binary_file_is_not_blamed_on_one_character():
    assert "neither text nor" in refused(random.Random(0).randbytes(2000)).message
