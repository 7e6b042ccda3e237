"""Refusing work that is too large, before any of it is done."""

from brimcast.errors import InputError
from brimcast.models.spec import Spec, lag_list
from brimcast.series import Series
from brimcast_service.settings import Settings, variable

# The kernels' tables hold this many numbers a step, besides two for each coefficient.
_TABLE_ROWS = 30


def enforce(settings: Settings, limit: str, amount: float, what: str, pointer: str = "") -> None:
    if amount > (most := getattr(settings, limit)):
        raise InputError(
            "limit_exceeded",
            f"{what} is {amount:,.0f}, and the limit is {most:,.0f}. Ask for less, or raise {variable(limit)}.",
            pointer,
        )


def check_series(settings: Settings, series: Series) -> None:
    enforce(settings, "max_series_length", len(series), "The length of the series, gaps included,", "/series/values")
    enforce(settings, "max_covariates", len(series.covariates), "The number of covariates", "/series/covariates")


def check_spec(settings: Settings, spec: Spec, length: int = 0, covariates: int = 0) -> None:
    for field in ("ar", "ma", "lags"):
        enforce(settings, "max_order", len(lag_list(getattr(spec, field, 0))), f"The order {field}", f"/model/{field}")
    columns = spec.size + covariates * (1 + getattr(spec, "covariate_lags", 0))
    enforce(
        settings,
        "max_design_cells",
        length * (_TABLE_ROWS + 2 * columns) // 2,
        "The size of the fit, in steps × columns,",
        "/model",
    )


def check_paths(settings: Settings, steps: int, paths: int, returned_values: int) -> None:
    enforce(settings, "max_path_values", steps * paths, "Steps × paths", "/horizon")
    enforce(settings, "max_response_values", returned_values, "The count of numbers in the answer", "/horizon")


def check_request_time(settings: Settings, seconds: float, job_kind: str) -> None:
    if seconds > settings.max_request_seconds:
        raise InputError(
            "use_a_job",
            f"This is about {seconds:,.0f} s of work, and a request may take"
            f" {settings.max_request_seconds:g} "
            f'({variable("max_request_seconds")}). Send it to POST /v1/jobs with "kind": "{job_kind}".',
        )
