"""The third stage: what the paths and the new readings mean for the archive, the alerts and the suspects."""

from typing import NamedTuple
from uuid import uuid4

from brimcast.arrays import Document
from brimcast.errors import Failure, Notice, some_of
from brimcast.forecasting import Forecast
from brimcast.models.auto.orders import FEWEST_READINGS
from brimcast.series.gaps import last_step
from brimcast_service.operations.assets.history import AssetModel
from brimcast_service.operations.assets.issuing.alerts import chance_of, judge_alerts, suspect_alert_warning
from brimcast_service.operations.assets.issuing.episodes import follow_episodes
from brimcast_service.operations.assets.issuing.forecast import as_issued
from brimcast_service.operations.assets.issuing.prepare import Prepared
from brimcast_service.operations.assets.issuing.suspects import find_suspects, what_is_suspect
from brimcast_service.operations.assets.units import is_of_output
from brimcast_service.schemas.assets import AssetState, Episode, RefitCause
from brimcast_service.schemas.events import AssetFailed, EventData, ForecastIssued
from brimcast_service.schemas.forecasts import ForecastOptions
from brimcast_service.schemas.issued import IssuedForecast
from brimcast_service.store import archive, score_days
from brimcast_service.store.assets import AssetRecord, Tracking
from brimcast_service.store.tables import now


class Verdict(NamedTuple):
    tracking: Tracking
    # Other columns of the asset's row. With none, its state stays as it was.
    columns: Document = {}
    events: list[EventData] = []
    # The rows of a new forecast, for the archive and for its day of scores.
    archived: Document | None = None
    day: Document | None = None


def judge(
    prepared: Prepared,
    tracking: Tracking,
    forecast: Forecast,
    options: ForecastOptions,
    witness: Prepared,
    refit: RefitCause | None,
) -> Verdict:
    """`witness` has the model that judges the new readings, which should be one that was not fitted to them."""
    asset, fitted, version = prepared.asset, prepared.fitted, prepared.version
    assert fitted is not None and version is not None and witness.fitted is not None
    rows, model = prepared.rows.series, fitted.model
    used = rows.altered(covariates={name: rows.covariates[name] for name in model.given.covariates})
    feed = follow_episodes(asset, used, model.bounds, tracking.episodes)
    suspects, tracking = find_suspects(asset, witness.rows.series, witness.fitted, tracking, feed.episodes)
    error = _refit_error(fitted, tracking)
    report, warnings = as_issued(forecast, options, asset.settings.alerts)
    warnings = feed.warnings + _still_apt(warnings, asset, feed.episodes) + _rows_left_out(prepared, fitted)
    issued = IssuedForecast(
        id=uuid4(),
        origin=rows.label(fitted.stop - 1),
        last_value=prepared.values[fitted.stop - 1],
        issued_at=now(),
        model_id=version.model_id,
        model_version=version.version,
        forecast=report,
        warnings=([] if error is None else [Notice(**dict(error))]) + warnings,
    )
    row = archive.archive_row(asset.id, asset.turn + 1, issued)
    digest = archive.digest_of(row)
    # After a change that alters nothing in it, such as a new name, the last forecast stands.
    is_new = digest != tracking.issued or asset.forecast_id is None
    if not is_new:
        issued = issued.model_copy(update={"id": asset.forecast_id})
    risks = [chance_of(alert, issued, forecast.present, forecast.bounds) for alert in asset.settings.alerts]
    risk = max(risks, default=None)
    told = ForecastIssued(asset=asset.key, forecast_id=issued.id, origin=issued.origin, risk=risk, refit=refit)
    suspect = what_is_suspect(issued, tracking)
    alerts = judge_alerts(asset.key, asset.settings.alerts, tracking.raised, issued, risks, suspect)
    columns = {
        "state": "ok",
        "error": error,
        "warnings": ([suspect_alert_warning(suspect)] if suspect and alerts.raised else []) + issued.warnings,
        "alerting": bool(alerts.raised),
        "risk": risk,
        "model_id": version.model_id,
        "forecast_id": issued.id,
    }
    furthest = rows.label(fitted.stop - 1 + options.horizon)
    return Verdict(
        tracking.model_copy(update={"raised": alerts.raised, "issued": digest}),
        columns,
        [*feed.events, *suspects, *([told] if is_new else []), *alerts.events, *_failure_events(asset, error)],
        archived=row if is_new else None,
        day=score_days.day_row(asset.id, issued.origin, furthest, issued.issued_at) if is_new else None,
    )


def without_forecast(asset: AssetRecord, tracking: Tracking, why: Failure) -> Verdict:
    """The model, the last forecast and its risk stay as they were."""
    # Without a model, a series that is too short for its spec has not failed: it waits for more.
    state: AssetState = "waiting" if why.code == "too_short" and asset.model_id is None else "failed"
    error = why if state == "failed" else None
    alerts = judge_alerts(asset.key, asset.settings.alerts, tracking.raised, None)
    warnings = [] if error else [Notice(**dict(why))]
    columns = {"state": state, "error": error, "warnings": warnings, "alerting": bool(alerts.raised)}
    return Verdict(
        tracking.model_copy(update={"raised": alerts.raised}),
        columns if asset.settings.alerts else columns | {"risk": None},
        alerts.events + _failure_events(asset, error),
    )


def _still_apt(warnings: list[Notice], asset: AssetRecord, episodes: list[Episode]) -> list[Notice]:
    """The model's warnings, without those that what is known of the asset settles."""
    settled = set()
    if is_of_output(asset.settings.unit):
        # A steady plant can move like a store.
        settled.add("restriction_on_store")
    if any(episode.ongoing and episode.covariate is None and episode.reason != "future" for episode in episodes):
        # These would have one reading corrected, where the episode has the cause and the remedy.
        settled |= {"improbable_reading", "recent_jump"}
    return [notice for notice in warnings if notice.code not in settled]


def _refit_error(fitted: AssetModel, tracking: Tracking) -> Failure | None:
    if tracking.failed_fit is None:
        return None
    message = f"The refit failed, so the forecast is from the model as it was, {fitted.model.spec.label}."
    return Failure(code="refit_failed", message=f"{message} {tracking.failed_fit.error.message}")


def _failure_events(asset: AssetRecord, error: Failure | None) -> list[EventData]:
    """One event, unless the last refresh failed in the same way."""
    if error is None or (asset.error is not None and asset.error.code == error.code):
        return []
    return [AssetFailed(asset=asset.key, error=error)]


def _rows_left_out(prepared: Prepared, fitted: AssetModel) -> list[Notice]:
    """Names the readings and the covariates that the asset has and the forecast does not use."""
    asset, rows, notices = prepared.asset, prepared.rows.series, []
    if last_step(rows.values) >= fitted.stop:
        message = (
            f"The readings after {rows.label(fitted.stop - 1)} lie far outside the bounds and count as gaps, so the"
            " forecast sets out from then. Check the meter."
        )
        notices.append(Notice(code="treated_as_gaps", message=message))
    assert asset.view is not None
    accounted_for = {*fitted.model.given.covariates, *asset.settings.ignored_covariates}
    if unused := [repr(name) for name in asset.view.covariates if name not in accounted_for]:
        message = (
            f"The model does not use {some_of(unused)}. A covariate needs values beside {FEWEST_READINGS} readings,"
            " and they must not all be the same."
        )
        notices.append(Notice(code="covariate_unused", message=message))
    return notices
