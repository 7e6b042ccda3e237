"""When an asset's model is fitted again: after a change of its basis, on a schedule, or when its errors drift."""

import hashlib
from typing import Literal

import numpy as np
from pydantic_core import to_json

from brimcast.arrays import Floats
from brimcast.models.storage import dump_outline
from brimcast.series import Series
from brimcast.series.regridding import timeline_of
from brimcast_service.operations.assets.scores import is_covered, readings_after
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.store.archive import Deciles
from brimcast_service.store.assets import Tracking

_REFITS_A_YEAR = 12
# A young series changes its fit more with each reading.
_MOST_GROWTH = 0.1
# With honest intervals, 7 misses in 10 come by chance once in a thousand times.
_REFRESHES_WATCHED, _DRIFTING_SHARE = 10, 0.65

Cause = Literal["first", "changed", "schedule", "drift"]


def basis_of(history: Series, settings: AssetSettings) -> str:
    """A digest of all that a fit rests on, but for the values themselves."""
    outline = dump_outline(history) | {"bounds": settings.bounds}
    return hashlib.sha256(to_json([settings.model, outline, list(history.covariates)])).hexdigest()


def with_misses(tracking: Tracking, history: Series, values: Floats, issued: Deciles | None) -> Tracking:
    """The tracking, with how the readings since the last forecast fared against it."""
    readings = None if issued is None else readings_after(history, values, issued)
    if issued is None or readings is None or np.isnan(readings).all():
        return tracking
    share = 1 - np.mean(is_covered(readings, issued.values)[~np.isnan(readings)])
    return tracking.model_copy(update={"misses": [*tracking.misses, float(share)][-_REFRESHES_WATCHED:]})


def _readings_between_fits(history: Series, settings: AssetSettings, tracking: Tracking) -> int:
    if settings.refit_every is not None:
        return settings.refit_every
    steps_a_year = timeline_of(history).frequency.cycles.get("yearly", 1)
    return max(1, int(min(steps_a_year / _REFITS_A_YEAR, _MOST_GROWTH * tracking.fitted_readings)))


def cause_of_refit(history: Series, changed: int, settings: AssetSettings, tracking: Tracking) -> Cause | None:
    """Why the model is due to be fitted again, if it is. `changed` counts the readings new or revised since its fit."""
    if basis_of(history, settings) != tracking.basis:
        return "changed"
    if changed >= _readings_between_fits(history, settings, tracking):
        return "schedule"
    if sum(tracking.misses) >= _DRIFTING_SHARE * _REFRESHES_WATCHED:
        return "drift"
    return None
