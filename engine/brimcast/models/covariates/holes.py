"""The latest missing values of covariates. A forecast leans on them, so they are drawn and not taken as known.

Each is drawn from its normal law given the readings around its step, the other covariates and the step before.
"""

import numpy as np

from brimcast.arrays import Flags, Floats, Integers
from brimcast.series import Series
from brimcast.series.gaps import at_unseen_times_of_day

# Values further back than this many steps hardly reach a forecast.
_RECENT_STEPS = 60
_READING_OFFSETS = (-2, -1, 0, 1, 2)
_MOST_EXAMPLES = 5000
# Without so many whole steps for each quantity, the law ignores how the quantities move together.
_EXAMPLES_PER_QUANTITY = 3
_RIDGE = 1e-6
# A drawn value may set a record by this share of the covariate's range.
_PAST_THE_RECORD = 0.5


def find_holes(series: Series) -> dict[str, Flags]:
    """For each covariate that lacks a recent value, the steps to draw."""
    columns = {name: x for name, x in series.covariates.items() if np.isnan(x[-_RECENT_STEPS:]).any()}
    if not columns:
        return {}
    is_reading = ~np.isnan(series.values)
    # A step with no reading matters only at the end, where paths cross it.
    matters = is_reading | ~np.logical_or.accumulate(is_reading[::-1])[::-1]
    day = series.cycles.get("daily", 0.0)
    holes = {}
    for name, column in columns.items():
        is_missing = np.isnan(column)
        if is_missing.all():
            continue
        is_hole = is_missing & matters & (is_reading | ~at_unseen_times_of_day(column, day, len(column)))
        # The rest of a long hole stays one, so that a fit does not learn from drawn values.
        is_hole[:-_RECENT_STEPS] = False
        if is_hole.any():
            holes[name] = is_hole
    return holes


def _at(values: Floats, steps: Integers) -> Floats:
    """The values at the steps, with NaN outside the series. The steps are the last axis."""
    is_inside = (steps >= 0) & (steps < values.shape[-1])
    return np.where(is_inside, values[..., np.where(is_inside, steps, 0)], np.nan)


def _limits(column: Floats) -> tuple[float, float]:
    """The least and the most that a drawn value may be. An extreme that recurs is a limit, as a flag's are."""
    least, most = float(np.nanmin(column)), float(np.nanmax(column))
    room = _PAST_THE_RECORD * (most - least)
    low = least if np.count_nonzero(column == least) > 1 else least - room
    high = most if np.count_nonzero(column == most) > 1 else most + room
    return (max(low, 0.0) if least >= 0 else low), high


class HoleFiller:
    """The joint law of a step's covariates, those of the step before, the readings around it and the time of day."""

    def __init__(self, series: Series, holes: dict[str, Flags]) -> None:
        self._series = series
        self.holes = holes
        self._names = [name for name, column in series.covariates.items() if not np.isnan(column).all()]
        self._columns = np.array([series.covariates[name] for name in self._names])
        self._is_hole = np.array([holes.get(name, np.zeros(len(series), bool)) for name in self._names])
        self._least, self._most = np.transpose([_limits(column) for column in self._columns])

        steps = np.flatnonzero(~np.isnan(self._columns).any(axis=0))[-_MOST_EXAMPLES:]
        examples = np.vstack([self._columns[:, steps], _at(self._columns, steps - 1), self._surroundings(steps)])
        examples = examples[:, ~np.isnan(examples).any(axis=0)]
        if examples.shape[1] >= _EXAMPLES_PER_QUANTITY * len(examples):
            quantities, count = examples.shape
            # A regression errs more on a new step than on those that it was fitted to (Akaike's prediction error).
            self._mean = examples.mean(axis=1)
            self._covariance = np.cov(examples) * (count + quantities) / (count - quantities)
        else:
            others = np.zeros(len(examples) - len(self._names))
            self._mean = np.append(np.nanmean(self._columns, axis=1), others)
            self._covariance = np.diag(np.append(np.nanvar(self._columns, axis=1), others))
        self._laws: dict[bytes, tuple[Floats, Floats]] = {}

    def _surroundings(self, steps: Integers) -> Floats:
        """A row for each of the readings around the steps, and two for the time of day."""
        rows = [_at(self._series.values, steps + offset) for offset in _READING_OFFSETS]
        if "daily" in self._series.cycles:
            angles = 2 * np.pi * steps / self._series.cycles["daily"]
            rows += [np.cos(angles), np.sin(angles)]
        return np.array(rows)

    def _law(self, is_drawn: Flags, is_known: Flags) -> tuple[Floats, Floats]:
        """The regression of the drawn quantities on the known ones, and a root of the covariance that it leaves."""
        key = is_drawn.tobytes() + is_known.tobytes()
        if key not in self._laws:
            known = self._covariance[np.ix_(is_known, is_known)]
            across = self._covariance[np.ix_(is_known, is_drawn)]
            # Constant or collinear quantities would make the system singular.
            ridge = np.where(known.diagonal() > 0, _RIDGE * known.diagonal(), 1.0)
            weights = np.linalg.solve(known + np.diag(ridge), across)
            variances, axes = np.linalg.eigh(self._covariance[np.ix_(is_drawn, is_drawn)] - across.T @ weights)
            self._laws[key] = weights, axes * np.sqrt(np.maximum(variances, 0))
        return self._laws[key]

    def fill(self, series: Series, generator: np.random.Generator) -> Series:
        """The series with its holes drawn. It is this filler's series, or one that it made."""
        columns = np.array([series.covariates[name] for name in self._names])
        steps = np.flatnonzero(self._is_hole.any(axis=0))
        surroundings = self._surroundings(steps).T
        for step, around in zip(steps.tolist(), surroundings, strict=True):
            is_hole = self._is_hole[:, step]
            earlier = columns[:, step - 1] if step else np.full(len(columns), np.nan)
            deviations = np.concatenate([self._columns[:, step], earlier, around]) - self._mean
            is_drawn = np.append(is_hole, np.zeros(len(deviations) - len(is_hole), bool))
            is_known = ~np.isnan(deviations)
            weights, root = self._law(is_drawn, is_known)
            drawn = self._mean[is_drawn] + deviations[is_known] @ weights + root @ generator.standard_normal(len(root))
            columns[is_hole, step] = np.clip(drawn, self._least[is_hole], self._most[is_hole])
        filled = series.replace(series.values, series.covariates | dict(zip(self._names, columns, strict=True)))
        filled.notices = series.notices
        return filled
