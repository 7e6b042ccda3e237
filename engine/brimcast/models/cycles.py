"""What a model that chooses its own cycles must say of those that the readings hardly cover."""

from collections.abc import Collection

import numpy as np

from brimcast.errors import Notice
from brimcast.series import Series
from brimcast.series.gaps import at_unseen_times_of_day

# In up to this many cycles, one odd year can pass for the season.
_FEW_CYCLES = 2.05


def is_covered(steps: int, period: float) -> bool:
    """Whether so many steps span the cycle once. 365 days count as a year."""
    return steps >= 0.99 * period


def cycle_warnings(series: Series, fitted_steps: int, used: Collection[str]) -> list[Notice]:
    """Names each cycle that a fit left out, or learnt from little history."""
    notices = []
    for name, period in series.cycles.items():
        covered = fitted_steps / period
        if name in used:
            if covered <= _FEW_CYCLES:
                message = (
                    f"The {name} season rests on little history: {covered:.1f} cycles. What was unusual in them may"
                    " pass for the season, so a long forecast is less sure than its intervals suggest."
                )
                notices.append(Notice(code="short_season", message=message))
        elif not is_covered(fitted_steps, period):
            message = (
                f"The readings at the fit span {covered:.0%} of the {name} cycle, so the forecast has no {name} season."
                " That matters once the horizon is more than a small part of the cycle. Refit when they span all of it."
            )
            notices.append(Notice(code="cycle_left_out", message=message))
        elif name != "weekly":
            # Water and weather know no weekdays, so the lack of that cycle is usual and no fallback.
            message = (
                f"The readings at the fit show no {name} cycle, or are too few or too broken by gaps to show it, so the"
                f" forecast has no {name} season. If there is one, refit with more readings."
            )
            notices.append(Notice(code="cycle_left_out", message=message))
    return notices


def unseen_hour_warnings(series: Series) -> list[Notice]:
    """Says how many times of day have never had a reading, as where a logger writes no rows at night."""
    day = series.cycles.get("daily", 0.0)
    unseen = np.count_nonzero(at_unseen_times_of_day(series.values, day, int(day)))
    if not unseen:
        return []
    message = (
        f"{unseen} of the {day:g} steps of each day have never had a reading, so the forecast for those times of day"
        " rests on nothing. Ignore it, or send readings for them, such as 0 for the night."
    )
    return [Notice(code="unseen_times_of_day", message=message)]
