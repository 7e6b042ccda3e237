"""What a basis function sees: earlier values, either for many steps of the data or for many paths at one step."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from brimcast.arrays import Floats, Integers
from brimcast.models.design import Future, covariate_path
from brimcast.series import Series
from brimcast.series.gaps import carry_forward

Column = Floats | float


class Past(ABC):
    def __init__(self, series: Series, future: Future, step: Integers | int) -> None:
        self.series, self.future, self.step = series, future, step
        self._covariates: dict[str, Floats] = {}

    @abstractmethod
    def lag(self, lag: int) -> Column: ...

    @abstractmethod
    def mean(self, nearest: int, count: int) -> Column:
        """The mean of `count` values, going back from the lag `nearest`."""

    def covariate(self, name: str, lag: int) -> Column:
        if name not in self._covariates:
            self._covariates[name] = covariate_path(self.series, name, self.future)
        return self._covariates[name][self.step - lag]


class ObservedPast(Past):
    """A lag that falls on a gap is NaN. In a mean, a gap repeats the reading before it.

    Each step sees its past moved by the `shifts` since then, so that a jump does not look like momentum.
    """

    def __init__(self, series: Series, values: Floats, steps: Integers, shifts: Floats) -> None:
        super().__init__(series, {}, steps)
        self._values, self._level = values - shifts, shifts[steps - 1]

    @cached_property
    def _sums(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(carry_forward(self._values))])

    def lag(self, lag: int) -> Floats:
        return self._values[self.step - lag] + self._level

    def mean(self, nearest: int, count: int) -> Floats:
        stop = self.step - nearest + 1
        return (self._sums[stop] - self._sums[stop - count]) / count + self._level


class GrowingPast(Past):
    """A known history that ends before `step`, and then the values of each path as they are drawn."""

    step: int

    def __init__(self, series: Series, future: Future, step: int, history: Floats) -> None:
        super().__init__(series, future, step)
        self._values: list[Column] = history.tolist()
        self._sums: list[Column] = [0.0, *np.cumsum(history).tolist()]

    def lag(self, lag: int) -> Column:
        return self._values[-lag]

    def mean(self, nearest: int, count: int) -> Column:
        return (self._sums[-nearest] - self._sums[-nearest - count]) / count

    def add(self, values: Column) -> None:
        self._values.append(values)
        self._sums.append(self._sums[-1] + values)
        del self._values[0], self._sums[0]
        self.step += 1
