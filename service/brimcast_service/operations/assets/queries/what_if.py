"""An asset's forecast under other weather."""

from brimcast.errors import InputError, some_of
from brimcast_service.errors import WrongStateError
from brimcast_service.operations import admission
from brimcast_service.operations.assets.issuing import sources
from brimcast_service.operations.assets.issuing.forecast import as_issued, draw, issuing_options
from brimcast_service.operations.assets.issuing.prepare import Prepared, prepare
from brimcast_service.operations.assets.rows import NeedsAllRowsError
from brimcast_service.schemas.issued import WhatIf, WhatIfRequest
from brimcast_service.store import assets
from brimcast_service.store.backend import Backend


def _prepared(backend: Backend, key: str) -> Prepared | None:
    with backend.database.read() as connection:
        asset = assets.by_key(connection, key)
    for source in sources.read_tails(backend.database, [asset.id]) if asset.model_id else ():
        try:
            return prepare(source)
        except NeedsAllRowsError:
            whole = sources.read_whole(backend.database, asset.id)
            return None if whole is None else prepare(whole)
    return None


def forecast(backend: Backend, key: str, request: WhatIfRequest) -> WhatIf:
    """Forecast as a refresh would, with the request's covariates in place of the stored ones."""
    prepared = _prepared(backend, key)
    if prepared is None or prepared.fitted is None:
        raise WrongStateError("asset_not_ready", f"No model fits the readings of {key!r} yet. Wait for its refresh.")

    fitted, settings = prepared.fitted, prepared.asset.settings
    given, options = fitted.model.given, issuing_options(key, settings)
    for name, column in request.future_covariates.items():
        if name not in given.covariates:
            known = some_of(list(map(repr, given.covariates)), 20) if given.covariates else "none"
            message = f"The asset's model has no covariate {name!r}. It has {known}."
            raise InputError("covariate_mismatch", message, "/future_covariates")
        if len(column) > options.horizon:
            message = f"{name!r} has {len(column)} values, and the asset's horizon is {options.horizon}. Send no more."
            raise InputError("covariate_mismatch", message, "/future_covariates")
    admission.admit_forecast(backend.settings, fitted.model, options)
    drawn = draw(backend.settings, fitted, prepared.rows.series, options, request.future_covariates)
    report, warnings = as_issued(drawn, options, settings.alerts)
    return WhatIf(origin=given.label(len(given) - 1), forecast=report, warnings=warnings)
