"""Working out one asset's refresh: refit if that is due, issue a forecast, and judge the readings and the alerts.

Nothing here touches the database. `jobs.refreshes` loads the assets and stores what this finds.
"""

import hashlib
from typing import NamedTuple
from uuid import uuid4

import numpy as np
import structlog

from brimcast.arrays import Document
from brimcast.errors import Failure, InputError, Notice
from brimcast.models.auto.orders import FEWEST_READINGS
from brimcast.models.registry import fit
from brimcast_service.operations import admission
from brimcast_service.operations.assets import history, refitting
from brimcast_service.operations.assets.alerts import chance_of, issuing_options, judge_alerts, with_sides_of
from brimcast_service.operations.assets.history import AssetModel
from brimcast_service.operations.assets.suspects import find_suspects
from brimcast_service.operations.forecasts import summarise_paths
from brimcast_service.schemas.assets import AssetState
from brimcast_service.schemas.issued import IssuedForecast
from brimcast_service.settings import Settings
from brimcast_service.store.archive import Deciles, archive_row
from brimcast_service.store.assets import AssetRecord
from brimcast_service.store.blocks import Viewed
from brimcast_service.store.events import NewEvent
from brimcast_service.store.tables import now
from brimcast_service.store.versions import StoredFit, VersionWrite

log = structlog.get_logger()
_CRASHED = Failure(code="internal_error", message="The refresh failed in the server. The worker's log has the details.")


class Inputs(NamedTuple):
    """An asset, with what was stored of it at one moment."""

    asset: AssetRecord
    rows: Viewed
    fit: StoredFit | None
    last_issued: Deciles | None


class Refresh(NamedTuple):
    """What a refresh writes."""

    asset: AssetRecord
    columns: Document
    events: list[NewEvent]
    # Of the model: a version that is new, or one that moves on to the new readings.
    added: VersionWrite | None = None
    moved: VersionWrite | None = None
    archived: Document | None = None


def refresh(settings: Settings, inputs: Inputs) -> Refresh:
    """One asset's fault is its own state, and does not fail the others."""
    asset = inputs.asset
    try:
        return _Refresher(settings, inputs).run()
    except InputError as error:
        why = Failure(code=error.code, message=error.message)
        # Without a model, a series that is too short for its spec has not failed: it waits for more.
        return _without_forecast(asset, "waiting" if error.code == "too_short" and not inputs.fit else "failed", why)
    except Exception:
        log.exception("refresh_crashed", asset_id=str(asset.id))
        return _without_forecast(asset, "failed", _CRASHED)


def _failure_events(asset: AssetRecord, error: Failure | None) -> list[NewEvent]:
    """One event, unless the last refresh failed in the same way."""
    if error is None or (asset.error is not None and asset.error.code == error.code):
        return []
    return [NewEvent("asset.failed", {"asset": asset.key, "error": error})]


def _without_forecast(asset: AssetRecord, state: AssetState, why: Failure) -> Refresh:
    """The model, the last forecast and its risk stay as they were."""
    error = why if state == "failed" else None
    alerts = judge_alerts(asset.key, asset.settings.alerts, asset.tracking.raised, None)
    columns = {
        "state": state,
        "error": error,
        "warnings": [] if error else [Notice(**dict(why))],
        "alerting": bool(alerts.raised),
        "tracking": asset.tracking.model_copy(update={"raised": alerts.raised}),
    }
    if not asset.settings.alerts:
        columns["risk"] = None
    return Refresh(asset, columns, alerts.events + _failure_events(asset, error))


class _Refresher:
    def __init__(self, settings: Settings, inputs: Inputs) -> None:
        self._settings = settings
        self._asset, self._rows, self._stored, self._last_issued = inputs
        self._history = history.history_of(inputs.rows.series, inputs.asset.settings)
        self._values = history.usable_values(self._history, inputs.asset.settings)
        self._readings = int(np.count_nonzero(~np.isnan(self._values)))
        self._tracking = inputs.asset.tracking
        self._refit_error: Failure | None = None

    def run(self) -> Refresh:
        asset = self._asset
        carried = self._carry_over()
        cause = self._cause_of_refit(carried)
        fitted = carried if carried is not None and cause is None else self._refit(carried)
        is_refitted = fitted is not carried
        write = self._version_write(fitted, is_refitted)
        # By the model that had not seen them, where there is one.
        events, self._tracking = find_suspects(asset.key, (carried or fitted).model, self._tracking, asset.revised)

        issued = self._issue(fitted, write)
        digest = hashlib.sha256(issued.model_dump_json(exclude={"id", "issued_at"}).encode()).hexdigest()
        # After a change that alters nothing in it, such as a new name, the last forecast stands.
        is_new = digest != self._tracking.issued or asset.forecast_id is None
        if not is_new:
            issued = issued.model_copy(update={"id": asset.forecast_id})
        risk = max((chance_of(alert, issued) for alert in asset.settings.alerts), default=None)
        if is_new:
            data = {"asset": asset.key, "forecast_id": issued.id, "origin": issued.origin, "risk": risk}
            events.append(NewEvent("forecast.issued", data | {"refit": cause if is_refitted else None}))
        alerts = judge_alerts(asset.key, asset.settings.alerts, self._tracking.raised, issued)

        columns = {
            "state": "ok",
            "error": self._refit_error,
            "warnings": issued.warnings,
            "alerting": bool(alerts.raised),
            "tracking": self._tracking.model_copy(update={"raised": alerts.raised, "issued": digest}),
            "risk": risk,
            "model_id": write.model_id,
            "forecast_id": issued.id,
        }
        return Refresh(
            asset,
            columns,
            events + alerts.events + _failure_events(asset, self._refit_error),
            added=write if is_refitted else None,
            moved=None if is_refitted else write,
            archived=archive_row(asset.id, asset.revision + 1, issued) if is_new else None,
        )

    def _carry_over(self) -> AssetModel | None:
        """The stored model over today's readings, if it can take them."""
        if self._stored is None:
            return None
        try:
            return history.carried_over(self._stored, self._history)
        except InputError:
            # A fit is then due, and raises the error itself if the readings are at fault.
            return None

    def _cause_of_refit(self, carried: AssetModel | None) -> refitting.Cause | None:
        if self._stored is None:
            return "first"
        if self._stored.version == self._tracking.version:
            self._tracking = refitting.with_misses(self._tracking, self._history, self._values, self._last_issued)
        else:
            # A caller has refitted the model.
            self._note_fit(self._stored.version, self._tracking.basis)
        if carried is None:
            return "changed"
        changed = max(0, self._readings - self._tracking.fitted_readings)
        changed += self._asset.revised.count - self._tracking.fitted_revised
        return refitting.cause_of_refit(self._history, changed, self._asset.settings, self._tracking)

    def _note_fit(self, version: int, basis: str) -> None:
        counts = {"fitted_readings": self._readings, "fitted_revised": self._asset.revised.count}
        self._tracking = self._tracking.model_copy(update=counts | {"version": version, "basis": basis, "misses": []})

    def _fit(self) -> AssetModel:
        if self._readings < FEWEST_READINGS:
            message = f"The asset has {self._readings} readings, and its first forecast needs {FEWEST_READINGS}."
            raise InputError("too_short", message)
        spec = self._asset.settings.model
        admission.check_job_time(self._settings, admission.check_fit(self._settings, self._history, spec))
        try:
            return AssetModel(fit(self._history, spec), 0)
        except InputError as error:
            if error.pointer != "/series/covariates":
                raise
            message = f'{error.message} An asset leaves out those in its setting "ignored_covariates".'
            raise InputError(error.code, message) from None

    def _refit(self, carried: AssetModel | None) -> AssetModel:
        """A new fit. Where that fails, it is the model that was carried over, if there is one."""
        try:
            fitted = self._fit()
        except InputError as error:
            if carried is None:
                raise
            return self._keep(carried, error.message)
        is_same_basis = refitting.basis_of(self._history, self._asset.settings) == self._tracking.basis
        if carried is not None and is_same_basis and carried.model.converged and not fitted.model.converged:
            return self._keep(carried, "The optimiser did not converge.")
        version = 1 if self._stored is None else self._stored.version + 1
        self._note_fit(version, refitting.basis_of(self._history, self._asset.settings))
        return fitted

    def _keep(self, carried: AssetModel, why: str) -> AssetModel:
        message = f"The refit failed, so the forecast is from the model as it was, {carried.model.spec.label}. {why}"
        self._refit_error = Failure(code="refit_failed", message=message)
        return carried

    def _version_write(self, fitted: AssetModel, is_refitted: bool) -> VersionWrite:
        stored, view = self._stored, fitted.view_of(self._rows)
        if stored is None:
            return VersionWrite.of(fitted.model, uuid4(), 1, view, left_revision=0)
        version = stored.version + 1 if is_refitted else stored.version
        has_new_fit = is_refitted or fitted.model.state_grows
        return VersionWrite.of(fitted.model, stored.model_id, version, view, stored.view.revision, has_new_fit)

    def _issue(self, fitted: AssetModel, write: VersionWrite) -> IssuedForecast:
        model, rows = fitted.model, self._rows.series
        options = issuing_options(self._asset.key, self._asset.settings)
        plan = admission.plan_forecast(self._settings, model.spec, options, admission.trailing_gaps(model))
        forecast = history.forecast_from_rows(fitted, rows, options.horizon, plan.paths, options.seed)
        report, warnings = summarise_paths(forecast, options)
        if self._refit_error is not None:
            warnings.insert(0, Notice(**dict(self._refit_error)))
        return IssuedForecast(
            id=uuid4(),
            origin=self._history.label(len(self._history) - 1),
            last_value=self._values[history.last_step(self._values)],
            issued_at=now(),
            model_id=write.model_id,
            model_version=write.version,
            forecast=with_sides_of(self._asset.settings.alerts, report),
            warnings=warnings + history.unused_covariate_warnings(rows, model, self._asset.settings),
        )
