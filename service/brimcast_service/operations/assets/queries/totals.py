"""The forecast of a sum of assets, on request: a total, or a portfolio's windows and what-ifs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from sqlalchemy import Connection

from brimcast.errors import InputError
from brimcast.forecasting import Forecast
from brimcast.forecasting.aggregating import selected
from brimcast.forecasting.units import unit_of
from brimcast.series.restrictions import Restriction
from brimcast_service import limits
from brimcast_service.errors import NotFoundError, WrongStateError
from brimcast_service.operations.assets.issuing.sums import sum_of
from brimcast_service.operations.assets.portfolios.checks import check_group, unit_of_sum, weight_warnings
from brimcast_service.operations.assets.portfolios.frames import NOT_READY, Frame, frame_of
from brimcast_service.operations.assets.portfolios.groups import Group, group_of
from brimcast_service.operations.assets.portfolios.sizes import plan_sum
from brimcast_service.operations.assets.units import unit_warnings
from brimcast_service.operations.forecasts import summarise_paths
from brimcast_service.schemas.assets import Members
from brimcast_service.schemas.forecasts import ForecastOptions, PathOptions
from brimcast_service.schemas.issued import Total, TotalRequest
from brimcast_service.settings import Settings
from brimcast_service.store.backend import Backend

_STEPS_PLOTTED = 400


class TotalResult(NamedTuple):
    total: Total
    forecast: Forecast
    # Of the readings.
    unit: str | None


@contextmanager
def as_state_of_assets() -> Iterator[None]:
    """What is wrong with the members, and not with the request, has a status of its own."""
    try:
        yield
    except InputError as error:
        if error.code in (NOT_READY, "member_failed"):
            raise WrongStateError("asset_not_ready", error.message) from None
        if error.code == "member_missing":
            raise NotFoundError("asset_not_found", error.message) from None
        raise


def draw_sum(
    settings: Settings,
    connection: Connection,
    group: Group,
    frame: Frame,
    options: ForecastOptions,
    restrictions: tuple[Restriction, ...] = (),
    readings_wanted: int = 0,
) -> Forecast:
    """For the options' window and aggregate, unless that is too much work for the caller to wait for."""
    plan = plan_sum(settings, group, frame, options)
    limits.enforce(settings, "max_request_seconds", plan.seconds, "The estimated work in seconds", "/assets")
    selection = options.select_steps(frame.steps)
    total = sum_of(
        connection,
        group,
        frame,
        options,
        plan.paths,
        readings_wanted,
        restrictions,
        counted_steps=selection.readings_counted,
    )
    return selected(total.forecast, selection)


def forecast_total(backend: Backend, request: TotalRequest, with_history: bool = False) -> TotalResult:
    """Forecast each asset from its stored model, and add up whole paths that are coupled as their past errors were."""
    settings = backend.settings
    limits.enforce(settings, "max_fleet_size", len(request.assets or []), "The number of assets", "/assets")
    chosen = Members(**{name: getattr(request, name) for name in Members.model_fields})
    with backend.database.snapshot() as connection, as_state_of_assets():
        group = group_of(connection, chosen, (), settings.max_fleet_size)
        if not group.members:
            raise NotFoundError("asset_not_found", f"No asset has the tag {request.tag!r}. GET /v1/assets lists them.")
        check_group(group)
        frame = frame_of(group)
        horizon = request.horizon or min(member.asset.settings.horizon for member in group.members)
        asked = {name: getattr(request, name) for name in PathOptions.model_fields}
        options = ForecastOptions(horizon=horizon, **asked).reaching(frame.steps)
        forecast = draw_sum(settings, connection, group, frame, options, readings_wanted=_STEPS_PLOTTED * with_history)
    report, warnings = summarise_paths(forecast, options)
    unit = unit_of_sum(group)
    total = Total(
        assets=list(dict.fromkeys(request.assets or (member.asset.key for member in group.members))),
        unit=unit_of(options.aggregate, unit),
        origin=frame.origin.label(0),
        forecast=report,
        warnings=weight_warnings(group, unit) + unit_warnings(unit, options) + warnings,
        seed=request.seed,
    )
    return TotalResult(total, forecast, unit)
