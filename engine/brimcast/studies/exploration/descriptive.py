"""The tools whose time grows in step with the length. They skip any pair that holds a gap."""

import numpy as np

from brimcast.arrays import Floats, to_nullable
from brimcast.kernels.correlation import autocorrelations, partial_autocorrelations
from brimcast.schema import Schema

_GRID = 40
_POINTS_SHOWN = 2000
_INFORMATION_BINS = 16
_BLOCK = 20_000


class Summary(Schema):
    count: int
    gaps: int
    minimum: float
    lower_quartile: float
    median: float
    upper_quartile: float
    maximum: float
    mean: float
    standard_deviation: float
    skewness: float
    excess_kurtosis: float


class Correlogram(Schema):
    """From lag 1. 95% of white noise's values lie within `band` of zero."""

    acf: list[float]
    pacf: list[float]
    band: float


class Histogram(Schema):
    edges: list[float]
    counts: list[int]


class MutualInformation(Schema):
    """In nats, from lag 0, on 16 equal bins."""

    values: list[float]


class LagPair(Schema):
    """x_t against x_{t−lag}. `density[i][j]` is at x_t = grid[i] and x_{t−lag} = grid[j]."""

    lag: int
    earlier: list[float]
    """The last 2,000 pairs in time order, so that they can be joined by directed lines."""
    later: list[float]
    bandwidth: float
    grid: list[float]
    density: list[list[float]]
    regression: list[float | None]


class LagTriple(Schema):
    """`regression[i][j]` is the mean of x_t where the second lag is grid[i] and the first is grid[j]."""

    lags: tuple[int, int]
    points: list[list[float]]
    """The last 2,000 triples in time order: the first lag, the second lag and x_t."""
    bandwidth: float
    grid: list[float]
    density: list[list[float]]
    regression: list[list[float | None]]


def summary(values: Floats) -> Summary:
    known = values[~np.isnan(values)]
    minimum, lower, median, upper, maximum = np.quantile(known, [0, 0.25, 0.5, 0.75, 1])
    standard = (known - known.mean()) / known.std()
    return Summary(
        count=len(known), gaps=len(values) - len(known), minimum=minimum, lower_quartile=lower, median=median,
        upper_quartile=upper, maximum=maximum, mean=known.mean(), standard_deviation=known.std(ddof=1),
        skewness=np.mean(standard**3), excess_kurtosis=np.mean(standard**4) - 3,
    )  # fmt: skip


def correlogram(values: Floats, lags: int) -> Correlogram:
    acf = autocorrelations(np.nan_to_num(values - np.nanmean(values))[None], lags)
    band = 1.96 / np.sqrt(np.count_nonzero(~np.isnan(values)))
    return Correlogram(acf=acf[0].tolist(), pacf=partial_autocorrelations(acf)[0].tolist(), band=band)


def histogram(values: Floats, bins: int | None) -> Histogram:
    known = values[~np.isnan(values)]
    counts, edges = np.histogram(known, bins or int(np.clip(2 * len(known) ** (1 / 3), 5, 100)))
    return Histogram(edges=edges.tolist(), counts=counts.tolist())


def lagged(values: Floats, lags: tuple[int, ...]) -> Floats:
    """A row for each lag, at the steps where all are known."""
    rows = np.array([values[max(lags) - lag : len(values) - lag] for lag in lags])
    return rows[:, ~np.isnan(rows).any(axis=0)]


def mutual_information(values: Floats, lags: int) -> MutualInformation:
    bins = np.minimum(
        np.floor((values - np.nanmin(values)) / (np.nanmax(values) - np.nanmin(values)) * _INFORMATION_BINS),
        _INFORMATION_BINS - 1,
    )
    found = []
    for lag in range(lags + 1):
        later, earlier = lagged(bins, (0, lag)).astype(np.int64)
        joint = np.bincount(later * _INFORMATION_BINS + earlier, minlength=_INFORMATION_BINS**2).reshape(
            _INFORMATION_BINS, -1
        ) / max(1, len(later))
        independent, seen = np.outer(joint.sum(axis=1), joint.sum(axis=0)), joint > 0
        found.append(float(joint[seen] @ np.log(joint[seen] / independent[seen])))
    return MutualInformation(values=found)


class _Smoother:
    """Gaussian kernels on a grid. The default bandwidth is the normal reference rule for two dimensions."""

    def __init__(self, values: Floats, bandwidth: float | None) -> None:
        known = values[~np.isnan(values)]
        self.grid = np.linspace(known.min(), known.max(), _GRID)
        self.bandwidth = max(bandwidth or float(known.std() * len(known) ** (-1 / 6)), 1e-6 * float(np.ptp(known)))

    def _kernels(self, values: Floats) -> Floats:
        return np.exp(-0.5 * ((self.grid[:, None] - values) / self.bandwidth) ** 2) / (
            self.bandwidth * np.sqrt(2 * np.pi)
        )

    def sums(self, weights: Floats, across: Floats, down: Floats | None = None) -> Floats:
        total = np.zeros((_GRID,) if down is None else (_GRID, _GRID))
        for block in (slice(start, start + _BLOCK) for start in range(0, len(across), _BLOCK)):
            weighted = self._kernels(across[block]) * weights[block]
            total += weighted.sum(axis=1) if down is None else self._kernels(down[block]) @ weighted.T
        return total

    def regression(self, target: Floats, across: Floats, down: Floats | None = None) -> Floats:
        """Nadaraya and Watson's estimate, NaN where there are hardly any data."""
        mass = self.sums(np.ones(len(target)), across, down)
        return self.sums(target, across, down) / np.where(mass > 0.01 * mass.max(), mass, np.nan)


def lag_pair(values: Floats, lag: int, bandwidth: float | None) -> LagPair:
    smoother, (later, earlier) = _Smoother(values, bandwidth), lagged(values, (0, lag))
    return LagPair(
        lag=lag,
        earlier=earlier[-_POINTS_SHOWN:].tolist(),
        later=later[-_POINTS_SHOWN:].tolist(),
        bandwidth=smoother.bandwidth,
        grid=smoother.grid.tolist(),
        density=(smoother.sums(np.ones(len(later)), earlier, later) / max(1, len(later))).tolist(),
        regression=to_nullable(smoother.regression(later, earlier)),
    )


def lag_triple(values: Floats, lags: tuple[int, int], bandwidth: float | None) -> LagTriple:
    smoother, rows = _Smoother(values, bandwidth), lagged(values, (*lags, 0))
    first, second, target = rows
    return LagTriple(
        lags=lags,
        points=rows.T[-_POINTS_SHOWN:].tolist(),
        bandwidth=smoother.bandwidth,
        grid=smoother.grid.tolist(),
        density=(smoother.sums(np.ones(len(target)), first, second) / max(1, len(target))).tolist(),
        regression=[to_nullable(row) for row in smoother.regression(target, first, second)],
    )
