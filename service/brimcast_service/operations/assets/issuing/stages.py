"""Taking one asset through the stages, up to a draft of what is to be committed. Nothing here touches the database."""

from collections.abc import Callable
from typing import NamedTuple

import structlog

from brimcast.arrays import Document
from brimcast.errors import Failure, InputError
from brimcast.series.gaps import last_step
from brimcast_service.operations.assets.issuing import delivery, refits
from brimcast_service.operations.assets.issuing.delivery import Due
from brimcast_service.operations.assets.issuing.forecast import draw, issuing_options
from brimcast_service.operations.assets.issuing.judge import Verdict, judge, without_forecast
from brimcast_service.operations.assets.issuing.member import member_forecast
from brimcast_service.operations.assets.issuing.prepare import Prepared, prepare
from brimcast_service.operations.assets.issuing.refits import CRASHED, Trial
from brimcast_service.operations.assets.issuing.scores import settle_scores
from brimcast_service.operations.assets.issuing.sources import Source
from brimcast_service.operations.assets.portfolios.groups import CYCLE
from brimcast_service.operations.assets.readings.changes import Change
from brimcast_service.operations.assets.rows import NeedsAllRowsError, recent_columns
from brimcast_service.schemas.assets import RefitCause
from brimcast_service.settings import Settings
from brimcast_service.store import member_forecasts
from brimcast_service.store.assets import AssetRecord, Counts, Tracking
from brimcast_service.store.score_days import Settlement
from brimcast_service.store.tables import now
from brimcast_service.store.versions import VersionWrite

log = structlog.get_logger()


class Refresh(NamedTuple):
    """What one pass over an asset found."""

    asset: AssetRecord
    verdict: Verdict
    # False while it waits for a fit that its readings or settings call for.
    is_up_to_date: bool = True
    needs_upkeep: bool = False
    # Of the model: a version that is new, or one that moves on to the new readings.
    added: VersionWrite | None = None
    moved: VersionWrite | None = None
    checkpoint: Document | None = None
    settlement: Settlement | None = None
    # The columns that say where its recent rows begin, if it lacks those, as one from an earlier release does.
    recent: Document = {}
    # A portfolio's new readings. The columns that go with them are in the verdict.
    rows: Change | None = None

    @property
    def error(self) -> Failure | None:
        return self.verdict.columns.get("error", self.asset.error)

    @property
    def bears_on_portfolios(self) -> bool:
        """A scheduled refit does not. Nor does a cycle of portfolios, which would refresh one another for ever."""
        is_in_cycle = self.error is not None and self.error.code == CYCLE
        return self.is_up_to_date and self.asset.refreshed < self.asset.changes and not is_in_cycle

    def holds_for(self, locked: Counts | None) -> bool:
        """Newer readings do not outdate it, or a busy asset would never get a forecast. Another refresh does."""
        return locked is not None and (locked.id, locked.turn) == (self.asset.id, self.asset.turn)


def failed(limits: Settings, asset: AssetRecord, why: Failure) -> Refresh:
    verdict = without_forecast(asset, asset.tracking.model_copy(update={"refit_due": None}), why)
    return with_gate(Refresh(asset, verdict), delivery.due(limits, asset, now()))


def work_out(limits: Settings, source: Source, trial: Trial | None = None) -> Refresh:
    """Refresh one asset, with the outcome of a fit if there was one. An error is put in its state and not raised."""
    asset = source.asset
    if asset.view is None:
        return Refresh(asset, Verdict(asset.tracking))

    def refresh() -> Refresh:
        owed = delivery.due(limits, asset, now())
        reaching = source._replace(horizon=delivery.horizon_of(asset, owed))
        return with_gate(_through_stages(limits, reaching, trial, owed), owed)

    return or_failed(limits, asset, refresh)


def or_failed(limits: Settings, asset: AssetRecord, refresh: Callable[[], Refresh]) -> Refresh:
    """What a refresh gives, or else the asset with its error."""
    try:
        return refresh()
    except NeedsAllRowsError:
        raise
    except InputError as error:
        return failed(limits, asset, Failure(code=error.code, message=error.message))
    except Exception:
        log.exception("refresh_crashed", asset_id=str(asset.id))
        return failed(limits, asset, CRASHED)


def with_gate(refresh: Refresh, owed: Due | None) -> Refresh:
    """The refresh with the time of the next that its delivery calls for, and with any events before the gate."""
    verdict = refresh.verdict
    verdict = verdict._replace(
        columns=verdict.columns | {"wake_at": None if owed is None else delivery.next_wake(owed)}
    )
    if owed is None or verdict.obstacles is None:
        return refresh._replace(verdict=verdict)
    gate, events = delivery.watch_gate(refresh.asset, owed, verdict.obstacles)
    tracking = verdict.tracking.model_copy(update={"gate": gate})
    return refresh._replace(verdict=verdict._replace(tracking=tracking, events=[*verdict.events, *events]))


def _through_stages(limits: Settings, source: Source, trial: Trial | None, owed: Due | None) -> Refresh:
    present = prepared = prepare(source)
    tracking = refits.review(source, present)
    cause = tracking.refit_due
    if cause is not None and trial is None and refits.is_quick(present):
        if not source.is_whole:
            raise NeedsAllRowsError
        trial = refits.attempt(limits, source)
    if cause is not None and trial is not None:
        prepared, tracking = refits.adopt(source, present, tracking, trial)
    is_refitted = prepared is not present

    is_owed = owed is not None and prepared.fitted is not None and delivery.is_new_to(source.asset, owed)
    if is_owed or _has_news(prepared, tracking, has_tried_fit=cause != tracking.refit_due):
        witness = prepared if present.fitted is None else present
        verdict = _issue(limits, source, prepared, tracking, witness, cause if is_refitted else None, owed)
    else:
        verdict = Verdict(tracking)
    settlement = settle_scores(source, prepared.rows)
    has_more_to_score = source.unscored.has_more or (bool(source.unscored.days) and settlement is None)
    return Refresh(
        source.asset,
        verdict,
        is_up_to_date=not _awaits_fit(tracking),
        needs_upkeep=tracking.refit_due is not None or has_more_to_score,
        added=prepared.version if is_refitted else None,
        moved=prepared.version if "forecast_id" in verdict.columns and not is_refitted else None,
        checkpoint=prepared.checkpoint,
        settlement=settlement,
        recent=_first_recent(prepared),
    )


def _first_recent(prepared: Prepared) -> Document:
    asset, (view, rows, _) = prepared.asset, prepared.rows
    if asset.recent is not None:
        return {}
    return recent_columns(rows, asset.settings, view.first, last_step(prepared.values), None)


def _awaits_fit(tracking: Tracking) -> bool:
    """Whether the asset is not up to date until a fit has been made. A scheduled one only improves its model."""
    return tracking.refit_due in ("first", "changed")


def _has_news(prepared: Prepared, tracking: Tracking, has_tried_fit: bool) -> bool:
    """Whether there is anything to issue. While a fit is awaited, only new readings get a forecast from the old one."""
    asset, rows = prepared.asset, prepared.rows.series
    if not _awaits_fit(tracking):
        return has_tried_fit or asset.refreshed < asset.changes or asset.error == CRASHED
    if prepared.fitted is None:
        return False
    return (rows.label(last_step(rows.values)), asset.revised.count) != (tracking.judged, tracking.judged_revised)


def _issue(
    limits: Settings,
    source: Source,
    prepared: Prepared,
    tracking: Tracking,
    witness: Prepared,
    refit: RefitCause | None,
    owed: Due | None,
) -> Verdict:
    asset = prepared.asset
    if prepared.fitted is None:
        assert tracking.failed_fit is not None
        return without_forecast(asset, tracking.model_copy(update={"failed_fit": None}), tracking.failed_fit.error)
    options = issuing_options(asset.settings, source.steps_ahead)
    try:
        forecast = draw(limits, prepared.fitted, prepared.rows.series, options)
    except InputError as error:
        if tracking.refit_due is None:
            raise
        # The fit that is due may mend it, so it stays due.
        return without_forecast(asset, tracking, Failure(code=error.code, message=error.message))
    verdict = judge(prepared, tracking, forecast, options, witness, refit, owed)
    if not source.is_member:
        return verdict
    return verdict._replace(kept=member_forecasts.row_of(asset, member_forecast(prepared, forecast)))
