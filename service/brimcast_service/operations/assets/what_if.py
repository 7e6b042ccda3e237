"""An asset's forecast under other weather."""

from brimcast.errors import InputError, some_of
from brimcast_service.errors import WrongStateError
from brimcast_service.operations import admission
from brimcast_service.operations.assets import history
from brimcast_service.operations.assets.alerts import issuing_options, with_sides_of
from brimcast_service.operations.forecasts import summarise_paths
from brimcast_service.schemas.issued import WhatIf, WhatIfRequest
from brimcast_service.store import assets, versions
from brimcast_service.store.backend import Backend


def forecast(backend: Backend, key: str, request: WhatIfRequest) -> WhatIf:
    """Forecast as a refresh would, with the request's covariates in place of the stored ones."""
    with backend.database.snapshot() as connection:
        asset = assets.by_key(connection, key)
        stored = assets.read_rows(connection, [asset]).get(asset.id)
        fit = versions.latest_fits(connection, [asset.id]).get(asset.id)
    fitted = None
    if stored is not None and fit is not None:
        fitted = history.carried_over(fit, history.history_of(stored.series, asset.settings))
    if stored is None or fitted is None:
        raise WrongStateError("asset_not_ready", f"No model fits the readings of {key!r} yet. Wait for its refresh.")

    given, options = fitted.model.given, issuing_options(key, asset.settings)
    for name, column in request.future_covariates.items():
        if name not in given.covariates:
            known = some_of(list(map(repr, given.covariates)), 20) if given.covariates else "none"
            message = f"The asset's model has no covariate {name!r}. It has {known}."
            raise InputError("covariate_mismatch", message, "/future_covariates")
        if len(column) > options.horizon:
            message = f"{name!r} has {len(column)} values, and the asset's horizon is {options.horizon}. Send no more."
            raise InputError("covariate_mismatch", message, "/future_covariates")
    plan = admission.admit_forecast(backend.settings, fitted.model, options)
    drawn = history.forecast_from_rows(
        fitted, stored.series, options.horizon, plan.paths, options.seed, changes=request.future_covariates
    )
    report, warnings = summarise_paths(drawn, options)
    origin = given.label(len(given) - 1)
    return WhatIf(origin=origin, forecast=with_sides_of(asset.settings.alerts, report), warnings=warnings)
