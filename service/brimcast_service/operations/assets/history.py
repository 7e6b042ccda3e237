"""An asset's rows as a model sees them: up to the last usable reading, with the covariates that it can learn from."""

import time
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats
from brimcast.models.auto.orders import FEWEST_READINGS
from brimcast.models.base import AnyModel
from brimcast.models.registry import MODELS
from brimcast.models.storage import dump_outline
from brimcast.series import Series
from brimcast.series.coarse import with_filled_covariates
from brimcast.series.gaps import last_step
from brimcast.series.regridding import timeline_of
from brimcast.series.scaling import far_out
from brimcast.series.time.moments import instant, read_moment
from brimcast.series.time.placing import on_clock_of
from brimcast.series.time.timeline import Timeline
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.store.blocks import View, read_categories
from brimcast_service.store.versions import StoredFit

_GRID = ("frequency", "timezone", "day_of_month", "days_of_month")
# A meter's clock may be so many seconds fast, and no zone is further ahead of UTC than so many.
_CLOCK_ERROR_SECONDS, _FIRST_ZONE_SECONDS = 300, 14 * 3600


class AssetModel(NamedTuple):
    """A model over the history in some rows, from one of their steps on."""

    model: AnyModel
    offset: int

    @property
    def stop(self) -> int:
        """The first of the rows that follow the model's."""
        return self.offset + len(self.model.given)


def bounds_of(series: Series, settings: AssetSettings) -> tuple[float, float]:
    return MODELS[type(settings.model)].default_bounds if series.bounds is None else series.bounds


def usable_values(series: Series, settings: AssetSettings) -> Floats:
    """The readings, with gaps for those far outside the bounds."""
    return np.where(far_out(series.at_last_capacity().values, *bounds_of(series, settings)), np.nan, series.values)


def step_of(series: Series, timestamp: str) -> int | None:
    """The step that had this timestamp, unless the series has moved to a grid that lacks it."""
    timeline = timeline_of(series)
    try:
        return timeline.index_of(on_clock_of(timeline, [read_moment(timestamp, "")], "")[0])
    except ValueError:
        return None


def is_ahead_of_clock(timeline: Timeline, step: int, is_utc: bool = False) -> bool:
    """Whether a step has not yet begun. A time with no zone must not have begun anywhere, unless it `is_utc`."""
    leeway = _CLOCK_ERROR_SECONDS + (0 if is_utc or timeline.start.tzinfo else _FIRST_ZONE_SECONDS)
    # A timestamp may label the end of its step.
    return instant(timeline.at(step - 1)) > time.time() + leeway


def origin_on_grid(series: Series, origin: str, frequency: str | None) -> int | None:
    """The step from which a forecast was issued, unless it was issued on another grid."""
    return step_of(series, origin) if frequency == str(timeline_of(series).frequency) else None


def _can_teach(values: Floats) -> bool:
    """Whether a covariate's values at the steps with readings are enough, and not all the same."""
    known = values[~np.isnan(values)]
    return len(known) >= FEWEST_READINGS and bool(known.min() < known.max())


def history_of(rows: Series, settings: AssetSettings, fitted: View | None = None) -> Series:
    """The rows up to the last usable reading, with those covariates and labels that a model can learn from.

    Rows that are only a tail need the view of the `fitted` model, for what earlier steps have taught.
    """
    # The values that follow the last reading help to fill in those before it.
    history = with_filled_covariates(rows)[0].window(0, max(1, last_step(usable_values(rows, settings)) + 1))
    is_reading = ~np.isnan(history.values)
    taught = [] if fitted is None else fitted.covariates
    covariates = {
        name: column
        for name, column in history.covariates.items()
        if name not in settings.ignored_covariates and (name in taught or _can_teach(column[is_reading]))
    }
    categories = {}
    for name in covariates.keys() & rows.categories.keys():
        column, labels = covariates[name], rows.categories[name]
        seen = set(column[is_reading].tolist())
        known = [] if fitted is None else fitted.outline["categories"].get(name, [])
        codes = [code for code, label in enumerate(labels) if code in seen or label in known]
        covariates[name] = np.where(np.isin(column, codes), np.searchsorted(codes, column), np.nan)
        categories[name] = tuple(labels[code] for code in codes)
    return history.altered(covariates=covariates, categories=categories)


def as_fitted(fitted: View, history: Series) -> Series | None:
    """The history with a fit's covariates, labels, cycles and clock. None if it has other bounds or another grid."""
    then, now = fitted.outline, dump_outline(history)
    (floor, ceiling), (floor_now, ceiling_now) = (outline["bounds"] or (0, 1) for outline in (then, now))
    # A changing capacity moves the ceiling, and models work on shares of it.
    has_same_bounds = floor == floor_now and (history.capacity is not None or ceiling == ceiling_now)
    names = fitted.covariates
    has_covariates = all(
        name in history.covariates and (name in history.categories) == (name in then["categories"]) for name in names
    )
    if not (has_same_bounds and has_covariates and all(then[name] == now[name] for name in _GRID)):
        return None
    series = history.altered(
        covariates={name: history.covariates[name] for name in names},
        categories={name: labels for name, labels in history.categories.items() if name in names},
        periods=tuple(then["period"]),
        clock=then["clock"],
        found_clock=then["found_clock"],
    )
    return series.with_labels(read_categories(then["categories"]))


def has_same_basis(fitted: View, history: Series) -> bool:
    """Whether a history that a fit can take also has the cycles, clock, covariates and labels that it was made for."""
    then, now = fitted.outline, dump_outline(history)
    labels_then, labels_now = ({name: set(own) for name, own in side["categories"].items()} for side in (then, now))
    return (
        all(then[name] == now[name] for name in ("period", "clock", "out_of_bounds"))
        and (then["bounds"] is None) == (now["bounds"] is None)
        and set(fitted.covariates) == set(history.covariates)
        and set(then["past_only"]) == set(now["past_only"])
        and labels_then == labels_now
    )


def carried_over(fit: StoredFit, history: Series) -> AssetModel | None:
    """A stored fit over today's whole history, if it can take that."""
    series = as_fitted(fit.view, history)
    if series is None:
        return None
    start = fit.view.outline["start"]
    offset = 0 if start == timeline_of(history).start.isoformat() else step_of(history, start)
    if offset is None or not 0 <= offset < len(history):
        return None
    return AssetModel(fit.advanced(series.window(offset, len(series))), offset)
