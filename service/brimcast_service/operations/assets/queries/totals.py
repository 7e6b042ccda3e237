"""The forecast of the sum of several assets."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice, some_of
from brimcast.fleets.seeds import own_seed
from brimcast.forecasting import Forecast
from brimcast.forecasting.totals import FEWEST_COMMON_ERRORS, MOST_FACTORS, STEPS_OF_ERRORS, Coupling
from brimcast.series import Series
from brimcast.series.gaps import last_step, on_grid
from brimcast_service import limits
from brimcast_service.errors import NotFoundError, WrongStateError
from brimcast_service.operations import admission
from brimcast_service.operations.assets import history
from brimcast_service.operations.assets.history import AssetModel
from brimcast_service.operations.assets.issuing.forecast import forecast_from_rows
from brimcast_service.operations.assets.rows import learnable_rows
from brimcast_service.operations.forecasts import summarise_paths
from brimcast_service.schemas.forecasts import ForecastOptions, PathOptions
from brimcast_service.schemas.issued import Total, TotalRequest
from brimcast_service.store import assets, versions
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.backend import Backend
from brimcast_service.store.blocks import View
from brimcast_service.store.series import read_blocks
from brimcast_service.store.versions import StoredFit

_MOST_NAMED = 20
# For each value of an asset's paths: its ranking and reordering, and then its mixing with each other step.
_SECONDS_PER_VALUE, _SECONDS_PER_MIXING = 3e-7, 1e-9
_SECONDS_PER_ASSET, _SECONDS_PER_STEP = 5e-3, 2e-6


class _Member(NamedTuple):
    """An asset as it was when the total began. Its model is built for each use, since a fleet's would fill memory."""

    asset: AssetRecord
    rows: Series
    fit: StoredFit

    @property
    def last_step(self) -> int:
        return last_step(history.usable_values(self.rows, self.asset.settings))

    def model(self) -> AssetModel:
        carried = history.carried_over(self.fit, history.history_of(self.rows, self.asset.settings))
        if carried is None:
            raise _not_ready([self.asset.key])
        return carried


def _named(keys: Sequence[str]) -> str:
    return some_of(list(map(repr, keys)), _MOST_NAMED)


def _not_ready(keys: Sequence[str]) -> WrongStateError:
    message = f"{_named(keys)}: no model fits the readings and settings yet. Wait for the refresh, or leave them out."
    return WrongStateError("asset_not_ready", message)


def _refuse_odd_ones(code: str, what: str, kinds: dict[str, str]) -> None:
    """Raise InputError unless all assets are of one kind. It names those that differ from the commonest."""
    usual, _ = Counter(kinds.values()).most_common(1)[0]
    odd = [f"{key!r} ({kind})" for key, kind in kinds.items() if kind != usual]
    if odd:
        alike = [key for key, kind in kinds.items() if kind == usual]
        message = (
            f"A total needs one {what}, but {some_of(odd, _MOST_NAMED)} differ from {some_of(list(map(repr, alike)))}"
            f" ({usual}). Leave them out, or give them that {what}."
        )
        raise InputError(code, message, "/assets")


def _kind_of_step(view: View) -> str:
    # Times with no zone cannot be matched with instants.
    has_zone = datetime.fromisoformat(view.outline["start"]).tzinfo is not None
    return view.outline["frequency"] + (", with a time zone" if has_zone else "")


def _load(backend: Backend, request: TotalRequest) -> list[_Member]:
    settings = backend.settings
    limits.enforce(settings, "max_fleet_size", len(request.assets or []), "The number of assets", "/assets")
    with backend.database.snapshot() as connection:
        if request.tag is None:
            records = assets.all_by_keys(connection, request.assets or [])
        else:
            records = assets.by_tag(connection, request.tag)
        if not records:
            raise NotFoundError("asset_not_found", f"No asset has the tag {request.tag!r}. GET /v1/assets lists them.")
        _refuse_odd_ones("units_differ", "unit", {asset.key: asset.settings.unit or "no unit" for asset in records})
        views = {asset.key: asset.view for asset in records if asset.view is not None}
        if views:
            _refuse_odd_ones("steps_differ", "step", {key: _kind_of_step(view) for key, view in views.items()})
        seconds = sum(_SECONDS_PER_ASSET + _SECONDS_PER_STEP * view.length for view in views.values())
        limits.enforce(settings, "max_request_seconds", seconds, "The estimated work in seconds", "/assets")
        fits = versions.latest_fits(connection, [asset.id for asset in records])
        rows = {}
        for asset in records:
            if asset.view is not None:
                blocks = read_blocks(connection, [asset.view])[asset.id]
                rows[asset.id] = learnable_rows(asset.view, blocks, asset)
    waiting = [asset.key for asset in records if asset.id not in fits]
    if waiting:
        raise _not_ready(waiting)
    return [_Member(asset, rows[asset.id].series, fits[asset.id]) for asset in records]


def _lags(members: list[_Member]) -> list[int]:
    """By how many steps each asset's last reading is behind the latest of all."""
    first = members[0]
    steps = [history.step_of(first.rows, member.rows.label(member.last_step)) for member in members]
    apart = [member.asset.key for member, step in zip(members, steps, strict=True) if step is None]
    if apart:
        message = (
            f"The steps of {_named(apart)} do not fall on those of {first.asset.key!r}. Leave them out, or send all"
            " readings for the same times, in the same time zone."
        )
        raise InputError("steps_differ", message, "/assets")
    known = [step for step in steps if step is not None]
    return [max(known) - step for step in known]


def _recent_errors(fitted: AssetModel, lag: int) -> Floats:
    """The model's one-step errors at the steps up to the total's origin."""
    model = fitted.model
    errors = model.data.at_given_steps(model.residuals())
    return on_grid(errors, np.arange(len(errors)) - (len(errors) + lag - STEPS_OF_ERRORS), STEPS_OF_ERRORS)


def _plan_paths(backend: Backend, members: list[_Member], lags: list[int], options: ForecastOptions) -> int:
    """Refuse a total that is too much work, and choose the number of paths of any other."""
    settings, horizon = backend.settings, options.steps
    plans = [
        admission.plan_forecast(settings, member.asset.settings.model, options, lag)
        for member, lag in zip(members, lags, strict=True)
    ]
    paths = min(plan.paths for plan in plans)
    factors = horizon * paths * min(len(members), MOST_FACTORS)
    limits.enforce(settings, "max_path_values", factors, f"Steps × paths × assets (up to {MOST_FACTORS})", "/horizon")
    coupling = horizon * paths * (_SECONDS_PER_VALUE + _SECONDS_PER_MIXING * min(horizon, paths))
    seconds = sum(plan.seconds + coupling for plan in plans)
    limits.enforce(settings, "max_request_seconds", seconds, "The estimated work in seconds", "/assets")
    return paths


def _warnings(keys: list[str], lags: list[int], coupling: Coupling, codes: dict[str, list[str]]) -> list[Notice]:
    warnings = []
    behind = [f"{key!r} ({lag})" for key, lag in zip(keys, lags, strict=True) if lag]
    if behind:
        message = f"The readings of {some_of(behind, _MOST_NAMED)} end so many steps earlier. Those are forecast too."
        warnings.append(Notice(code="assets_behind", message=message))
    if unmeasured := [keys[index] for index in coupling.unmeasured()]:
        message = (
            f"{_named(unmeasured)} have under {FEWEST_COMMON_ERRORS} past errors in common with some other assets. Such"
            " pairs are coupled as the others are on average, or with a correlation of 0.5 where there are no others."
        )
        warnings.append(Notice(code="coupling_assumed", message=message))
    for code, affected in codes.items():
        message = f"The own forecasts of {_named(affected)} have this warning, and explain it."
        warnings.append(Notice(code=code, message=message))
    return warnings


def _last_step_of_total(latest: _Member, members: list[_Member]) -> Series:
    """A series of the one step before the forecast, which holds the sum of the assets' last readings."""
    usable = [history.usable_values(member.rows, member.asset.settings) for member in members]
    total = sum(values[last_step(values)] for values in usable)
    step = latest.rows.window(latest.last_step, latest.last_step + 1)
    return step.altered(values=np.array([total]), covariates={}, capacity=None, restrictions=())


def forecast_total(backend: Backend, request: TotalRequest) -> Total:
    """Forecast each asset from its stored model, and add up paths that are coupled as their past errors were."""
    members = _load(backend, request)
    keys, lags = [member.asset.key for member in members], _lags(members)
    horizon = min(member.asset.settings.horizon for member in members) if request.horizon is None else request.horizon
    options = ForecastOptions(horizon=horizon, **{name: getattr(request, name) for name in PathOptions.model_fields})
    count = _plan_paths(backend, members, lags, options)
    errors = np.array([_recent_errors(member.model(), lag) for member, lag in zip(members, lags, strict=True)])
    coupling = Coupling(errors, horizon, count, request.seed)

    paths, plug_in, bounds = np.zeros((horizon, count)), np.zeros(horizon), np.zeros(2)
    codes: dict[str, list[str]] = {}
    for index, (member, lag) in enumerate(zip(members, lags, strict=True)):
        seed = own_seed(request.seed, index)
        own = forecast_from_rows(
            member.model(), member.rows, options.model_copy(update={"horizon": lag + horizon, "seed": seed}), count
        )
        paths += coupling.reorder(index, own.paths[lag:])
        plug_in += own.plug_in[lag:]
        bounds += own.bounds
        for code in dict.fromkeys(notice.code for notice in own.warnings):
            codes.setdefault(code, []).append(member.asset.key)

    latest = members[lags.index(0)]
    steps = _last_step_of_total(latest, members)
    total = Forecast(steps, (bounds[0], bounds[1]), paths, plug_in, _warnings(keys, lags, coupling, codes))
    report, warnings = summarise_paths(total, options)
    origin = steps.label(0)
    unit = latest.asset.settings.unit
    return Total(assets=keys, unit=unit, origin=origin, forecast=report, warnings=warnings, seed=request.seed)
