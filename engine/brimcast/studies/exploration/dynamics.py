"""The tools that compare every embedded point with every other."""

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
    """A row for each point, oldest coordinate first."""
    return sliding_window_view(values, (dimension - 1) * delay + 1)[:, ::delay].copy()


def longest_stretch(values: Floats) -> tuple[Floats, list[Notice]]:
    edges = np.flatnonzero(np.isnan(np.concatenate([[np.nan], values, [np.nan]])))
    longest = int(np.diff(edges).argmax())
    stretch = values[edges[longest] : edges[longest + 1] - 1]
    message = (
        f"Tools that compare embedded points use the longest stretch without a gap: {len(stretch)} steps from"
        f" index {edges[longest]}."
    )
    return stretch, [Notice(code="longest_stretch", message=message)] * (len(stretch) < len(values))


def recurrence(values: Floats, dimension: int, delay: int) -> Recurrence:
    points = embed(values, dimension, delay)
    stride = -(-len(points) // _RECURRENCE_CELLS)
    starts, rows, largest = np.arange(0, len(points), stride), [], 0.0
    for start in starts:
        distances = np.linalg.norm(points[start : start + stride, None] - points, axis=2)
        rows.append(np.minimum.reduceat(distances.min(axis=0), starts))
        largest = max(largest, distances.max())
    return Recurrence(stride=stride, distances=np.round(np.array(rows) / (largest or 1.0), 3).tolist())


def local_linear(values: Floats, dimension: int, delay: int, steps: int) -> LocalLinear:
    points, spread = embed(values, dimension, delay), values.std()
    radii = np.geomspace(spread / 2, np.ptp(values) * np.sqrt(dimension), _RADII)
    errors, counts = local_linear_errors(points[:-steps], points[steps:, -1].copy(), radii)
    relative = np.sqrt(errors / np.where(counts > 0, counts, np.nan)) / spread
    return LocalLinear(
        radii=radii.tolist(),
        relative_error=to_nullable(relative),
        share_predicted=(counts / (len(points) - steps)).tolist(),
    )


def lyapunov(
    values: Floats, dimension: int, delay: int, radius: float, steps: int, fitted_steps: tuple[int, int] | None
) -> Lyapunov:
    """`radius` is in standard deviations."""
    curve, used = divergence(embed(values, dimension, delay), radius * float(values.std()), dimension * delay, steps)
    if not used:
        return Lyapunov(divergence=[], exponent=None, fitted_steps=None, reference_points=0)
    curve /= used
    # Step 0 is held small by the choice of neighbours, and the curve flattens as it nears the attractor's size.
    rise = curve[1] + 0.6 * (curve.max() - curve[1])
    first, last = fitted_steps or (1, max(2, int(np.argmax(curve >= rise))) if curve.max() - curve[1] > 0.5 else steps)
    slope = np.polyfit(np.arange(first, last + 1), curve[first : last + 1], 1)[0]
    return Lyapunov(divergence=curve.tolist(), exponent=slope, fitted_steps=(first, last), reference_points=used)
