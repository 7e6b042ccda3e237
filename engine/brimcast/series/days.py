"""Lengths of time in a series' steps."""

from collections.abc import Mapping

_DAYS_CHECKED, _FEWEST_STEPS_CHECKED = 60, 400


def day_in_steps(cycles: Mapping[str, float]) -> int:
    """The steps in a day, or 1 where a step is a day or longer."""
    return round(cycles.get("daily", 1))


def steps_checked(cycles: Mapping[str, float]) -> int:
    """How many of the latest steps a feed is checked against."""
    return max(_FEWEST_STEPS_CHECKED, _DAYS_CHECKED * day_in_steps(cycles))
