"""Giving each column its role: the time, the id, the readings, the capacity or a covariate."""

from collections.abc import Sequence
from dataclasses import dataclass

from brimcast.errors import InputError, Notice
from brimcast_service.intake import columns
from brimcast_service.intake.grid import as_text
from brimcast_service.intake.options import ALL_COLUMNS, NO_COLUMN, FileOptions
from brimcast_service.intake.table import Column, Table
from brimcast_service.intake.time.detection import find_time_columns
from brimcast_service.intake.time.marks import is_flag_column
from brimcast_service.intake.time.reading import Times, read_times
from brimcast_service.intake.time.stated_zones import is_zone_column


@dataclass
class Roles:
    """The columns that the series are made from, and the times, which had to be read to choose them."""

    time_columns: list[Column]
    value_columns: list[Column]
    id_column: Column | None
    capacity_column: Column | None
    covariate_columns: list[Column]
    past_covariate_columns: list[Column]
    # None in a file without dates.
    times: Times | None
    notices: list[Notice]


def requested_names(options: FileOptions) -> list[str]:
    """Every column that the options name."""
    covariates = [*options.covariate_column, *options.past_covariate_column]
    return _real_names(
        [*options.value_column, options.id_column, options.capacity_column, *options.time_column, *covariates]
    )


def _real_names(given: Sequence[str | None]) -> list[str]:
    """The names of columns among an option's values, which may also be empty, * or none."""
    return [name for name in given if name and name not in (ALL_COLUMNS, NO_COLUMN)]


def _named_columns(table: Table, given: Sequence[str | None], option: str) -> list[Column]:
    """The columns that an option's values name, each once."""
    found = [columns.named_column(table, name, option) for name in _real_names(given)]
    return list(dict.fromkeys(found))


def assign_roles(table: Table, options: FileOptions, is_delivery: bool = False) -> Roles:
    """Take the columns that the options name, and detect the rest."""
    values = _named_columns(table, options.value_column, "value_column")
    ids = _named_columns(table, [options.id_column], "id_column")
    capacities = _named_columns(table, [options.capacity_column], "capacity_column")
    covariates = _named_columns(table, options.covariate_column, "covariate_column")
    past_covariates = _named_columns(table, options.past_covariate_column, "past_covariate_column")
    _refuse_two_roles(values, ids, covariates, past_covariates)
    taken = values + ids + capacities + covariates + past_covariates
    if options.time_column:
        time_columns = _named_columns(table, options.time_column, "time_column")
    else:
        time_columns = find_time_columns(table, taken, options)
    unused = [column for column in table.columns if column not in taken and column not in time_columns]

    notices = []
    times = None
    if time_columns:
        times = read_times(table, time_columns, options)
        notices += times.notices
    else:
        _check_that_no_time_is_needed(table, unused, options)
        message = "No dates were read, so the rows were taken as equal steps, oldest first."
        notices.append(Notice(code="no_dates", message=message))

    id_column = ids[0] if ids else None
    if not options.id_column:
        # Flags and zones tell apart the rows of a repeated hour, which are one series.
        candidates = [column for column in unused if not is_flag_column(column) and not is_zone_column(column)]
        find = columns.find_key_column if is_delivery else columns.find_id_column
        id_column = find(candidates, times.moments if times else None)
    unused = [column for column in unused if column is not id_column and not is_flag_column(column)]

    if ALL_COLUMNS in options.value_column:
        values += columns.reading_columns(unused)
    if is_delivery and not values:
        values = columns.find_blank_readings(unused, bool(covariates or past_covariates), len(table.lines))
    if not values:
        values, value_notices = columns.find_value_columns(unused, has_id_column=id_column is not None)
        notices += value_notices
    unused = [column for column in unused if column not in values]

    if ALL_COLUMNS in options.covariate_column:
        covariates += _other_numbers(unused, "covariate_column")
        unused = [column for column in unused if column not in covariates]
    if ALL_COLUMNS in options.past_covariate_column:
        past_covariates += _other_numbers(unused, "past_covariate_column")
    return Roles(
        time_columns=time_columns,
        value_columns=values,
        id_column=id_column,
        capacity_column=capacities[0] if capacities else None,
        covariate_columns=covariates,
        past_covariate_columns=past_covariates,
        times=times,
        notices=notices,
    )


def _refuse_two_roles(
    values: list[Column], ids: list[Column], covariates: list[Column], past_covariates: list[Column]
) -> None:
    """Raise if a covariate is also the readings, the id or a covariate of the other kind."""
    option_of = dict.fromkeys(values, "value_column") | dict.fromkeys(ids, "id_column")
    for option, named in (("covariate_column", covariates), ("past_covariate_column", past_covariates)):
        for column in named:
            if column in option_of:
                raise InputError(
                    "covariate_mismatch",
                    f"The column {column.name!r} is named in both {option_of[column]}= and {option}=. Keep it in one.",
                )
            option_of[column] = option


def _other_numbers(unused: list[Column], option: str) -> list[Column]:
    """The columns that * stands for in an option for covariates."""
    found = columns.reading_columns(unused)
    if not found:
        raise InputError("no_data", f"No column of numbers is left for {option}=*. Name the covariates one by one.")
    return found


def _check_that_no_time_is_needed(table: Table, unused: list[Column], options: FileOptions) -> None:
    """Raise if a file in which no time was found seems to have one, or is to be resampled."""
    if len(table.columns) > 1 and not options.time_column:
        # Unread dates could run newest first, which would turn the series round unnoticed.
        for column in unused:
            if _is_text_with_digits(column):
                # Called for its error, which names the first cell that is not a date.
                read_times(table, [column], options)
        columns.refuse_unread_time(unused)
    if options.resample:
        raise InputError("time_column_needed", "The file has no dates to resample by. Name them with time_column=NAME.")


def _is_text_with_digits(column: Column) -> bool:
    """True for text whose cells mostly differ and hold digits, as dates in an unknown form would."""
    if column.kind != "text":
        return False
    with_digits = sum(any(map(str.isdigit, as_text(cell))) for cell in set(column.sample))
    return with_digits > len(column.sample) / 2
