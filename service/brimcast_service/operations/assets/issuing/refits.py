"""When an asset's model is fitted again: after a change of its basis, on a schedule, or when its errors drift."""

import zlib
from uuid import uuid4

import numpy as np
import structlog

from brimcast.errors import Failure, InputError
from brimcast.models.auto.orders import FEWEST_READINGS
from brimcast.models.registry import fit
from brimcast.models.storage import dump_fit, load_outline
from brimcast.series.regridding import timeline_of
from brimcast_service.operations import admission
from brimcast_service.operations.assets.history import history_of, usable_values
from brimcast_service.operations.assets.issuing.prepare import Prepared, from_all_rows, prepare
from brimcast_service.operations.assets.issuing.sources import Source
from brimcast_service.operations.assets.scoring import Scored, paired
from brimcast_service.schemas.assets import RefitCause
from brimcast_service.settings import Settings
from brimcast_service.store.archive import Deciles
from brimcast_service.store.assets import FailedFit, Tracking
from brimcast_service.store.versions import StoredFit

log = structlog.get_logger()
CRASHED = Failure(code="internal_error", message="The refresh failed in the server. The worker's log has the details.")

_REFITS_A_YEAR = 12
# A young series changes its fit more with each reading.
_MOST_GROWTH = 0.1
# With honest intervals, 7 misses in 10 come by chance once in a thousand times.
_REFRESHES_WATCHED, _DRIFTING_SHARE = 10, 0.65
# A refit that failed is tried again after this share of the usual wait.
_RETRY_SHARE = 0.1
# A fit of up to so many seconds takes hardly longer than the forecast that would go out before it.
_QUICK_SECONDS = 0.02

# What an attempt at a fit gave.
Trial = StoredFit | Failure


def review(source: Source, prepared: Prepared) -> Tracking:
    """The asset's tracking, with how the new readings fared, and with why a fit is due if one is."""
    tracking = prepared.asset.tracking
    if prepared.version is not None and prepared.version.version != tracking.version:
        # A caller has refitted the model.
        tracking = _after_fit(prepared, tracking, prepared.version.version, tracking.stretch)
    elif source.last_issued is not None:
        tracking = _with_misses(prepared, tracking, source.last_issued)
    cause = _cause(prepared, tracking)
    return tracking if cause == tracking.refit_due else tracking.model_copy(update={"refit_due": cause})


def _with_misses(prepared: Prepared, tracking: Tracking, issued: Deciles) -> Tracking:
    pairs = paired(Scored.of(prepared.rows.series, prepared.values), issued)
    count = 0 if pairs is None else np.count_nonzero(~np.isnan(pairs.readings))
    if pairs is None or not count:
        return tracking
    share = 1 - np.count_nonzero(pairs.is_covered) / count
    return tracking.model_copy(update={"misses": [*tracking.misses, float(share)][-_REFRESHES_WATCHED:]})


def _readings_between_fits(prepared: Prepared, tracking: Tracking) -> int:
    if prepared.asset.settings.refit_every is not None:
        return prepared.asset.settings.refit_every
    steps_a_year = timeline_of(prepared.rows.series).frequency.cycles.get("yearly", 1)
    return max(1, int(tracking.stretch * min(steps_a_year / _REFITS_A_YEAR, _MOST_GROWTH * tracking.fitted_readings)))


def _cause(prepared: Prepared, tracking: Tracking) -> RefitCause | None:
    asset, failed = prepared.asset, tracking.failed_fit
    if prepared.fitted is None:
        return "first" if asset.model_id is None else "changed"
    wait = _readings_between_fits(prepared, tracking)
    if failed is not None:
        since = abs(prepared.readings - failed.readings) + asset.revised.count - failed.revised
        return failed.cause if since >= _RETRY_SHARE * wait or asset.rewrites != failed.rewrites else None
    if prepared.has_changed:
        return "changed"
    if tracking.refit_due is not None:
        return tracking.refit_due
    if max(0, prepared.readings - tracking.fitted_readings) + asset.revised.count - tracking.fitted_revised >= wait:
        return "schedule"
    return "drift" if sum(tracking.misses) >= _DRIFTING_SHARE * _REFRESHES_WATCHED else None


def is_due(source: Source) -> bool:
    """Whether a refresh has asked for a fit, or else would ask for one now."""
    asset = source.asset
    if asset.tracking.refit_due is not None:
        return True
    return asset.refreshed < asset.changes and review(source, prepare(source)).refit_due is not None


def is_quick(prepared: Prepared) -> bool:
    """Whether the fit is done within the refresh, and not left to upkeep."""
    view = prepared.rows.view
    seconds = prepared.asset.settings.model.chunk_seconds(view.length, len(view.covariates))
    return prepared.readings < FEWEST_READINGS or seconds <= _QUICK_SECONDS


def attempt(limits: Settings, source: Source) -> Trial:
    """Fit the asset's spec to its whole history."""
    settings, rows = source.asset.settings, source.whole_rows()
    history = history_of(rows.series, settings)
    try:
        readings = int(np.count_nonzero(~np.isnan(usable_values(history, settings))))
        if readings < FEWEST_READINGS:
            message = f"The asset has {readings} readings, and its first forecast needs {FEWEST_READINGS}."
            raise InputError("too_short", message)
        admission.check_job_time(limits, admission.check_fit(limits, history, settings.model))
        model = fit(history, settings.model)
    except InputError as error:
        remedy = ' An asset leaves out those in its setting "ignored_covariates".'
        return Failure(code=error.code, message=error.message + remedy * (error.pointer == "/series/covariates"))
    except Exception:
        log.exception("fit_crashed", asset_id=str(source.asset.id))
        return CRASHED
    return StoredFit(uuid4(), 1, rows.view.narrowed_to(model.given), dump_fit(model))


def adopt(source: Source, present: Prepared, tracking: Tracking, trial: Trial) -> tuple[Prepared, Tracking]:
    """The asset with the new fit, or with the present one where that failed. It may be due again, if it is outdated."""
    if isinstance(trial, Failure):
        return present, _after_failure(present, tracking, trial)
    if source.fit is not None:
        trial = trial._replace(model_id=source.fit.model_id, version=source.fit.version + 1)
    refitted = from_all_rows(source, trial, is_new_fit=True)
    had_other_restrictions = load_outline(trial.view.outline).restrictions != source.asset.restrictions
    if refitted.fitted is None or refitted.has_changed or had_other_restrictions:
        return present, tracking
    could_go_on = present.fitted is not None and present.fitted.model.converged and not present.has_changed
    if could_go_on and not refitted.fitted.model.converged:
        failure = Failure(code="not_converged", message="The optimiser did not converge.")
        return present, _after_failure(present, tracking, failure)
    # Assets that are fitted together would be refitted together for ever, so each first waits a time of its own.
    stretch = 0.5 + zlib.crc32(source.asset.key.encode()) / 2**32 if tracking.refit_due in ("first", "changed") else 1.0
    return refitted, _after_fit(refitted, tracking, trial.version, stretch)


def _after_fit(prepared: Prepared, tracking: Tracking, version: int, stretch: float) -> Tracking:
    counts = {"fitted_readings": prepared.readings, "fitted_revised": prepared.asset.revised.count}
    afresh = {"version": version, "stretch": stretch, "misses": [], "refit_due": None, "failed_fit": None}
    return tracking.model_copy(update=counts | afresh)


def _after_failure(prepared: Prepared, tracking: Tracking, error: Failure) -> Tracking:
    asset = prepared.asset
    failed = FailedFit(
        cause=tracking.refit_due,
        error=error,
        rewrites=asset.rewrites,
        readings=prepared.readings,
        revised=asset.revised.count,
    )
    return tracking.model_copy(update={"refit_due": None, "failed_fit": failed})
