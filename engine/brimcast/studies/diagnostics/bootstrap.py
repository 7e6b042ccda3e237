"""The parametric bootstrap: simulate from a fit, and fit again.

A replicate keeps the first readings, the gaps and the covariates of the series. It depends on the seed and its
own index alone.
"""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from brimcast.arrays import Flags, Floats
from brimcast.errors import InputError, Notice
from brimcast.kernels.arma.fitting import evaluate_many, fit_many
from brimcast.kernels.arma.residuals import RESIDUAL_CODES
from brimcast.kernels.arma.simulation import LANES
from brimcast.models.arma import ArmaModel
from brimcast.models.base import AnyModel, Draw, ResidualKind
from brimcast.models.recursive import NO_RESIDUALS
from brimcast.models.spec import CALL_SECONDS
from brimcast.statistics.autocorrelation import without_gaps

Replications = Annotated[int, Field(ge=0, le=100_000_000)]

# Refits stop within 0.03 standard errors of the maximum, which no statistic can tell from the maximum itself.
_TOLERANCE = 1e-3
# A batch of this many values stays in the processor's cache, and bounds a job's memory.
_BATCH_VALUES = 100_000
_WORRYING_FAILURES = 0.01


def replicate_seconds(model: AnyModel) -> float:
    fit = model.spec.seconds(len(model.series), len(model.series.covariates))
    # A compiled refit starts at the parent's estimates and stops early.
    return (fit - CALL_SECONDS) / 4 if isinstance(model, ArmaModel) else fit + 2e-5 * len(model.series)


def _batches(model: AnyModel, first: int, stop: int) -> Iterator[tuple[int, int]]:
    size = max(1, _BATCH_VALUES // len(model.series))
    size = size // LANES * LANES or size
    return ((start, min(size, stop - start)) for start in range(first, stop, size))


def _simulate(model: ArmaModel, seed: int, first: int, count: int) -> Floats:
    original = model.sample.log_odds
    drawn = model.draw_log_odds(Draw(model.first_predicted, len(model.series), {}, count, seed), first)
    replicates = np.repeat(original, count, axis=0)
    replicates[:, model.sample.structure.start :] = drawn
    replicates[:, np.isnan(original[0])] = np.nan
    return replicates


def residual_batches(model: AnyModel, kind: ResidualKind, seed: int, first: int, stop: int) -> Iterator[Floats]:
    """The residuals of the replicates whose refit converged, one a row."""
    if not isinstance(model, ArmaModel):
        yield from filter(len, (_refit_slowly(model, kind, seed, index) for index in range(first, stop)))
        return
    structure, original, regressors, offsets, _ = model.sample
    counted = np.count_nonzero(~np.isnan(original[0, structure.start :]))
    for start, count in _batches(model, first, stop):
        replicates = _simulate(model, seed, start, count)
        _, _, converged, _, residuals = fit_many(
            structure, replicates, regressors, offsets, model.state.estimates, _TOLERANCE, RESIDUAL_CODES[kind]
        )
        yield np.ascontiguousarray(residuals[converged, :counted])


def _refit_slowly(model: AnyModel, kind: ResidualKind, seed: int, index: int) -> Floats:
    """One replicate of any model, through the protocol that all share."""
    own_seed = int(np.random.SeedSequence([seed, index]).generate_state(1)[0])
    values, origin = model.scaled.clipped(), model.first_predicted
    with np.errstate(over="ignore", invalid="ignore"):
        drawn = model.draw(Draw(origin, len(values), {}, 1, own_seed))[:, 0]
    if np.abs(drawn).max() < 1e50:
        values[origin:] = np.where(np.isnan(values[origin:]), np.nan, drawn)
        try:
            refitted = model.refit(model.series.replace(values))
            if refitted.converged:
                return without_gaps(refitted.residuals(kind))[None]
        except InputError:
            pass
    return np.empty((0, 0))


def eic_penalties(model: ArmaModel, skipped: int, seed: int, first: int, stop: int) -> Iterator[Floats]:
    """For each replicate y* whose refit θ* converged, a column of its terms in EIC1 and EIC2.

    They are 4[ℓ(y|θ̂) − ℓ(y|θ*)] and 4[ℓ(y*|θ̂) − ℓ(y|θ*)] (Scher 2022, section 2.3).
    """
    structure, original, regressors, offsets, _ = model.sample
    structure = structure._replace(first_counted=max(structure.start, skipped))
    estimates = model.state.estimates
    for start, count in _batches(model, first, stop):
        replicates = _simulate(model, seed, start, count)
        refits, _, converged, _, _ = fit_many(
            structure, replicates, regressors, offsets, estimates, _TOLERANCE, NO_RESIDUALS
        )
        at_refits = evaluate_many(structure, original, regressors, offsets, refits)[0]
        of_replicates = evaluate_many(structure, replicates, regressors, offsets, estimates[None])[0]
        kept: Flags = converged & (np.abs(at_refits) < 1e100) & (np.abs(of_replicates) < 1e100)
        yield 4 * np.array([model.log_likelihood - at_refits[kept], of_replicates[kept] - at_refits[kept]])


def failure_notices(failed: int, replications: int) -> list[Notice]:
    if failed <= _WORRYING_FAILURES * replications:
        return []
    message = (
        f"{failed} of {replications} bootstrap refits failed and were left out, which may bias the result."
        " Try a smaller model."
    )
    return [Notice(code="failed_replications", message=message)]
