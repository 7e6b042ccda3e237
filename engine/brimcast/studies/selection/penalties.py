"""The bootstrap penalties of EIC1 and EIC2 (Scher 2022, section 2.3), gathered over chunks.

A chunk reports power sums, which can be added across chunks. Their three rows are the count of the replicates' terms,
their sum and their sum of squares. Their two columns are EIC1 and EIC2.
"""

import math
from typing import get_args

import numpy as np

from brimcast.arrays import Document, Floats
from brimcast.errors import Failure
from brimcast.models.arma.model import ArmaModel
from brimcast.studies.diagnostics.bootstrap import eic_penalties
from brimcast.studies.selection.options import BootstrapCriterion
from brimcast.studies.selection.result import Candidate, Penalty

SUMS_SHAPE = (3, 2)


def power_sums(model: ArmaModel, skipped: int, seed: int, first: int, stop: int) -> Floats:
    """The power sums of the replicates from number `first` up to `stop`."""
    sums = np.zeros(SUMS_SHAPE)
    for terms in eic_penalties(model, skipped, seed, first, stop):
        sums += [(terms**power).sum(axis=1) for power in range(3)]
    return sums


def _penalty(count: int, total: float, squares: float) -> Penalty:
    """The mean of the terms, with its standard error."""
    std_error = None
    if count > 1:
        variance = max(0.0, squares - total**2 / count) / (count - 1)
        std_error = math.sqrt(variance / count)
    return Penalty(estimate=total / count, std_error=std_error)


def with_penalties(candidate: Candidate, sums: Floats, replications: int, criterion: str) -> Candidate:
    """The candidate with both penalties and both EICs. Where the criterion is one of them, it becomes the score."""
    if not replications or candidate.criteria is None or not candidate.converged:
        return candidate
    counts, totals, squares = sums
    kept = int(counts[0])
    update: Document = {"failed_replications": replications - kept}
    if not kept:
        update["error"] = Failure(code="failed_replications", message="No bootstrap refit converged.")
        return candidate.model_copy(update=update)
    deviance = 0.0 if candidate.log_likelihood is None else -2 * candidate.log_likelihood
    eics = {}
    for column, name in enumerate(get_args(BootstrapCriterion)):
        penalty = _penalty(kept, totals[column], squares[column])
        update[f"{name}_penalty"] = penalty
        eics[name] = deviance + penalty.estimate
    update["criteria"] = candidate.criteria.model_copy(update=eics)
    update["score"] = eics.get(criterion, candidate.score)
    return candidate.model_copy(update=update)


def is_eic2_unreliable(candidate: Candidate) -> bool:
    """Whether the EIC2 penalty differs from EIC1's by more than the whole of EIC1's. Both estimate the same thing."""
    if candidate.eic1_penalty is None or candidate.eic2_penalty is None:
        return False
    return abs(candidate.eic2_penalty.estimate / candidate.eic1_penalty.estimate - 1) > 1
