"""From one series' rows, oldest first, to a row for each step."""

from typing import NamedTuple

from brimcast.errors import InputError, Notice
from brimcast.series.time.frequency import Frequency
from brimcast.series.time.inference import place
from brimcast.series.time.rounding import rounding_warnings, to_minutes
from brimcast_service.intake.options import FileOptions
from brimcast_service.intake.time import off_step, spacing
from brimcast_service.intake.time.duplicates import merge_duplicates
from brimcast_service.intake.time.reading import Times
from brimcast_service.intake.time.resampling import requested_resampling, resample
from brimcast_service.intake.time.rows import Rows

# The refusals that rows between the steps can cause.
_UNEVEN = ("irregular_timestamps", "duplicate_timestamps", "sparse_timestamps", "frequency_changes")


class Steps(NamedTuple):
    """Rows that lie on regular steps, perhaps with gaps, and the frequency and the zone to give their series."""

    rows: Rows
    frequency: str | None
    timezone: str | None
    notices: list[Notice]


def regularise(name: str, rows: Rows, times: Times, options: FileOptions) -> Steps:
    """The rows, with their times rounded, merged and resampled as the options ask."""
    resampling = requested_resampling(options)
    if resampling is None:
        return _on_own_steps(name, rows, times, options)

    rows, notices = merge_duplicates(name, rows, options, times.are_local)
    rows, notice = resample(rows, resampling, times.are_ends)
    timezone = None if resampling.is_by_date else options.timezone
    return Steps(rows, str(resampling.step), timezone, [*notices, notice])


def _on_own_steps(name: str, rows: Rows, times: Times, options: FileOptions) -> Steps:
    """The steps that the readings keep to, with every row if that can be."""
    try:
        steps = _with_every_row(name, rows, times, options)
    except InputError as error:
        fewer = _without_off_step_rows(name, rows, times, options) if error.code in _UNEVEN else None
        if fewer is None:
            raise
        return fewer
    # Events that happen to fall on the half hour would turn hourly readings into half-hourly ones with gaps.
    if not options.frequency and off_step.has_events_on_finer_steps(steps.rows):
        return _without_off_step_rows(name, rows, times, options) or steps
    return steps


def _with_every_row(name: str, rows: Rows, times: Times, options: FileOptions) -> Steps:
    """The steps, if every row lies on one or near it. Raises otherwise."""
    notices: list[Notice] = []
    frequency = Frequency.parse(options.frequency) if options.frequency else None
    if frequency:
        moments, notices = spacing.snap(name, rows.moments, frequency)
    else:
        moments = to_minutes(rows.moments, None, "")
        notices = rounding_warnings(rows.moments, moments)
    rows = rows.at_times(moments)
    rows, merge_notices = merge_duplicates(name, rows, options, times.are_local)
    if frequency is None:
        spacing.refuse_changing_frequency(name, rows.moments)
    if len(rows) > 1:
        try:
            place(rows.moments, frequency)
        except InputError as error:
            if error.code in ("irregular_timestamps", "duplicate_timestamps"):
                raise spacing.irregular_times_error(name, rows.moments, error) from None
            raise InputError(error.code, f"{name}: {error.message}") from None
    return Steps(rows, options.frequency, options.timezone, notices + merge_notices)


def _without_off_step_rows(name: str, rows: Rows, times: Times, options: FileOptions) -> Steps | None:
    """The steps without event rows, and if `frequency` is set, without extra readings. None if that is no help."""
    found = off_step.find_off_step(rows, Frequency.parse(options.frequency) if options.frequency else None)
    if found is None:
        return None
    frequency, events, extras = found
    if extras.any() and not options.frequency:
        if spacing.fits(rows.where(~events & ~extras).merged("first").moments, frequency):
            # A frequency that changes has a better remedy, which keeps every reading.
            spacing.refuse_changing_frequency(name, rows.where(~events).merged("first").moments)
            raise off_step.extras_error(name, rows.where(extras), frequency) from None
        extras[:] = False
    if not (events | extras).any():
        return None

    notices = []
    if events.any():
        notices.append(off_step.warn_of_events(name, rows.where(events)))
    if extras.any():
        notices.append(off_step.warn_of_extras(name, rows.where(extras), frequency))
    steps = _with_every_row(name, rows.where(~events & ~extras), times, options)
    return steps._replace(notices=notices + steps.notices)
