"""The third stage: what the paths and the new readings mean for the archive, the alerts and the suspects."""

from dataclasses import replace
from typing import NamedTuple
from uuid import uuid4

from brimcast.arrays import Document
from brimcast.errors import Failure, Notice, some_of
from brimcast.forecasting import Forecast
from brimcast.models.auto.orders import FEWEST_READINGS
from brimcast.series.gaps import last_step
from brimcast_service.operations.assets.history import AssetModel
from brimcast_service.operations.assets.issuing.alerts import (
    judge_alerts,
    most_pressing,
    prospect_of,
    suspect_alert_warning,
)
from brimcast_service.operations.assets.issuing.delivery import Due, Obstacles, out_of_reach_warnings, weather_lacking
from brimcast_service.operations.assets.issuing.episodes import follow_episodes
from brimcast_service.operations.assets.issuing.forecast import as_issued
from brimcast_service.operations.assets.issuing.prepare import Prepared
from brimcast_service.operations.assets.issuing.suspects import find_suspects, what_is_suspect
from brimcast_service.operations.assets.portfolios.frames import NOT_READY
from brimcast_service.operations.assets.units import is_of_output
from brimcast_service.schemas.assets import AssetState, Episode, RefitCause
from brimcast_service.schemas.events import AssetFailed, EventData, ForecastIssued
from brimcast_service.schemas.forecasts import ForecastOptions
from brimcast_service.schemas.issued import IssuedForecast
from brimcast_service.store import archive, score_days
from brimcast_service.store.assets import AssetRecord, Tracking
from brimcast_service.store.tables import now
from brimcast_service.store.versions import VersionWrite

# The model's warnings that an asset's unit, and an episode of its feed, can settle.
_SETTLED_BY_UNIT, _SETTLED_BY_EPISODE = {"restriction_on_store"}, {"improbable_reading", "recent_jump"}
SETTLED_BY_ASSET = _SETTLED_BY_UNIT | _SETTLED_BY_EPISODE


class Verdict(NamedTuple):
    tracking: Tracking
    # Other columns of the asset's row. With none, its state stays as it was.
    columns: Document = {}
    events: list[EventData] = []
    # The rows of a new forecast, for the archive and for its day of scores.
    archived: Document | None = None
    day: Document | None = None
    # None where nothing was tried.
    obstacles: Obstacles | None = None
    # The row that keeps a member's paths for its portfolios.
    kept: Document | None = None


class Findings(NamedTuple):
    """What a forecast is issued with, besides its paths."""

    last_value: float
    warnings: list[Notice]
    events: list[EventData]
    obstacles: Obstacles
    version: VersionWrite | None = None
    refit: RefitCause | None = None
    error: Failure | None = None


def judge(
    prepared: Prepared,
    tracking: Tracking,
    forecast: Forecast,
    options: ForecastOptions,
    witness: Prepared,
    refit: RefitCause | None,
    owed: Due | None,
) -> Verdict:
    """`witness` has the model that judges the new readings, which should be one that was not fitted to them."""
    asset, fitted = prepared.asset, prepared.fitted
    assert fitted is not None and witness.fitted is not None
    rows, model = prepared.rows.series, fitted.model
    used = rows.altered(covariates={name: rows.covariates[name] for name in model.given.covariates})
    feed = follow_episodes(asset, used, model.bounds, tracking.episodes)
    suspects, tracking = find_suspects(asset, witness.rows.series, witness.fitted, tracking, feed.episodes)
    warnings = feed.warnings + _still_apt(forecast.warnings, asset, feed.episodes) + _rows_left_out(prepared, fitted)
    findings = Findings(
        prepared.values[fitted.stop - 1],
        warnings + out_of_reach_warnings(owed),
        [*feed.events, *suspects],
        Obstacles(lacking_weather=weather_lacking(owed, fitted, rows)),
        prepared.version,
        refit,
        _refit_error(fitted, tracking),
    )
    return issue(asset, tracking, forecast, options, findings)


def issue(
    asset: AssetRecord, tracking: Tracking, forecast: Forecast, options: ForecastOptions, findings: Findings
) -> Verdict:
    """The forecast for the archive, and what it means for the alerts."""
    settings, series, version, error = asset.settings, forecast.series, findings.version, findings.error
    report, warnings = as_issued(replace(forecast, warnings=findings.warnings), options, settings.alerts)
    issued = IssuedForecast(
        id=uuid4(),
        origin=series.label(len(series) - 1),
        last_value=findings.last_value,
        issued_at=now(),
        model_id=None if version is None else version.model_id,
        model_version=None if version is None else version.version,
        forecast=report,
        warnings=([] if error is None else [Notice(**dict(error))]) + warnings,
    )
    row = archive.archive_row(asset.id, asset.turn + 1, issued)
    digest = archive.digest_of(row)
    # After a change that alters nothing in it, such as a new name, the last forecast stands.
    is_new = digest != tracking.issued or asset.forecast_id is None
    if not is_new:
        issued = issued.model_copy(update={"id": asset.forecast_id})
    prospects = [
        prospect_of(alert, report.risk[options.thresholds.index(alert.threshold)], forecast, settings.unit)
        for alert in settings.alerts
    ]
    risk, crossing = most_pressing(prospects) or (None, None)
    told = ForecastIssued(asset=asset.key, forecast_id=issued.id, origin=issued.origin, risk=risk, refit=findings.refit)
    suspect = what_is_suspect(issued, tracking)
    alerts = judge_alerts(asset.key, settings.alerts, tracking.raised, issued, prospects, suspect)
    columns = {
        "state": "ok",
        "error": error,
        "warnings": ([suspect_alert_warning(suspect)] if suspect and alerts.raised else []) + issued.warnings,
        "alerting": bool(alerts.raised),
        "risk": risk,
        "model_id": issued.model_id,
        "forecast_id": issued.id,
    }
    furthest = series.label(len(series) - 1 + options.steps)
    return Verdict(
        tracking.model_copy(update={"raised": alerts.raised, "crossing": crossing, "issued": digest}),
        columns,
        [*findings.events, *([told] if is_new else []), *alerts.events, *_failure_events(asset, error)],
        archived=row if is_new else None,
        day=score_days.day_row(asset.id, issued.origin, furthest, issued.issued_at) if is_new else None,
        obstacles=findings.obstacles,
    )


def without_forecast(asset: AssetRecord, tracking: Tracking, why: Failure) -> Verdict:
    """The model, the last forecast and its risk stay as they were."""
    # Without a model, a series that is too short for its spec has not failed: it waits for more.
    waits_for_members = why.code == NOT_READY and asset.forecast_id is None
    waits = waits_for_members or (why.code == "too_short" and asset.model_id is None)
    state: AssetState = "waiting" if waits else "failed"
    error = why if state == "failed" else None
    alerts = judge_alerts(asset.key, asset.settings.alerts, tracking.raised, None)
    warnings = [] if error else [Notice(**dict(why))]
    columns = {"state": state, "error": error, "warnings": warnings, "alerting": bool(alerts.raised)}
    has_its_alert = tracking.crossing and any(alert.id == tracking.crossing.alert_id for alert in asset.settings.alerts)
    return Verdict(
        tracking.model_copy(update={"raised": alerts.raised, "crossing": tracking.crossing if has_its_alert else None}),
        columns if asset.settings.alerts else columns | {"risk": None},
        alerts.events + _failure_events(asset, error),
        obstacles=Obstacles(failure=why.message),
    )


def _still_apt(warnings: list[Notice], asset: AssetRecord, episodes: list[Episode]) -> list[Notice]:
    """The model's warnings, without those that what is known of the asset settles."""
    settled: set[str] = set()
    if is_of_output(asset.settings.unit):
        # A steady plant can move like a store.
        settled |= _SETTLED_BY_UNIT
    if any(episode.ongoing and episode.covariate is None and episode.reason != "future" for episode in episodes):
        # These would have one reading corrected, where the episode has the cause and the remedy.
        settled |= _SETTLED_BY_EPISODE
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
