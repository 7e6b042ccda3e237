"""The steps of a file's series that have no reading."""

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import Notice
from brimcast.series import Series
from brimcast.series.time.frequency import WORKING_DAYS


def steps_to_last_reading(values: Floats) -> int:
    """How many values there are without the gaps at their end. At least one must be a reading."""
    return int(np.flatnonzero(~np.isnan(values))[-1]) + 1


def warn_of_gaps(series: Series, of_rows: Floats) -> list[Notice]:
    """Count the series' gaps. `of_rows` are the readings of the rows that it was made from, oldest first."""
    values = series.values
    # With covariates, the rows after the last reading are the steps to forecast.
    if series.covariates:
        values, of_rows = values[: steps_to_last_reading(values)], of_rows[: steps_to_last_reading(of_rows)]
    gaps = int(np.isnan(values).sum())
    if not gaps:
        return []
    marked = int(np.isnan(of_rows).sum())
    message = f"{series.id!r} has {gaps} {'gap' if gaps == 1 else 'gaps'} in {len(values)} steps."
    if marked:
        message += f" {marked} of its rows {'is' if marked == 1 else 'are'} blank or marked as missing."
    if _keeps_to_business_days(series):
        message += " It has no reading on any weekend. To forecast weekdays only, set frequency=business_day."
    return [Notice(code="gaps", message=message)]


def _keeps_to_business_days(series: Series) -> bool:
    """True for at least two weeks of daily readings, none of which is on a Saturday or a Sunday."""
    timeline = series.timeline
    if timeline is None or str(timeline.frequency) != "P1D":
        return False
    weekdays = (timeline.start.weekday() + np.flatnonzero(~np.isnan(series.values))) % 7
    return len(weekdays) >= 2 * WORKING_DAYS and bool(weekdays.max() < WORKING_DAYS)
