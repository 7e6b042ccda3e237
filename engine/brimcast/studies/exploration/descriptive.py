"""Summaries, correlations and lag plots of a series. They take linear time, and skip any pair that holds a gap."""

import numpy as np

from brimcast.arrays import Floats, to_nullable
from brimcast.kernels.correlation import autocorrelations, partial_autocorrelations
from brimcast.schema import Schema

_GRID_POINTS = 40
_POINTS_SHOWN = 2000
_INFORMATION_BINS = 16
# Kernel sums take this many readings at a time, which bounds their memory.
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
    """The quartiles and moments of the readings."""
    known = values[~np.isnan(values)]
    minimum, lower, median, upper, maximum = np.quantile(known, [0, 0.25, 0.5, 0.75, 1])
    standard = (known - known.mean()) / known.std()
    return Summary(
        count=len(known),
        gaps=len(values) - len(known),
        minimum=minimum,
        lower_quartile=lower,
        median=median,
        upper_quartile=upper,
        maximum=maximum,
        mean=known.mean(),
        standard_deviation=known.std(ddof=1),
        skewness=np.mean(standard**3),
        excess_kurtosis=np.mean(standard**4) - 3,
    )


def correlogram(values: Floats, lags: int) -> Correlogram:
    """The ACF and PACF at lags 1 to `lags`."""
    # A gap becomes the mean, so it adds nothing to any product.
    centred = np.nan_to_num(values - np.nanmean(values))
    acf = autocorrelations(centred[None], lags)
    band = 1.96 / np.sqrt(np.count_nonzero(~np.isnan(values)))
    return Correlogram(acf=acf[0].tolist(), pacf=partial_autocorrelations(acf)[0].tolist(), band=band)


def histogram(values: Floats, bins: int | None) -> Histogram:
    """Counts in equal bins. By default there are 2∛n bins (Rice's rule), held between 5 and 100."""
    known = values[~np.isnan(values)]
    if bins is None:
        bins = int(np.clip(2 * len(known) ** (1 / 3), 5, 100))
    counts, edges = np.histogram(known, bins)
    return Histogram(edges=edges.tolist(), counts=counts.tolist())


def lagged(values: Floats, lags: tuple[int, ...]) -> Floats:
    """A row for each lag, at the steps where all are known."""
    rows = np.array([values[max(lags) - lag : len(values) - lag] for lag in lags])
    return rows[:, ~np.isnan(rows).any(axis=0)]


def mutual_information(values: Floats, lags: int) -> MutualInformation:
    """Σ p(i, j) log[p(i, j) / p(i)p(j)] over the bins of x_t and x_{t−lag}, at lags 0 to `lags`."""
    shares = (values - np.nanmin(values)) / (np.nanmax(values) - np.nanmin(values))
    bins = np.minimum(np.floor(shares * _INFORMATION_BINS), _INFORMATION_BINS - 1)
    found = []
    for lag in range(lags + 1):
        later, earlier = lagged(bins, (0, lag)).astype(np.int64)
        counts = np.bincount(later * _INFORMATION_BINS + earlier, minlength=_INFORMATION_BINS**2)
        joint = counts.reshape(_INFORMATION_BINS, _INFORMATION_BINS) / max(1, len(later))
        independent = np.outer(joint.sum(axis=1), joint.sum(axis=0))
        seen = joint > 0
        found.append(float(joint[seen] @ np.log(joint[seen] / independent[seen])))
    return MutualInformation(values=found)


class _Smoother:
    """Gaussian kernels on a grid. The default bandwidth is the normal reference rule for two dimensions."""

    def __init__(self, values: Floats, bandwidth: float | None) -> None:
        known = values[~np.isnan(values)]
        self.grid = np.linspace(known.min(), known.max(), _GRID_POINTS)
        if bandwidth is None:
            bandwidth = float(known.std() * len(known) ** (-1 / 6))
        self.bandwidth = max(bandwidth, 1e-6 * float(np.ptp(known)))

    def _kernels(self, values: Floats) -> Floats:
        """Each value's kernel at each grid point, with a row for each grid point."""
        distances = (self.grid[:, None] - values) / self.bandwidth
        return np.exp(-0.5 * distances**2) / (self.bandwidth * np.sqrt(2 * np.pi))

    def density(self, across: Floats, down: Floats) -> Floats:
        """The kernel density of the points (across, down)."""
        return self._sums(np.ones(len(across)), across, down) / max(1, len(across))

    def _sums(self, weights: Floats, across: Floats, down: Floats | None = None) -> Floats:
        """The weighted sum of the points' kernels on the grid. With `down`, that is a matrix with `down` as rows."""
        total = np.zeros((_GRID_POINTS,) if down is None else (_GRID_POINTS, _GRID_POINTS))
        for start in range(0, len(across), _BLOCK):
            block = slice(start, start + _BLOCK)
            weighted = self._kernels(across[block]) * weights[block]
            total += weighted.sum(axis=1) if down is None else self._kernels(down[block]) @ weighted.T
        return total

    def regression(self, target: Floats, across: Floats, down: Floats | None = None) -> Floats:
        """Nadaraya and Watson's estimate, NaN where there are hardly any data."""
        mass = self._sums(np.ones(len(target)), across, down)
        return self._sums(target, across, down) / np.where(mass > 0.01 * mass.max(), mass, np.nan)


def lag_pair(values: Floats, lag: int, bandwidth: float | None) -> LagPair:
    """Each reading against the one `lag` steps before, with a kernel density and a kernel regression."""
    smoother = _Smoother(values, bandwidth)
    later, earlier = lagged(values, (0, lag))
    return LagPair(
        lag=lag,
        earlier=earlier[-_POINTS_SHOWN:].tolist(),
        later=later[-_POINTS_SHOWN:].tolist(),
        bandwidth=smoother.bandwidth,
        grid=smoother.grid.tolist(),
        density=smoother.density(earlier, later).tolist(),
        regression=to_nullable(smoother.regression(later, earlier)),
    )


def lag_triple(values: Floats, lags: tuple[int, int], bandwidth: float | None) -> LagTriple:
    """Each reading against two earlier ones, with their kernel density and a kernel regression on them."""
    smoother = _Smoother(values, bandwidth)
    rows = lagged(values, (*lags, 0))
    first, second, target = rows
    return LagTriple(
        lags=lags,
        points=rows.T[-_POINTS_SHOWN:].tolist(),
        bandwidth=smoother.bandwidth,
        grid=smoother.grid.tolist(),
        density=smoother.density(first, second).tolist(),
        regression=[to_nullable(row) for row in smoother.regression(target, first, second)],
    )
