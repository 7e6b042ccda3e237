"""Finding regressors that add nothing: those that are constant, or that others already span."""

from collections.abc import Iterator

import numpy as np

from brimcast.arrays import Flags, Floats
from brimcast.errors import InputError
from brimcast.models.design import Design

# A row is collinear where the earlier ones leave less than this share of its spread unexplained.
_COLLINEAR = 1e-6
_CLEARLY_INDEPENDENT = 1e-6


def is_constant(rows: Floats) -> Flags:
    """For each row, whether it varies by no more than rounding."""
    return rows.std(axis=-1) <= 1e-12 * np.abs(rows).max(axis=-1)


def _is_clearly_independent(rows: Floats) -> bool:
    """A quick test that most designs pass: with a constant, their correlations are far from singular."""
    sums = rows.sum(axis=1)
    products = rows @ rows.T
    covariances = products - sums[:, None] * (sums / rows.shape[1])
    covariances.flat[:: len(rows) + 1] -= _CLEARLY_INDEPENDENT * products.diagonal()
    try:
        np.linalg.cholesky(covariances)
    except np.linalg.LinAlgError:
        return False
    return True


def redundant_rows(rows: Floats) -> Iterator[int]:
    """The index of each row that a constant and the rows before it already span. Constant rows come first."""
    constant = is_constant(rows)
    yield from np.flatnonzero(constant).tolist()
    varying = np.flatnonzero(~constant).tolist()
    while varying:
        centred = rows[varying]
        centred -= centred.mean(axis=1, keepdims=True)
        centred /= np.sqrt(np.einsum("ij,ij->i", centred, centred))[:, None]
        unexplained = np.abs(np.diagonal(np.linalg.qr(centred.T, mode="r")))
        spanned = np.flatnonzero(unexplained < _COLLINEAR)
        if not len(spanned):
            return
        # Past the first such row the factorisation is not to be trusted, so it is made again.
        yield varying.pop(spanned[0])


def refuse_redundant(design: Design, rows: Floats) -> None:
    """Raise InputError, naming the first redundant regressor. `rows` is the design's matrix at the fitted steps."""
    if not len(rows):
        return
    if _is_clearly_independent(rows):
        return
    # Harmonics go first, so that the blame falls on the user's column.
    covariate_count = len(design.covariates)
    order = [*range(covariate_count, len(rows)), *range(covariate_count)]
    position = next(redundant_rows(rows[order]), None)
    if position is None:
        return
    index = order[position]
    if index >= covariate_count:
        raise InputError(
            "collinear_harmonics",
            f"The readings cannot tell {design.names[index]} from the other harmonics. Use fewer.",
            "/model/harmonics",
        )
    name = design.covariates[index]
    if is_constant(rows[index]):
        raise InputError(
            "constant_covariate",
            f"The covariate {name!r} is constant, and the intercept already does its job. Remove it.",
            "/series/covariates",
        )
    others = [repr(other) for other in design.covariates[:index]]
    if design.seasons:
        others.append("the harmonics")
    raise InputError(
        "collinear_covariates",
        f"The covariate {name!r} is collinear with {', '.join(others)}. Remove one of them.",
        "/series/covariates",
    )
