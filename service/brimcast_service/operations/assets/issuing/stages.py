"""Taking one asset through the stages, up to a draft of what is to be committed. Nothing here touches the database."""

from typing import NamedTuple

import structlog

from brimcast.arrays import Document
from brimcast.errors import Failure, InputError
from brimcast_service.operations.assets.history import last_step
from brimcast_service.operations.assets.issuing import refits
from brimcast_service.operations.assets.issuing.forecast import draw, issuing_options
from brimcast_service.operations.assets.issuing.judge import Verdict, judge, settle_scores, without_forecast
from brimcast_service.operations.assets.issuing.prepare import Prepared, prepare
from brimcast_service.operations.assets.issuing.refits import CRASHED, Trial
from brimcast_service.operations.assets.issuing.sources import Source
from brimcast_service.operations.assets.rows import NeedsAllRowsError
from brimcast_service.settings import Settings
from brimcast_service.store.assets import AssetRecord, Counts, Tracking
from brimcast_service.store.score_days import Settlement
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

    @property
    def error(self) -> Failure | None:
        return self.verdict.columns.get("error", self.asset.error)

    def holds_for(self, locked: Counts | None) -> bool:
        """Newer readings do not outdate it, or a busy asset would never get a forecast. Another refresh does."""
        return locked is not None and (locked.id, locked.turn) == (self.asset.id, self.asset.turn)


def failed(asset: AssetRecord, why: Failure) -> Refresh:
    return Refresh(asset, without_forecast(asset, asset.tracking, why))


def work_out(limits: Settings, source: Source, trial: Trial | None = None) -> Refresh:
    """Refresh one asset, with the outcome of a fit if there was one. An error is put in its state and not raised."""
    asset = source.asset
    if asset.view is None:
        return Refresh(asset, Verdict(asset.tracking))
    try:
        return _through_stages(limits, source, trial)
    except NeedsAllRowsError:
        raise
    except InputError as error:
        return failed(asset, Failure(code=error.code, message=error.message))
    except Exception:
        log.exception("refresh_crashed", asset_id=str(asset.id))
        return failed(asset, CRASHED)


def _through_stages(limits: Settings, source: Source, trial: Trial | None) -> Refresh:
    asset = source.asset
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
    awaits_fit = tracking.refit_due in ("first", "changed")

    has_news = asset.refreshed < asset.changes or asset.error == CRASHED or cause != tracking.refit_due
    if prepared.fitted is None and not awaits_fit and tracking.failed_fit is not None:
        verdict = without_forecast(asset, tracking.model_copy(update={"failed_fit": None}), tracking.failed_fit.error)
    elif prepared.fitted is None or not (_has_new_readings(prepared, tracking) if awaits_fit else has_news):
        verdict = Verdict(tracking)
    else:
        options = issuing_options(asset.key, asset.settings)
        witness = prepared if present.fitted is None else present
        try:
            forecast = draw(limits, prepared.fitted, prepared.rows.series, options)
        except InputError as error:
            if tracking.refit_due is None:
                raise
            # The fit that is due may mend it.
            why = Failure(code=error.code, message=error.message)
            return Refresh(asset, without_forecast(asset, tracking, why), not awaits_fit, needs_upkeep=True)
        verdict = judge(prepared, tracking, forecast, options, witness, cause if is_refitted else None)

    settlement = settle_scores(prepared, source.unscored)
    has_more_to_score = source.unscored.has_more or (bool(source.unscored.days) and settlement is None)
    has_forecast = "forecast_id" in verdict.columns
    return Refresh(
        asset,
        verdict,
        is_up_to_date=not awaits_fit,
        needs_upkeep=tracking.refit_due is not None or has_more_to_score,
        added=prepared.version if is_refitted else None,
        moved=prepared.version if has_forecast and not is_refitted else None,
        checkpoint=prepared.checkpoint,
        settlement=settlement,
    )


def _has_new_readings(prepared: Prepared, tracking: Tracking) -> bool:
    rows = prepared.rows.series
    return (rows.label(last_step(rows.values)), prepared.asset.revised.count) != (
        tracking.judged,
        tracking.judged_revised,
    )
