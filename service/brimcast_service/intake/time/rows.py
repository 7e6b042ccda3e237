"""The rows of one series, whose columns stay aligned as rows are chosen, moved and merged."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby, pairwise

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.series.time.moments import instant

_OF_READINGS_ONLY: dict[str, Callable[[list[float]], float]] = {"sum": sum, "min": min, "max": max}


@dataclass(frozen=True)
class Rows:
    """A time, some numbers and a line of the file for each row."""

    moments: list[datetime]
    # A row for each moment. The first column is the readings, and any others go along with them.
    numbers: Floats
    lines: list[int]
    # The columns whose numbers stand for labels, and so have no mean.
    label_columns: frozenset[int]

    def __len__(self) -> int:
        return len(self.moments)

    @property
    def readings(self) -> Floats:
        return self.numbers[:, 0]

    @property
    def has_reading(self) -> Flags:
        return ~np.isnan(self.readings)

    def take(self, positions: Sequence[int]) -> "Rows":
        """The rows at these positions."""
        return Rows(
            [self.moments[position] for position in positions],
            self.numbers[list(positions)],
            [self.lines[position] for position in positions],
            self.label_columns,
        )

    def where(self, is_kept: Flags) -> "Rows":
        return self.take(np.flatnonzero(is_kept).tolist())

    def at_times(self, moments: list[datetime]) -> "Rows":
        """The same rows with other times."""
        return replace(self, moments=moments)

    def oldest_first(self) -> "Rows":
        """The rows in time order, and in file order within one time."""
        return self.take(np.argsort([instant(moment) for moment in self.moments], kind="stable").tolist())

    def merged(self, how: str) -> "Rows":
        """One row for each run of equal times, with the "first", "last" or "mean" number of each column.

        Gaps are ignored, unless a run has nothing else. In place of a mean, labels give their commonest. With
        "sum", "min" or "max", that is taken of the readings, and the other columns give their mean.
        """
        edges = [0]
        for _, run in groupby(map(instant, self.moments)):
            edges.append(edges[-1] + len(list(run)))
        columns = []
        for position, column in enumerate(self.numbers.T.tolist()):
            method = "mean" if position > 0 and how in _OF_READINGS_ONLY else how
            if method == "mean" and position in self.label_columns:
                method = "commonest"
            columns.append([_aggregate(column[start:stop], method) for start, stop in pairwise(edges)])
        return replace(self.take(edges[:-1]), numbers=np.array(columns).T)


def _aggregate(numbers: list[float], how: str) -> float:
    known = [number for number in numbers if not math.isnan(number)]
    if not known:
        return math.nan
    if how == "mean":
        return sum(known) / len(known)
    if how in _OF_READINGS_ONLY:
        return _OF_READINGS_ONLY[how](known)
    if how == "commonest":
        return Counter(known).most_common(1)[0][0]
    return known[0] if how == "first" else known[-1]
