"""Loops over all pairs of embedded points. Their time grows with the square of the length."""

import math

import numpy as np

from brimcast.arrays import Floats
from brimcast.kernels.compiler import entry
from brimcast.kernels.vectors import solve_positive

# How many neighbours of a point Kantz's curve needs, and how many it follows.
_FEWEST_NEIGHBOURS = 2
_MOST_NEIGHBOURS = 200


@entry
def correlation_integrals(values: Floats, dimensions: int, delay: int, radii: Floats, is_euclidean: bool) -> Floats:
    """The share of pairs within each radius: a row for each dimension from 0, on the same points."""
    count = len(values) - (dimensions - 1) * delay
    near = np.zeros((dimensions + 1, len(radii)))
    distances = np.zeros(count)
    for offset in range(1, count):
        # The squared distance of each pair of points `offset` steps apart, built up one coordinate at a time.
        pairs = distances[: count - offset]
        for dimension in range(dimensions + 1):
            shift = max(dimension - 1, 0) * delay
            earlier, later = values[shift:], values[shift + offset :]
            for i in range(len(pairs)):
                squared = (earlier[i] - later[i]) ** 2
                largest = squared if squared > pairs[i] else pairs[i]
                distance = pairs[i] + squared if is_euclidean else largest
                pairs[i] = distance if dimension else 0.0
            for r, radius in enumerate(radii):
                within = 0
                for i in range(len(pairs)):
                    within += pairs[i] < radius * radius
                near[dimension, r] += 2.0 * within / (count * (count - 1))
    return near


@entry
def divergence(points: Floats, radius: float, separation: int, steps: int) -> tuple[Floats, int]:
    """Kantz's curve, summed over the usable points, and how many of those there are.

    A point's curve is the log of its mean distance from its neighbours after 0 to `steps` steps. Neighbours must be
    more than `separation` steps apart in time. A point needs two of them.
    """
    count = len(points) - steps
    newest = points.shape[1] - 1
    curve = np.zeros(steps + 1)
    distances = np.zeros(steps + 1)
    used = 0
    for i in range(count):
        neighbours = 0
        for j in range(count):
            squared = 0.0
            for k in range(points.shape[1]):
                squared += (points[i, k] - points[j, k]) ** 2
            if squared < radius * radius and abs(i - j) > separation and neighbours < _MOST_NEIGHBOURS:
                neighbours += 1
                for step in range(steps + 1):
                    distances[step] += abs(points[i + step, newest] - points[j + step, newest])
        usable = neighbours >= _FEWEST_NEIGHBOURS
        for step in range(steps + 1):
            usable &= distances[step] > 0.0
        for step in range(steps + 1):
            curve[step] += math.log(distances[step] / neighbours) if usable else 0.0
            distances[step] = 0.0
        used += usable
    return curve, used


@entry
def local_linear_errors(points: Floats, targets: Floats, radii: Floats) -> tuple[Floats, Floats]:
    """For each rising radius: the summed squared error of predicting points from their neighbours, and the count."""
    size = points.shape[1] + 1
    errors, counts = np.zeros(len(radii)), np.zeros(len(radii))
    # A neighbour's row of the regression: 1, its coordinates and its target.
    row = np.ones(size + 1)
    factor = np.zeros((size, size))
    solution = np.zeros(size)
    for i in range(len(points)):
        # The cross products of the neighbours between each radius and the one before. The last holds the rest.
        shells = np.zeros((len(radii) + 1, size + 1, size + 1))
        for j in range(len(points)):
            if j == i:
                continue
            row[size] = targets[j]
            squared = 0.0
            # Centred on the point, so that the intercept is the prediction.
            for k in range(size - 1):
                row[k + 1] = points[j, k] - points[i, k]
                squared += row[k + 1] ** 2
            shell = 0
            while shell < len(radii) and squared > radii[shell] ** 2:
                shell += 1
            for a in range(size + 1):
                for b in range(a + 1):
                    shells[shell, a, b] += row[a] * row[b]
        for r in range(len(radii)):
            # Adding the inner shells gives all the neighbours within this radius.
            for a in range(size + 1):
                for b in range(a + 1):
                    shells[r, a, b] += shells[r - 1, a, b] if r else 0.0
                    if a < size:
                        factor[a, b] = shells[r, a, b]
            neighbours = shells[r, 0, 0]
            if neighbours > 2 * size and solve_positive(factor, shells[r, size, :size], solution):
                errors[r] += (targets[i] - solution[0]) ** 2
                counts[r] += 1
    return errors, counts
