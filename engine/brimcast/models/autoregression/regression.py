"""Least squares on a matrix with a row for each regressor."""

from typing import NamedTuple

import numpy as np

from brimcast.arrays import Floats

_RANK_TOLERANCE = 1e-11


class Regression(NamedTuple):
    coefficients: Floats
    # R such that R R' is the inverse of X'X. It has no columns where the regressors are collinear.
    root: Floats


def triangle_of(matrix: Floats) -> Floats:
    """The R of a QR factorisation."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def regress(rows: Floats, target: Floats) -> Regression:
    """Where regressors are collinear, this gives the smallest coefficients that fit."""
    if not len(rows):
        return Regression(np.empty(0), np.empty((0, 0)))
    sizes = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    sizes[sizes == 0] = 1.0
    triangle = triangle_of(np.vstack([rows / sizes[:, None], target]).T)[: len(rows)]
    left, singular, right = np.linalg.svd(triangle[:, :-1], full_matrices=False)
    kept = singular > _RANK_TOLERANCE * singular[0]
    root = right[kept].T / singular[kept] / sizes[:, None]
    return Regression(root @ (triangle[:, -1] @ left[:, kept]), root if kept.sum() == len(rows) else root[:, :0])


def standardised(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Rows with mean 0 and variance 1, their means and their standard deviations.

    They are rounded, so that y and 1000·y give a search the very same numbers.
    """
    centres, spreads = rows.mean(axis=-1, keepdims=True), rows.std(axis=-1, keepdims=True)
    spreads[spreads == 0] = 1.0
    return np.round((rows - centres) / spreads, 9), centres[..., 0], spreads[..., 0]
