"""Scenarios for what is unknown of the covariates. A forecast spreads its paths over them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from brimcast.models.covariates.analogues import analogues
from brimcast.models.data import ModelData
from brimcast.models.design import Future
from brimcast.series import Series

_MOST_SCENARIOS = 80
# An ensemble averages quantiles within a scenario, which takes some paths.
_FEWEST_PATHS = 25
# Each scenario takes a pass over the series, so a long one has fewer.
_STEPS_OF_ALL_SCENARIOS, _FEWEST_SCENARIOS = 2_000_000, 20


class Scenario(NamedTuple):
    data: ModelData
    future: Future
    paths: int
    seed: int


def has_unknowns(data: ModelData) -> bool:
    return data.filler is not None or not data.series.past_only.isdisjoint(data.series.covariates)


def _completed(future: Future, drawn: Future) -> Future:
    """The future, with the drawn values wherever it has none."""
    return future | {
        name: np.where(np.isnan(future[name]), values, future[name]) if name in future else values
        for name, values in drawn.items()
    }


def with_expected_future(series: Series, future: Future, horizon: int) -> Future:
    """The future, with the mean of the analogues for each value that it lacks."""
    return _completed(future, {name: rows.mean(axis=0) for name, rows in analogues(series, horizon).items()})


def scenarios(data: ModelData, future: Future, horizon: int, paths: int, seed: int) -> Iterator[Scenario]:
    """Equally likely scenarios, which share the paths between them as evenly as they can."""
    series = data.series
    affordable = max(_FEWEST_SCENARIOS, _STEPS_OF_ALL_SCENARIOS // len(series))
    count = min(paths, _MOST_SCENARIOS, affordable, max(_FEWEST_SCENARIOS, paths // _FEWEST_PATHS))
    generator = np.random.default_rng([seed, 4])
    futures = analogues(series, horizon)
    order = generator.permutation(max(map(len, futures.values()), default=1))
    for number in range(count):
        own = data
        if data.filler is not None:
            own = data.with_series(data.filler.fill(series, generator))
        drawn = {name: rows[order[number % len(order)]] for name, rows in futures.items()}
        yield Scenario(own, _completed(future, drawn), len(range(number, paths, count)), int(generator.integers(2**52)))
