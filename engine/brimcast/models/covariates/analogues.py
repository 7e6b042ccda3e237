"""The future of covariates that are not known ahead, drawn from what followed similar steps in their past."""

from collections.abc import Mapping

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.series import Series
from brimcast.series.gaps import carry_forward

# The starts are those nearest to the present in each cycle: this share of all steps, but at least so many.
_SHARE_OF_SEASON = 0.2
_FEWEST_STARTS = 30
_MOST_STARTS = 400


def _starts(series: Series, first: int, horizon: int) -> Integers:
    """The earlier steps that lie where the last one does in the day and, as far as they can, in the year."""
    last = len(series) - 1
    # Starts that the whole horizon follows are best, if there are enough of them.
    steps = np.arange(first, max(last - horizon + 1, (first + last + 1) // 2, first + 1))
    for name, period in series.cycles.items():
        if name == "weekly" or last - first < period:
            continue
        distances = np.abs((steps - last + period / 2) % period - period / 2)
        wanted = _FEWEST_STARTS if name == "daily" else max(_FEWEST_STARTS, int(_SHARE_OF_SEASON * len(steps)))
        steps = steps[distances <= np.sort(distances)[min(wanted, len(steps)) - 1]]
    return steps[np.linspace(0, len(steps) - 1, min(len(steps), _MOST_STARTS)).astype(int)]


def _following(series: Series, starts: Integers, first: int, horizon: int) -> Integers:
    """The steps after each start. Past the end of the series they go back by whole cycles, or else to its start."""
    known = len(series) - first
    period = max((period for period in series.cycles.values() if period <= known), default=1)
    span = max(1, round(known // period * period))
    steps = starts[:, None] + np.arange(1, horizon + 1)
    return np.where(steps < len(series), steps, len(series) - span + (steps - len(series)) % span)


def _with_whole_covariates(tail: Series, earlier: Mapping[str, Floats]) -> Series:
    """As much of the whole series as analogues need, since a tail holds too few seasons."""
    covariates = {name: np.concatenate([earlier[name], column]) for name, column in tail.covariates.items()}
    return tail.altered(values=np.empty(tail.whole_length), covariates=covariates, earlier=None)


def analogues(series: Series, horizon: int) -> dict[str, Floats]:
    """For each covariate that is not known ahead, equally likely futures, one a row. Rows of one number go together."""
    names = [name for name in series.covariates if name in series.past_only]
    if not names:
        return {}
    if series.earlier is not None:
        series = _with_whole_covariates(series, series.earlier.covariates)
    columns = {name: series.covariates[name] for name in names}
    first = max(int(np.isnan(column).argmin()) for column in columns.values())
    starts = _starts(series, first, horizon)
    following = _following(series, starts, first, horizon)
    futures = {}
    for name, column in columns.items():
        values = np.nan_to_num(carry_forward(column))
        then, after = values[starts], values[following]
        # What is left of today's departure from each start, by regression: all for a level, and little for rain.
        deviations = then - then.mean()
        persistence = np.clip(deviations @ after / max(deviations @ deviations, 1e-300), 0, 1)
        # Sampling noise must not bring back a departure that has faded.
        shifted = after + np.minimum.accumulate(persistence) * (values[-1] - then)[:, None]
        futures[name] = np.maximum(shifted, 0) if values.min() >= 0 else shifted
    return futures
