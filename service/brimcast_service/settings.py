"""Settings, read from BRIMCAST_* environment variables."""

import re
from typing import Annotated, Literal

from platformdirs import user_data_path
from pydantic import AfterValidator, Field, PositiveFloat, PositiveInt, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

MEBIBYTE = 1024 * 1024
# A proxy may pass the prefix on or strip it, and under one of these the service could not tell which.
_OWN_PATHS = ("v1", "console", "docs", "healthz", "readyz", "metrics", "openapi.json")


def _default_database() -> SecretStr:
    return SecretStr(f"sqlite:///{user_data_path('brimcast') / 'brimcast.db'}")


def _read_root_path(text: str) -> str:
    """With a slash at its start and none at its end, or empty."""
    segments = [segment for segment in text.split("/") if segment]
    if not all(re.fullmatch(r"[\w.~-]*[\w~-][\w.~-]*", segment, re.ASCII) for segment in segments):
        raise ValueError("Write a path of letters, digits and - . _ ~, such as /brimcast")
    if segments and segments[0] in _OWN_PATHS and (len(segments) == 1 or segments[0] != "v1"):
        raise ValueError(f"The service has a /{segments[0]} of its own. Choose another prefix")
    return "".join(f"/{segment}" for segment in segments)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="BRIMCAST_", env_ignore_empty=True, frozen=True)

    # These hold passwords, which must reach no log.
    database_url: SecretStr = Field(default_factory=_default_database)
    broker_url: SecretStr | None = None
    allow_anonymous: bool = False
    root_path: Annotated[str, AfterValidator(_read_root_path)] = ""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    processes: PositiveInt | None = None
    request_memory_bytes: PositiveInt = 256 * MEBIBYTE
    job_threads: PositiveInt | None = None
    lease_seconds: PositiveFloat = 15
    max_attempts: PositiveInt = 4
    job_retention_hours: PositiveFloat = 24 * 30
    idempotency_retention_hours: PositiveFloat = 48
    event_retention_days: PositiveFloat = 90
    # None keeps them all.
    forecast_retention_days: PositiveFloat | None = None
    forecast_thinning_days: PositiveFloat | None = None
    version_retention_days: PositiveFloat | None = None

    # The address may hold a token.
    webhook_url: SecretStr | None = None
    webhook_secret: SecretStr | None = None
    webhook_events: str | None = None
    webhook_timeout_seconds: PositiveFloat = 10

    max_body_bytes: PositiveInt = 128 * MEBIBYTE
    max_json_depth: PositiveInt = 32
    max_json_values: PositiveInt = 8_000_000
    max_series_length: PositiveInt = 2_000_000
    max_covariates: PositiveInt = 200
    max_order: PositiveInt = 100
    max_design_cells: PositiveInt = 100_000_000
    max_horizon: PositiveInt = 20_000
    max_path_values: PositiveInt = 20_000_000
    max_response_values: PositiveInt = 5_000_000
    max_replications: PositiveInt = 1_000_000
    max_fleet_size: PositiveInt = 20_000
    max_request_seconds: PositiveFloat = 30
    max_job_seconds: PositiveFloat = 6 * 3600
    max_queued_jobs: PositiveInt = 1000
    max_batch_entries: PositiveInt = 20_000
    max_batch_readings: PositiveInt = 4_000_000
    max_tags: PositiveInt = 50
    max_alerts: PositiveInt = 20
    max_restrictions: PositiveInt = 5000

    max_file_bytes: PositiveInt = 64 * MEBIBYTE
    max_unpacked_bytes: PositiveInt = 256 * MEBIBYTE
    max_file_rows: PositiveInt = 2_000_000
    max_file_columns: PositiveInt = 2000
    max_file_cells: PositiveInt = 10_000_000


def variable(setting: str) -> str:
    """The name of the environment variable that holds a setting."""
    return f"BRIMCAST_{setting.upper()}"
