"""The parametric bootstrap: simulate from a fit, and fit again.

A replicate keeps the first readings, the gaps and the covariates of the series. It depends on the seed and its
own index alone.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from brimcast.arrays import Flags, Floats
from brimcast.errors import InputError, Notice
from brimcast.kernels.arma.fitting import evaluate_many, fit_many
from brimcast.kernels.arma.residuals import RESIDUAL_CODES
from brimcast.kernels.arma.simulation import LANES
from brimcast.models.arma.inflated import BOUND_OF
from brimcast.models.arma.model import ArmaModel
from brimcast.models.base import AnyModel, ResidualKind
from brimcast.models.contract import Draw
from brimcast.models.maximum import NO_RESIDUALS
from brimcast.models.spec import CALL_SECONDS
from brimcast.schema import LARGEST_NUMBER
from brimcast.statistics.autocorrelation import without_gaps

Replications = Annotated[int, Field(ge=0, le=100_000_000)]

# Refits stop within 0.03 standard errors of the maximum, which no statistic can tell from the maximum itself.
_TOLERANCE = 1e-3
# A batch of this many values stays in the processor's cache, and bounds a job's memory.
_BATCH_VALUES = 100_000
_WORRYING_FAILURES = 0.01


def replicate_seconds(model: AnyModel) -> float:
    """A rough estimate of the time to simulate one replicate and to fit it."""
    steps = len(model.series)
    fitting = model.spec.replicate_seconds(steps, len(model.series.covariates))
    if isinstance(model, ArmaModel):
        # A compiled refit starts at the parent's estimates and stops early.
        return (fitting - CALL_SECONDS) / 4
    return fitting + model.spec.path_seconds(steps, 1)


def _batches(model: AnyModel, first: int, stop: int) -> Iterator[tuple[int, int]]:
    """The first replicate and the size of each batch."""
    size = max(1, _BATCH_VALUES // len(model.series))
    if size > LANES:
        size -= size % LANES
    for start in range(first, stop, size):
        yield start, min(size, stop - start)


def _simulate(model: ArmaModel, seed: int, first: int, count: int) -> Floats:
    """The log odds of `count` replicates from number `first` on, one a row."""
    original = model.sample.log_odds
    drawn = model.draw_log_odds(Draw(model.first_predicted, len(model.series), {}, count, seed), first)
    replicates = np.repeat(original, count, axis=0)
    replicates[:, model.sample.structure.start :] = drawn
    replicates[:, np.isnan(original[0])] = np.nan
    return replicates


def residual_batches(model: AnyModel, kind: ResidualKind, seed: int, first: int, stop: int) -> Iterator[Floats]:
    """The residuals of the replicates whose refit converged, one a row."""
    if not isinstance(model, ArmaModel):
        yield from _residuals_one_by_one(model, kind, seed, first, stop)
        return
    structure, original, regressors, offsets, _ = model.sample
    counted = np.count_nonzero(~np.isnan(original[0, structure.start :]))
    for start, count in _batches(model, first, stop):
        replicates = _simulate(model, seed, start, count)
        _, _, converged, _, _, residuals = fit_many(
            structure, replicates, regressors, offsets, model.state.estimates, _TOLERANCE, RESIDUAL_CODES[kind]
        )
        yield np.ascontiguousarray(residuals[converged, :counted])


def _residuals_one_by_one(model: AnyModel, kind: ResidualKind, seed: int, first: int, stop: int) -> Iterator[Floats]:
    """The same for any model, through the protocol that all share."""
    for start, count in _batches(model, first, stop):
        # Gaps can leave one refit fewer residuals than another, and a batch needs rows of one length.
        by_length = defaultdict(list)
        for index in range(start, start + count):
            refitted = _refit_replicate(model, seed, index)
            if refitted is not None and refitted.converged:
                residuals = without_gaps(refitted.residuals(kind))
                by_length[len(residuals)].append(residuals)
        for rows in by_length.values():
            yield np.array(rows)


def _refit_replicate(model: AnyModel, seed: int, index: int) -> AnyModel | None:
    """The model fitted to one simulated series, or None where that exploded or cannot be fitted."""
    own_seed = int(np.random.SeedSequence([seed, index]).generate_state(1)[0])
    values = model.data.values.copy()
    origin = model.first_predicted
    with np.errstate(over="ignore", invalid="ignore"):
        drawn = model.draw(Draw(origin, len(values), {}, 1, own_seed, is_replicate=True))[:, 0]
    if not np.abs(drawn).max() < LARGEST_NUMBER:
        return None
    values[origin:] = np.where(np.isnan(values[origin:]), np.nan, drawn)
    try:
        return model.refit_replicate(model.series.replace(values))
    except InputError:
        return None


def eic_penalties(model: ArmaModel, skipped: int, seed: int, first: int, stop: int) -> Iterator[Floats]:
    """For each replicate y* whose refit θ* converged, a column of its terms in EIC1 and EIC2.

    They are 4[ℓ(y|θ̂) − ℓ(y|θ*)] and 4[ℓ(y*|θ̂) − ℓ(y|θ*)] (Scher 2022, section 2.3).
    """
    structure, original, regressors, offsets, _ = model.sample
    structure = structure._replace(first_counted=max(structure.start, skipped))
    estimates = model.state.estimates
    for start, count in _batches(model, first, stop):
        replicates = _simulate(model, seed, start, count)
        refits, _, converged, _, _, _ = fit_many(
            structure, replicates, regressors, offsets, estimates, _TOLERANCE, NO_RESIDUALS
        )
        at_refits = evaluate_many(structure, original, regressors, offsets, refits)[0]
        of_replicates = evaluate_many(structure, replicates, regressors, offsets, estimates[None])[0]
        kept: Flags = converged & (np.abs(at_refits) < 1e100) & (np.abs(of_replicates) < 1e100)
        for name in model.state.inflations:
            if name not in model.fixed:
                # A replicate that never touches a bound gives it no chance, and so gives the readings no likelihood.
                kept &= (replicates[:, structure.first_counted :] == BOUND_OF[name]).any(axis=1)
        yield 4 * np.array([model.log_likelihood - at_refits[kept], of_replicates[kept] - at_refits[kept]])


def failure_notices(failed: int, replications: int, remedy: str = "Try a smaller model.") -> list[Notice]:
    """A warning where enough refits failed to bias the result."""
    if failed <= _WORRYING_FAILURES * replications:
        return []
    message = (
        f"{failed} of {replications} bootstrap refits failed and were left out, which may bias the result. {remedy}"
    )
    return [Notice(code="failed_replications", message=message)]
