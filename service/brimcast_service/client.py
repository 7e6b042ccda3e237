"""A small client for the REST API.

    with Client("http://127.0.0.1:8000", key=...) as client:
        model = client.create_model({"values": levels, "bounds": [0, 100]})
        client.forecast_model(model.id, horizon=6).forecast.median

Series and specs are dictionaries as in the API, or the library's own objects. Options are the API's field names.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, Generic, Self, TypeVar
from urllib.parse import quote
from uuid import UUID, uuid4

import httpx
from pydantic import BaseModel
from pydantic_core import to_json

from brimcast.models.storage import dump_outline
from brimcast.series import Series
from brimcast.series.restrictions import Restriction
from brimcast.studies.diagnostics.report import Diagnostics
from brimcast.studies.estimates import Estimates
from brimcast.studies.hypotheses import HypothesisTests
from brimcast_service.intake.options import ParsedFile
from brimcast_service.operations.files import FileForecasts
from brimcast_service.schemas.assets import Asset, AssetStatus, SavedAsset
from brimcast_service.schemas.events import Event, Events
from brimcast_service.schemas.forecasts import ForecastResponse
from brimcast_service.schemas.issued import AssetScores, IssuedForecast, Total, WhatIf
from brimcast_service.schemas.jobs import UNFINISHED, Job, Outcome
from brimcast_service.schemas.models import AppendResponse, StoredModel
from brimcast_service.schemas.portfolios import PortfolioMember, PortfolioMembers
from brimcast_service.schemas.readings import ReadingsResponse, StoredReadings
from brimcast_service.schemas.restrictions import RestrictionList, SavedRestriction
from brimcast_service.schemas.series import SeriesInput

__all__ = ["ApiError", "Client", "JobError"]

Answer = TypeVar("Answer", bound=BaseModel)
Fields = Mapping[str, Any] | BaseModel | Series
_RETRIED = (408, 429, 502, 503, 504)
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)


class _Page(BaseModel, Generic[Answer]):
    """A page of any list."""

    items: list[Answer]
    next_cursor: str | None = None
    next_offset: int | None = None


class ApiError(Exception):
    """The service refused a request. `code` is stable, and the message names the cause and the remedy."""

    def __init__(self, status: int, code: str, detail: str) -> None:
        super().__init__(detail)
        self.status = status
        self.code = code
        self.detail = detail


class JobError(Exception):
    """A job failed or was cancelled."""

    def __init__(self, job: Job) -> None:
        super().__init__(job.error.message if job.error else f"The job was {job.status}.")
        self.job = job


def _retry_after(response: httpx.Response, default: float) -> float:
    """The seconds that the service asks its caller to wait."""
    seconds = response.headers.get("retry-after", "")
    return float(seconds) if seconds.isdigit() else default


def _api_error(response: httpx.Response) -> ApiError:
    problem = {}
    # A proxy's error is not one of the service's problems.
    if response.headers.get("content-type") == "application/problem+json":
        problem = response.json()
    return ApiError(
        response.status_code, problem.get("code", "http_error"), problem.get("detail", response.reason_phrase)
    )


def _as_json(value: Any) -> Any:
    """The JSON form of what pydantic cannot write itself: an array or a Series."""
    if not isinstance(value, Series):
        return value.tolist()
    outline = dump_outline(value)
    fields = {name: field for name, field in outline.items() if name in SeriesInput.model_fields and name != "start"}
    columns = {name: value.column(name) for name in value.covariates}
    return fields | {
        "values": value.values,
        # They go in place of a start, which does not tell month ends from the 30th.
        "timestamps": value.labels(0, len(value)),
        "capacity": value.capacity,
        "covariates": {name: column for name, column in columns.items() if name not in value.past_only},
        "past_covariates": {name: column for name, column in columns.items() if name in value.past_only},
    }


def _json_text(value: Any) -> str:
    return to_json(value, fallback=_as_json).decode()


def _flat(window: Mapping[str, Any] | None, aggregate: Mapping[str, Any] | None) -> dict[str, Any]:
    """A window and an aggregate as a query has them."""
    fields = {**(window or {}), **(aggregate or {})}
    return {name: value.isoformat() if isinstance(value, date) else value for name, value in fields.items()}


def _segment(name: str) -> str:
    # A name of dots alone would be taken for a step up the path.
    return quote(name, safe="").replace(".", "%2E")


def _asset_path(key: str) -> str:
    return f"/v1/assets/{_segment(key)}"


def _parse(kind: type[Answer], response: httpx.Response) -> Answer:
    # A later service may add fields.
    return kind.model_validate_json(response.content, extra="ignore")


class Client:
    """Calls the service, and tries again after a lost connection, a 429 or a 503.

    Every POST carries an Idempotency-Key, so a retry is safe.
    """

    def __init__(
        self, url: str = "http://127.0.0.1:8000", *, key: str | None = None, retries: int = 5, timeout: float = 120
    ) -> None:
        self._http = httpx.Client(
            base_url=url, headers={"Authorization": f"Bearer {key}"} if key else {}, timeout=timeout
        )
        self._retries = retries

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def forecast(self, series: Fields, horizon: int | None = None, **options: Any) -> ForecastResponse:
        """Fit a model and forecast from it, over a horizon or a `window`. Nothing is stored."""
        response = self._send("POST", "/v1/forecasts", {"series": series, "horizon": horizon, **options})
        return _parse(ForecastResponse, response)

    def parse_file(self, file: bytes | str | Path, **options: Any) -> ParsedFile:
        """Read a file into series. `file` is its content or its path, and a repeatable option takes a list."""
        return _parse(ParsedFile, self._send_file("/v1/series/parse", file, options))

    def forecast_file(self, file: bytes | str | Path, **options: Any) -> FileForecasts:
        """Read a file as `parse_file` does, and forecast each series in it. Nothing is stored."""
        if not isinstance(options.get("model"), str | None):
            options["model"] = _json_text(options["model"])
        if isinstance(options.get("thresholds"), list | tuple):
            options["thresholds"] = [one if isinstance(one, str) else _json_text(one) for one in options["thresholds"]]
        query = _flat(options.pop("window", None), options.pop("aggregate", None)) | options
        return _parse(FileForecasts, self._send_file("/v1/forecasts/file", file, query))

    def create_model(self, series: Fields, **options: Any) -> StoredModel:
        """Fit a model, and store it with its series."""
        return _parse(StoredModel, self._send("POST", "/v1/models", {"series": series, **options}))

    def model(self, model_id: UUID | str) -> StoredModel:
        """Describe the latest version of a stored model."""
        return _parse(StoredModel, self._send("GET", f"/v1/models/{model_id}"))

    def models(self, name: str | None = None) -> Iterator[StoredModel]:
        """Every stored model, or those with this name, newest first."""
        return self._pages(_Page[StoredModel], "/v1/models", {"name": name} if name else {})

    def delete_model(self, model_id: UUID | str) -> None:
        self._send("DELETE", f"/v1/models/{model_id}")

    def forecast_model(self, model_id: UUID | str, horizon: int | None = None, **options: Any) -> ForecastResponse:
        """Forecast from a stored model, without refitting."""
        response = self._send("POST", f"/v1/models/{model_id}/forecasts", {"horizon": horizon, **options})
        return _parse(ForecastResponse, response)

    def append(self, model_id: UUID | str, values: Sequence[float | None], **options: Any) -> AppendResponse:
        """Add readings to a stored model. The parameters stay, and the forecast origin moves."""
        response = self._send("POST", f"/v1/models/{model_id}/observations", {"values": values, **options})
        return _parse(AppendResponse, response)

    def refit(self, model_id: UUID | str, *, if_version: int | None = None, **options: Any) -> StoredModel:
        """Estimate again on all stored readings, as a new version. `model` gives it another spec.

        With `if_version`, it is refused unless that is still the latest.
        """
        return self._new_version(f"/v1/models/{model_id}/refit", options, if_version)

    def restore(self, model_id: UUID | str, version: int, *, if_version: int | None = None) -> StoredModel:
        """Go back to an earlier version's spec and estimates, as a new version. `if_version` is as for `refit`."""
        return self._new_version(f"/v1/models/{model_id}/restore", {"version": version}, if_version)

    def rename_model(self, model_id: UUID | str, name: str | None) -> StoredModel:
        return _parse(StoredModel, self._send("PATCH", f"/v1/models/{model_id}", {"name": name}))

    def diagnostics(self, model_id: UUID | str) -> Diagnostics:
        """A stored model's fitted values and residuals, with the tests on them."""
        return _parse(Diagnostics, self._send("GET", f"/v1/models/{model_id}/diagnostics"))

    def estimates(self, model_id: UUID | str, level: float = 95) -> Estimates:
        """A stored model's parameters with intervals at a level in percent, and their covariance matrix."""
        return _parse(Estimates, self._send("GET", f"/v1/models/{model_id}/estimates", query={"level": level}))

    def hypothesis_tests(self, model_id: UUID | str, hypothesis: Mapping[str, float]) -> HypothesisTests:
        """The Wald, likelihood ratio and score tests that the named parameters have these values."""
        return _parse(
            HypothesisTests, self._send("POST", f"/v1/models/{model_id}/tests", {"hypothesis": dict(hypothesis)})
        )

    def put_asset(self, key: str, *, if_match: str | None = None, **settings: Any) -> SavedAsset:
        """Make an asset, or replace all its settings. `if_match` is an ETag from `asset_with_etag`."""
        return _parse(SavedAsset, self._send("PUT", _asset_path(key), settings, if_match=if_match))

    def patch_asset(self, key: str, *, if_match: str | None = None, **changes: Any) -> SavedAsset:
        """Change some settings, and keep the others. None returns one to its default."""
        return _parse(SavedAsset, self._send("PATCH", _asset_path(key), changes, if_match=if_match))

    def asset_with_etag(self, key: str) -> tuple[Asset, str]:
        """An asset, and the `if_match` with which a change is refused if its settings have changed since."""
        response = self._send("GET", _asset_path(key))
        return _parse(Asset, response), response.headers["etag"]

    def asset(self, key: str) -> Asset:
        return _parse(Asset, self._send("GET", _asset_path(key)))

    def assets(self, **query: Any) -> Iterator[AssetStatus]:
        """The state of every asset. `tag` and `q` narrow the list, and `sort="risk"` puts the greatest risk first."""
        return self._pages(_Page[AssetStatus], "/v1/assets", query)

    def delete_asset(self, key: str) -> None:
        self._send("DELETE", _asset_path(key))

    def put_restriction(
        self, key: str, restriction_id: str, start: str | date, end: str | date | None = None, **fields: Any
    ) -> SavedRestriction:
        """Record `available`, a `limit` or `exclude=True` from one time to another, or replace the one with this id."""
        path = f"{_asset_path(key)}/restrictions/{_segment(restriction_id)}"
        return _parse(SavedRestriction, self._send("PUT", path, {"from": start, "to": end, **fields}))

    def restrictions(self, key: str) -> list[Restriction]:
        return _parse(RestrictionList, self._send("GET", f"{_asset_path(key)}/restrictions")).items

    def delete_restriction(self, key: str, restriction_id: str) -> None:
        self._send("DELETE", f"{_asset_path(key)}/restrictions/{_segment(restriction_id)}")

    def send_readings(
        self,
        readings: Iterable[Mapping[str, Any]],
        *,
        correction: bool = False,
        wait: bool = False,
        dry_run: bool = False,
    ) -> ReadingsResponse:
        """Store readings for any number of assets. With `wait`, it returns once they are refreshed."""
        body = {"readings": list(readings), "correction": correction}
        response = self._send("POST", "/v1/readings", body, {"dry_run": True} if dry_run else None)
        return self._stored(response, wait)

    def send_file(self, file: bytes | str | Path, *, wait: bool = False, **options: Any) -> ReadingsResponse:
        """The same from a file, given as for `parse_file`."""
        return self._stored(self._send_file("/v1/readings/file", file, options), wait)

    def readings(self, key: str, start: str | None = None, end: str | None = None) -> StoredReadings:
        """An asset's rows from one time to another, both included."""
        return _parse(
            StoredReadings, self._send("GET", f"{_asset_path(key)}/readings", query={"from": start, "to": end})
        )

    def latest_forecast(
        self, key: str, *, window: Mapping[str, Any] | None = None, aggregate: Mapping[str, Any] | None = None
    ) -> IssuedForecast:
        """An asset's forecast, or its figures for a window or an aggregate."""
        return _parse(IssuedForecast, self._send("GET", f"{_asset_path(key)}/forecast", query=_flat(window, aggregate)))

    def what_if(self, key: str, **options: Any) -> WhatIf:
        """An asset's forecast with `extra_inflow`, other `future_covariates` or other options. Nothing is issued."""
        return _parse(WhatIf, self._send("POST", f"{_asset_path(key)}/what-if", options))

    def issued_forecasts(self, key: str) -> Iterator[IssuedForecast]:
        """Every forecast of an asset as it was issued, newest first."""
        return self._pages(_Page[IssuedForecast], f"{_asset_path(key)}/forecasts", {})

    def members(self, key: str) -> list[PortfolioMember]:
        """A portfolio's members, with what each brings to its expected change and to its risk."""
        return _parse(PortfolioMembers, self._send("GET", f"{_asset_path(key)}/members")).items

    def scores(self, key: str) -> AssetScores:
        """How an asset's issued forecasts fared at each step ahead."""
        return _parse(AssetScores, self._send("GET", f"{_asset_path(key)}/scores"))

    def total(self, **request: Any) -> Total:
        """Forecast the sum of some `assets`, or of those with a `tag`, each times any `weights`."""
        return _parse(Total, self._send("POST", "/v1/totals", request))

    def events(self, after: int = 0, **query: Any) -> Iterator[Event]:
        """The events after this id that there are so far, oldest first. `type` and `asset` narrow them."""
        while True:
            page = _parse(Events, self._send("GET", "/v1/events", query=query | {"after": after}))
            if not page.items:
                return
            yield from page.items
            after = page.next_after

    def submit(self, kind: str, **request: Any) -> Job:
        """Start a job, and return at once. `wait` gives its result."""
        return _parse(Job, self._send("POST", "/v1/jobs", {"kind": kind, **request}))

    def wait(
        self, job_id: UUID | str, *, timeout: float | None = None, progress: Callable[[int, int], None] | None = None
    ) -> Job:
        """Poll until the job succeeds. Raises JobError if it does not, and TimeoutError if time runs out first."""
        started = time.monotonic()
        while True:
            response = self._send("GET", f"/v1/jobs/{job_id}")
            job = _parse(Job, response)
            if progress:
                progress(job.progress.done, job.progress.total)
            if job.status == "succeeded":
                return job
            if job.status not in UNFINISHED:
                raise JobError(job)
            if timeout is not None and time.monotonic() - started >= timeout:
                raise TimeoutError(
                    f"The job {job_id} is still {job.status} after {timeout:g} s. It goes on; wait again, or cancel it."
                )
            time.sleep(_retry_after(response, default=1.0))

    def cancel(self, job_id: UUID | str) -> Job:
        """End a job, so that no further part of it starts."""
        return _parse(Job, self._send("POST", f"/v1/jobs/{job_id}/cancel"))

    def outcomes(self, job_id: UUID | str) -> Iterator[Outcome]:
        """Every series of a job on a fleet."""
        return self._pages(_Page[Outcome], f"/v1/jobs/{job_id}/outcomes", {})

    def _pages(self, kind: type[_Page[Answer]], path: str, query: dict[str, Any]) -> Iterator[Answer]:
        place: dict[str, Any] = {}
        while True:
            page = _parse(kind, self._send("GET", path, query=query | place))
            yield from page.items
            if page.next_cursor is not None:
                place = {"cursor": page.next_cursor}
            elif page.next_offset is not None:
                # A service of release 0.1.0 has no cursors.
                place = {"offset": page.next_offset}
            else:
                return

    def _new_version(self, path: str, body: dict[str, Any], if_version: int | None) -> StoredModel:
        etag = None if if_version is None else f'"{if_version}"'
        return _parse(StoredModel, self._send("POST", path, body, if_match=etag))

    def _stored(self, response: httpx.Response, wait: bool) -> ReadingsResponse:
        stored = _parse(ReadingsResponse, response)
        if wait and stored.job_id is not None:
            self.wait(stored.job_id)
        return stored

    def _send_file(self, path: str, file: bytes | str | Path, options: dict[str, Any]) -> httpx.Response:
        content = file if isinstance(file, bytes) else Path(file).read_bytes()
        return self._send("POST", path, content, options)

    def _send(
        self, method: str, path: str, body: Any = None, query: dict[str, Any] | None = None, if_match: str | None = None
    ) -> httpx.Response:
        """A body of bytes is sent as it is, and any other as JSON."""
        content = None
        media_type = "application/json"
        if isinstance(body, bytes):
            content, media_type = body, "application/octet-stream"
        elif body is not None:
            # NaN becomes the null that marks a gap.
            content = to_json(body, inf_nan_mode="null", fallback=_as_json)
        headers = {} if method in ("GET", "DELETE") else {"Content-Type": media_type}
        if method == "POST":
            headers["Idempotency-Key"] = str(uuid4())
        if if_match is not None:
            headers["If-Match"] = if_match
        given = {name: value for name, value in (query or {}).items() if value is not None}
        request = self._http.build_request(method, path, content=content, params=given, headers=headers)
        response, may_have_run = self._send_with_retries(request)
        # The attempt whose answer was lost has then deleted it.
        is_deleted_already = method == "DELETE" and may_have_run and response.status_code == 404
        if not response.is_success and not is_deleted_already:
            raise _api_error(response)
        return response

    def _send_with_retries(self, request: httpx.Request) -> tuple[httpx.Response, bool]:
        """The last answer, and whether an attempt before it may have taken effect."""
        may_have_run = False
        for attempt in range(self._retries):
            backoff = 0.5 * 2**attempt
            try:
                response = self._http.send(request)
            except httpx.TransportError as error:
                may_have_run |= not isinstance(error, _NEVER_SENT)
                time.sleep(backoff)
                continue
            if response.status_code not in _RETRIED:
                return response, may_have_run
            may_have_run |= response.status_code != 429
            time.sleep(_retry_after(response, default=backoff))
        # Whatever the last attempt gives goes to the caller.
        return self._http.send(request), may_have_run
