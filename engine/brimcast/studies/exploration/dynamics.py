"""The tools that compare every embedded point with every other."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from brimcast.arrays import Floats, to_nullable
from brimcast.errors import Notice
from brimcast.kernels.neighbours import divergence, local_linear_errors
from brimcast.schema import Schema

_RECURRENCE_CELLS = 200
_RADII = 30


class Recurrence(Schema):
    """Distances between embedded points, as shares of the largest. A cell is the least among `stride` points."""

    stride: int
    distances: list[list[float]]


class LocalLinear(Schema):
    """Casdagli's plot. An error that is least at a small radius speaks for a nonlinear model."""

    radii: list[float]
    relative_error: list[float | None]
    """The root mean squared error over the standard deviation."""
    share_predicted: list[float]


class Lyapunov(Schema):
    """Kantz's method. Trust the exponent only where `divergence` is straight over the fitted steps."""

    divergence: list[float]
    """The mean log distance between neighbours, from step 0. Empty where no point has neighbours."""
    exponent: float | None
    fitted_steps: tuple[int, int] | None
    reference_points: int


def embed(values: Floats, dimension: int, delay: int) -> Floats:
    """The delay embedding of a series: a row for each point, oldest coordinate first."""
    return sliding_window_view(values, (dimension - 1) * delay + 1)[:, ::delay].copy()


def longest_stretch(values: Floats) -> tuple[Floats, list[Notice]]:
    """The longest run of readings without a gap, and a warning if that is not the whole series."""
    # With a gap added at each end, a stretch lies between each two gaps.
    edges = np.flatnonzero(np.isnan(np.concatenate([[np.nan], values, [np.nan]])))
    longest = int(np.diff(edges).argmax())
    stretch = values[edges[longest] : edges[longest + 1] - 1]
    if len(stretch) == len(values):
        return stretch, []
    message = (
        f"Tools that compare embedded points use the longest stretch without a gap: {len(stretch)} steps from"
        f" index {edges[longest]}."
    )
    return stretch, [Notice(code="longest_stretch", message=message)]


def recurrence(values: Floats, dimension: int, delay: int) -> Recurrence:
    """The distances between embedded points, reduced to at most 200 cells a side."""
    points = embed(values, dimension, delay)
    stride = math.ceil(len(points) / _RECURRENCE_CELLS)
    starts = np.arange(0, len(points), stride)
    rows = []
    largest = 0.0
    for start in starts:
        distances = np.linalg.norm(points[start : start + stride, None] - points, axis=2)
        rows.append(np.minimum.reduceat(distances.min(axis=0), starts))
        largest = max(largest, distances.max())
    cells = np.array(rows)
    if largest > 0:
        cells /= largest
    return Recurrence(stride=stride, distances=np.round(cells, 3).tolist())


def local_linear(values: Floats, dimension: int, delay: int, steps: int) -> LocalLinear:
    """The error of predicting `steps` ahead by a linear fit to each point's neighbours, for a range of radii."""
    points = embed(values, dimension, delay)
    spread = values.std()
    radii = np.geomspace(spread / 2, np.ptp(values) * np.sqrt(dimension), _RADII)
    errors, counts = local_linear_errors(points[:-steps], points[steps:, -1].copy(), radii)
    relative = np.sqrt(errors / np.where(counts > 0, counts, np.nan)) / spread
    return LocalLinear(
        radii=radii.tolist(),
        relative_error=to_nullable(relative),
        share_predicted=(counts / (len(points) - steps)).tolist(),
    )


def _straight_part(curve: Floats) -> tuple[int, int]:
    """The first and last step to fit a line to: the first 60% of the rise, or all of a curve that hardly rises."""
    # Step 0 is held small by the choice of neighbours, and the curve flattens as it nears the attractor's size.
    rise = curve.max() - curve[1]
    if rise > 0.5:
        last = int(np.argmax(curve >= curve[1] + 0.6 * rise))
        return 1, max(2, last)
    return 1, len(curve) - 1


def lyapunov(
    values: Floats, dimension: int, delay: int, radius: float, steps: int, fitted_steps: tuple[int, int] | None
) -> Lyapunov:
    """The largest Lyapunov exponent, as the slope of Kantz's curve. `radius` is in standard deviations."""
    curve, used = divergence(embed(values, dimension, delay), radius * float(values.std()), dimension * delay, steps)
    if not used:
        return Lyapunov(divergence=[], exponent=None, fitted_steps=None, reference_points=0)
    curve /= used
    first, last = _straight_part(curve) if fitted_steps is None else fitted_steps
    slope = np.polyfit(np.arange(first, last + 1), curve[first : last + 1], 1)[0]
    return Lyapunov(divergence=curve.tolist(), exponent=slope, fitted_steps=(first, last), reference_points=used)
