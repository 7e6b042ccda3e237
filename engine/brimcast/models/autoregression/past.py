"""What a basis function sees: earlier values, either for many steps of the data or for many paths at one step."""

from abc import ABC, abstractmethod
from collections import deque

from brimcast.arrays import Floats, Integers
from brimcast.models.design import Future, covariate_path
from brimcast.series import Series

Column = Floats | float


class Past(ABC):
    def __init__(self, series: Series, future: Future, step: Integers | int) -> None:
        self.step = step
        self._series = series
        self._future = future
        self._covariates: dict[str, Floats] = {}

    @abstractmethod
    def lag(self, lag: int) -> Column:
        """The value so many steps back."""

    def covariate(self, name: str, lag: int) -> Column:
        """A covariate so many steps back."""
        if name not in self._covariates:
            self._covariates[name] = covariate_path(self._series, name, self._future)
        return self._covariates[name][self.step - lag]


class ObservedPast(Past):
    """The past of each of many steps of a series. A lag that falls on a gap is NaN."""

    def __init__(self, series: Series, values: Floats, steps: Integers) -> None:
        super().__init__(series, {}, steps)
        self._values = values

    def lag(self, lag: int) -> Floats:
        return self._values[self.step - lag]


class GrowingPast(Past):
    """A known history that ends before `step`, and then the values of each path as they are drawn."""

    step: int

    def __init__(self, series: Series, future: Future, step: int, history: Floats) -> None:
        super().__init__(series, future, step)
        self._values: deque[Column] = deque(history.tolist(), maxlen=len(history))

    def lag(self, lag: int) -> Column:
        return self._values[-lag]

    def add(self, values: Column) -> None:
        """Move on by one step, which had these values."""
        self._values.append(values)
        self.step += 1
