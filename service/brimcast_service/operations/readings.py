"""Stored readings as an answer, for assets and models alike."""

from brimcast.arrays import to_nullable
from brimcast.series import Series
from brimcast_service import limits
from brimcast_service.schemas.readings import StoredReadings
from brimcast_service.settings import Settings


def check_answer_size(settings: Settings, steps: int, covariates: int) -> None:
    limits.enforce(
        settings, "max_response_values", steps * (2 + covariates), "With no narrower range, the count of values"
    )


def stored_readings(settings: Settings, rows: Series, first: int, stop: int) -> StoredReadings:
    """The steps from `first` up to `stop`, unless they are too many for one answer."""
    check_answer_size(settings, stop - first, len(rows.covariates))
    columns = {name: rows.column(name, first, stop) for name in rows.covariates}
    return StoredReadings(
        timestamps=rows.labels(first, stop),
        values=to_nullable(rows.values[first:stop]),
        covariates={name: column for name, column in columns.items() if name not in rows.past_only},
        past_covariates={name: column for name, column in columns.items() if name in rows.past_only},
        capacity=None if rows.capacity is None else to_nullable(rows.capacity[first:stop]),
    )
