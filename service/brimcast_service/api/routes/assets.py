"""Assets, with their readings, forecasts and scores."""

from typing import Annotated, Any
from urllib.parse import unquote
from uuid import UUID

from fastapi import Body, Header, Path, Query, Response
from pydantic import BeforeValidator

from brimcast.schema import Name, Text
from brimcast_service.api import examples
from brimcast_service.api.dependencies import Backend, Cursor, IfMatch, Limit, Sweeper
from brimcast_service.api.formats import ForecastFormat, TableFormat, also_as, as_csv, as_image, as_json, tagged
from brimcast_service.api.problems import documented
from brimcast_service.api.routing import STORES_NOTHING, guarded_router
from brimcast_service.operations import plots
from brimcast_service.operations.assets.queries import fleet, members, records, redrawing, scores
from brimcast_service.operations.assets.register import removal
from brimcast_service.operations.assets.register import settings as register
from brimcast_service.schemas.assets import Asset, AssetSettings, SavedAsset
from brimcast_service.schemas.csv_output import forecast_rows, in_unit, member_rows, status_rows
from brimcast_service.schemas.forecasts import Count
from brimcast_service.schemas.issued import AssetScores, IssuedForecast, WhatIf, WhatIfRequest
from brimcast_service.schemas.overview import ListedAsset, UsualRange
from brimcast_service.schemas.pages import CursorPage
from brimcast_service.schemas.portfolios import PortfolioMembers
from brimcast_service.schemas.readings import StoredReadings
from brimcast_service.schemas.series import Timestamp
from brimcast_service.schemas.windows import WindowQuery
from brimcast_service.store.statuses import Choice, Condition, Order

router = guarded_router("/assets", "assets")

# The middleware leaves a key's / and % encoded until the route is found.
Key = Annotated[Name, BeforeValidator(unquote), Path(description="Any text, percent-encoded: brazil%2FSE.")]
_ORDERS = "By risk, the greatest comes first. `worst` puts raised alerts, and then failed or stale assets, before that."
_REDRAWN = also_as("csv", "svg", "png") | documented(409)


class IssuedQuery(WindowQuery):
    format: ForecastFormat = "json"


@router.get("", response_model=CursorPage[ListedAsset], responses=also_as("csv"))
def list_assets(
    backend: Backend,
    sort: Annotated[Order, Query(description=_ORDERS)] = "key",
    tag: Annotated[list[Name], Query(max_length=50, description="Repeat it for assets that have them all.")] = [],  # noqa: B006
    q: Annotated[Text | None, Query(description="Text in the key or the name, in any case.")] = None,
    only: Condition | None = None,
    trend: Annotated[bool, Query(description="Add recent readings and the forecast, for a small chart.")] = False,
    cursor: Cursor = None,
    limit: Limit = 100,
    format: TableFormat = "json",
) -> Response:
    """The state of each asset. As CSV, all that match come at once."""
    choice = Choice(tag, q, only)
    if format == "csv":
        return as_csv(status_rows(fleet.every_status(backend, choice, sort)), "assets")
    return as_json(fleet.page(backend, choice, sort, cursor, limit, trend))


@router.put("/{key}", response_model=SavedAsset, responses={201: {"model": SavedAsset}, **documented(412)})
def put_asset(
    key: Key,
    backend: Backend,
    sweeper: Sweeper,
    if_match: IfMatch,
    settings: Annotated[AssetSettings, Body(openapi_examples=examples.ASSETS)] = AssetSettings(),  # noqa: B008
    if_none_match: Annotated[str | None, Header(description="With *, an asset that exists is kept: 412.")] = None,
) -> Response:
    """Make an asset, or replace its settings. A change starts a refresh."""
    saved = register.put(backend, key, settings, if_match, must_be_new=if_none_match == "*")
    sweeper.nudge()
    return as_json(saved.asset, headers=tagged(saved.etag), status=201 if saved.is_new else 200)


@router.patch("/{key}", response_model=SavedAsset, responses=documented(412))
def patch_asset(
    key: Key,
    changes: Annotated[dict[str, Any], Body(examples=[{"horizon": 6, "name": None}])],
    backend: Backend,
    sweeper: Sweeper,
    if_match: IfMatch,
) -> Response:
    """Change some settings by a JSON merge patch, in which null returns one to its default."""
    saved = register.patch(backend, key, changes, if_match)
    sweeper.nudge()
    return as_json(saved.asset, headers=tagged(saved.etag))


@router.get("/{key}", response_model=Asset)
def read_asset(key: Key, backend: Backend) -> Response:
    """The settings and the state. The ETag is of the settings alone."""
    asset, etag = register.read(backend, key)
    return as_json(asset, headers=tagged(etag))


@router.delete("/{key}", status_code=204)
def delete_asset(key: Key, backend: Backend) -> None:
    """Delete an asset with its readings, its model and its forecasts."""
    removal.delete(backend, key)


@router.get("/{key}/readings", response_model=StoredReadings)
def read_readings(
    key: Key,
    backend: Backend,
    start: Annotated[Timestamp | None, Query(alias="from")] = None,
    end: Annotated[Timestamp | None, Query(alias="to", description="Included. A date includes its whole day.")] = None,
    last: Annotated[
        Count | None, Query(description="Begin at most so many steps before the last reading's end.")
    ] = None,
) -> Response:
    return as_json(records.readings(backend, key, start, end, last))


@router.get("/{key}/members", response_model=PortfolioMembers, responses=also_as("csv") | documented(409))
def list_members(key: Key, backend: Backend, format: TableFormat = "json") -> Response:
    """A portfolio's members, with what each brings to its expected change and to its risk."""
    found = members.members(backend, key)
    return as_csv(member_rows(found.items), "members") if format == "csv" else as_json(found)


@router.get("/{key}/usual", response_model=UsualRange)
def read_usual_range(
    key: Key, backend: Backend, last: Annotated[int, Query(ge=0, le=10_000, description="Steps with readings.")] = 100
) -> Response:
    """What the asset usually reads at this time of year, over its last steps and its horizon."""
    return as_json(fleet.usual(backend, key, last))


@router.post("/{key}/what-if", response_model=WhatIf, responses=_REDRAWN, openapi_extra=STORES_NOTHING)
def forecast_what_if(key: Key, request: WhatIfRequest, backend: Backend, format: ForecastFormat = "json") -> Response:
    """The asset's forecast with extra inflow, other covariates or other options, from the same random draws."""
    return _as_issued(backend, key, redrawing.what_if(backend, key, request), format)


@router.get("/{key}/forecast", response_model=IssuedForecast, responses=_REDRAWN)
def read_latest_forecast(key: Key, backend: Backend, query: Annotated[IssuedQuery, Query()]) -> Response:
    """A window may reach past the asset's horizon."""
    return _as_issued(backend, key, redrawing.latest(backend, key, query.as_options()), query.format)


@router.get("/{key}/forecasts", response_model=CursorPage[IssuedForecast])
def list_issued_forecasts(key: Key, backend: Backend, cursor: Cursor = None, limit: Limit = 50) -> Response:
    """Every forecast as it was issued, newest first."""
    return as_json(records.forecasts(backend, key, cursor, limit))


@router.get("/{key}/forecasts/{forecast_id}", response_model=IssuedForecast, responses=also_as("csv", "svg", "png"))
def read_issued_forecast(
    key: Key, forecast_id: UUID, backend: Backend, query: Annotated[IssuedQuery, Query()]
) -> Response:
    """The archive keeps no paths, so it takes a window but no aggregate."""
    asked = query.as_options()
    issued = records.in_window(backend, key, records.forecast(backend, key, forecast_id), asked)
    return _as_issued(backend, key, issued, query.format)


@router.get("/{key}/scores", response_model=AssetScores, responses=also_as("csv"))
def read_scores(key: Key, backend: Backend, format: TableFormat = "json") -> Response:
    """How the issued forecasts fared at each step ahead, beside the naive forecast."""
    result = scores.score(backend, key)
    if format == "csv":
        return as_csv(in_unit((step.model_dump() for step in result.steps), records.unit(backend, key)), "scores")
    return as_json(result)


def _as_issued(backend: Backend, key: str, issued: IssuedForecast | WhatIf, answer_format: ForecastFormat) -> Response:
    if answer_format == "json":
        return as_json(issued)
    if answer_format == "csv":
        return as_csv(in_unit(forecast_rows(issued.forecast), issued.unit), "forecast")
    return as_image(plots.issued_fan_chart(backend, key, issued, answer_format), answer_format)
