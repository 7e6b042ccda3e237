"""Questions that need an asset's paths: windows, aggregates and what-ifs.

The archive keeps no paths, so they are drawn again. The seed makes them those of its latest forecast.
"""

from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import Connection

from brimcast.arrays import Document
from brimcast.errors import InputError, Notice, distinct, some_of
from brimcast.forecasting import Forecast, ForecastReport
from brimcast.forecasting.aggregating import selected
from brimcast.forecasting.curves import Curve
from brimcast.forecasting.units import unit_of
from brimcast.series import Series
from brimcast_service.errors import WrongStateError
from brimcast_service.operations import admission
from brimcast_service.operations.assets import history
from brimcast_service.operations.assets.history import AssetModel
from brimcast_service.operations.assets.issuing import delivery, sources
from brimcast_service.operations.assets.issuing.forecast import FutureColumns, as_issued, draw, issuing_options
from brimcast_service.operations.assets.issuing.judge import SETTLED_BY_ASSET
from brimcast_service.operations.assets.issuing.prepare import prepared_to_reach
from brimcast_service.operations.assets.portfolios.checks import check_portfolio
from brimcast_service.operations.assets.portfolios.frames import frame_of
from brimcast_service.operations.assets.portfolios.groups import members_of
from brimcast_service.operations.assets.queries import records
from brimcast_service.operations.assets.queries.totals import as_state_of_assets, draw_sum
from brimcast_service.operations.assets.rows import last_reading, read_whole
from brimcast_service.operations.assets.units import unit_warnings
from brimcast_service.schemas.forecasts import ForecastOptions
from brimcast_service.schemas.issued import IssuedForecast, WhatIf, WhatIfRequest
from brimcast_service.store import assets, statuses
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.backend import Backend
from brimcast_service.store.tables import now

_LEARNT_FROM_PAST = Notice(
    code="learnt_from_past",
    message=(
        "This shows what went together with such values in the past, which need not be what they would cause. For a"
        ' decision such as a smaller release, use "extra_inflow".'
    ),
)
_OF_ITS_OWN_THRESHOLDS = {"threshold_outside_bounds", "curve_ends", "curve_misses_forecast"}
_NOT_YET_ISSUED = Notice(
    code="not_yet_issued", message="The asset has changed since its latest forecast. This answer allows for that."
)


class _Drawn(NamedTuple):
    forecast: Forecast
    options: ForecastOptions


class _Answer(NamedTuple):
    asset: AssetRecord
    forecast: Forecast
    report: ForecastReport
    warnings: list[Notice]

    @property
    def origin(self) -> str:
        return self.forecast.series.label(len(self.forecast.series) - 1)

    @property
    def unit(self) -> str | None:
        return unit_of(self.report.aggregate, self.asset.settings.unit)


def _not_ready(key: str) -> WrongStateError:
    return WrongStateError("asset_not_ready", f"No model fits the readings of {key!r} yet. Wait for its refresh.")


def _options(backend: Backend, asset: AssetRecord, last: Series | None, asked: Document) -> ForecastOptions:
    """The asset's own options but for those that are asked, with a horizon that reaches any window's end."""
    if last is None:
        raise _not_ready(asset.key)
    horizon = delivery.horizon_of(asset, delivery.due(backend.settings, asset, now(), last))
    options = issuing_options(asset.settings, horizon)
    if (aggregate := asked.get("aggregate")) is not None:
        # An alert's level says nothing of a sum, and a curve has no one level for a period.
        levels = [] if aggregate.adds_up else [level for level in options.thresholds if not isinstance(level, Curve)]
        options = options.model_copy(update={"thresholds": levels})
    options = options.model_copy(update=asked).reaching(last)
    admission.plan_forecast(backend.settings, asset.settings.model, options)
    return options


def _covariate_warnings(asset: AssetRecord, fitted: AssetModel, changes: FutureColumns, horizon: int) -> list[Notice]:
    """Raises InputError for a covariate that the asset does not have, or with too many values."""
    stored = [] if asset.view is None else asset.view.covariates
    for name, column in changes.items():
        if name not in fitted.model.given.covariates and name not in stored:
            known = some_of(list(map(repr, stored)), 20) or "none"
            message = f"The asset's model has no covariate {name!r}. It has {known}."
            raise InputError("covariate_mismatch", message, "/future_covariates")
        if len(column) > horizon:
            message = f"{name!r} has {len(column)} values, and the asset's horizon is {horizon}. Send no more."
            raise InputError("covariate_mismatch", message, "/future_covariates")
    in_use, labelled = fitted.model.covariates_in_use, fitted.model.given.categories
    unused = [
        repr(name)
        for name in changes
        if not any(used.startswith(f"{name}=") if name in labelled else used == name for used in in_use)
    ]
    notices = [_LEARNT_FROM_PAST] if len(unused) < len(changes) else []
    if unused:
        message = (
            f"The model does not use {some_of(unused)}, so other values change nothing here, whatever they would do."
        )
        notices.append(Notice(code="covariate_unused", message=message))
    return notices


def _with_earlier_readings(forecast: Forecast, whole: Series) -> Forecast:
    """The forecast with the whole of the series whose tail it has."""
    origin = history.step_of(whole, forecast.series.label(len(forecast.series) - 1))
    assert origin is not None
    return replace(forecast, series=whole.window(0, origin + 1))


def _of_model(
    backend: Backend, connection: Connection, asset: AssetRecord, asked: Document, changes: FutureColumns
) -> _Drawn:
    options = _options(backend, asset, last_reading(asset), asked)
    prepared = prepared_to_reach(connection, sources.tails_of(connection, [asset])[0], options.steps)
    fitted = prepared.fitted
    if fitted is None:
        raise _not_ready(asset.key)
    notices = _covariate_warnings(asset, fitted, changes, options.steps)
    admission.admit_forecast(backend.settings, fitted.model, options)
    selection = options.select_steps(fitted.model.given)
    drawn = draw(backend.settings, fitted, prepared.rows.series, options, changes)
    if selection.readings_counted > len(drawn.series) and (whole := read_whole(connection, asset, False)):
        drawn = _with_earlier_readings(drawn, whole.series)
    return _Drawn(selected(replace(drawn, warnings=notices + drawn.warnings), selection), options)


def _of_portfolio(
    backend: Backend, connection: Connection, asset: AssetRecord, asked: Document, changes: FutureColumns
) -> _Drawn:
    if changes:
        message = "A portfolio has no covariates. Ask this of its members."
        raise InputError("covariate_mismatch", message, "/future_covariates")
    try:
        group = members_of(backend.settings, connection, asset)
        check_portfolio(group, asset.settings.unit)
        frame = frame_of(group, asset.settings.timezone)
    except InputError as error:
        raise WrongStateError("asset_not_ready", error.message) from None
    options = _options(backend, asset, frame.origin, asked)
    with as_state_of_assets():
        return _Drawn(draw_sum(backend.settings, connection, group, frame, options, asset.restrictions), options)


def _answer(
    backend: Backend, key: str, asked: Document, changes: FutureColumns, like: ForecastReport | None = None
) -> _Answer:
    with backend.database.snapshot() as connection:
        asset = assets.by_key(connection, key)
        draw_of = _of_model if asset.settings.members is None else _of_portfolio
        forecast, options = draw_of(backend, connection, asset, asked, changes)
    report, warnings = as_issued(forecast, options, asset.settings.alerts, like)
    return _Answer(asset, forecast, report, distinct(unit_warnings(asset.settings.unit, options) + warnings))


def what_if(backend: Backend, key: str, request: WhatIfRequest) -> WhatIf:
    """Forecast as a refresh would, but with the request's options and covariates."""
    asked = {name: value for name, value in request if name in request.model_fields_set and value is not None}
    answer = _answer(backend, key, asked, asked.pop("future_covariates", {}))
    return WhatIf(origin=answer.origin, forecast=answer.report, warnings=answer.warnings, unit=answer.unit)


def latest(backend: Backend, key: str, asked: Document) -> IssuedForecast:
    """The asset's latest forecast, for any window and aggregate. Of a failed asset, there is only the archive's."""
    issued = records.forecast(backend, key)
    with backend.database.read() as connection:
        failure = statuses.failure_of(connection, key)
    if failure is not None and "aggregate" not in asked:
        message = f"This forecast is from {issued.origin}, and no newer one could be issued. {failure.message}"
        issued = records.in_window(backend, key, issued, asked)
        return issued.model_copy(
            update={"warnings": [Notice(code="forecast_outdated", message=message), *issued.warnings]}
        )
    return _redrawn(backend, key, issued, asked) if asked else issued


def _redrawn(backend: Backend, key: str, issued: IssuedForecast, asked: Document) -> IssuedForecast:
    like = None if "aggregate" in asked else issued.forecast
    answer = _answer(backend, key, asked | {"horizon": len(issued.forecast.median)}, {}, like)
    asset = answer.asset
    is_current = (asset.forecast_id, asset.refreshed, answer.origin) == (issued.id, asset.changes, issued.origin)
    # The refresh has weighed these against what it knows of the asset.
    own = [notice for notice in answer.warnings if notice.code not in SETTLED_BY_ASSET]
    told = {notice.code for notice in own} | _OF_ITS_OWN_THRESHOLDS
    of_refresh = [notice for notice in issued.warnings if notice.code not in told]
    fields: Document = {"forecast": answer.report, "unit": answer.unit, "warnings": of_refresh + own}
    if not is_current:
        fields |= {"origin": answer.origin, "last_value": answer.forecast.present}
        fields["warnings"] = [_NOT_YET_ISSUED, *answer.warnings]
    return issued.model_copy(update=fields)
