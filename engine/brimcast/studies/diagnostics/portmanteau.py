"""Portmanteau tests of a model's residuals or of a raw series, asymptotic and by bootstrap."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from brimcast.arrays import Document, Floats
from brimcast.errors import InputError, Notice
from brimcast.models.base import AnyModel, ResidualKind
from brimcast.printing import Printout
from brimcast.schema import DEFAULT_SEED, Schema, Seed
from brimcast.series import Series
from brimcast.series.scaling import UNBOUNDED, describe, scale
from brimcast.statistics.autocorrelation import (
    TESTS,
    PortmanteauTest,
    asymptotic_tests,
    default_lags,
    is_testable,
    most_lags,
    statistics,
    without_gaps,
)
from brimcast.studies.diagnostics.bootstrap import Replications, failure_notices, replicate_seconds, residual_batches
from brimcast.studies.protocol import Chunk, Study, spans
from brimcast.studies.significance import too_few_replications
from brimcast.studies.tables import Tabular

# How many values one batch of permutations holds, which bounds a job's memory.
_BATCH_VALUES = 100_000


class PortmanteauOptions(Schema):
    lags: Annotated[list[Annotated[int, Field(ge=1, le=5000)]], Field(min_length=1, max_length=500)] | None = None
    """By default the square root of the number of residuals."""
    replications: Replications = 1000
    """0 gives the asymptotic tests alone."""
    residuals: ResidualKind = "standard"
    seed: Seed = DEFAULT_SEED


class PortmanteauResult(Tabular):
    tests: list[PortmanteauTest]
    n_residuals: int
    replications: int
    failed_replications: int
    warnings: list[Notice]

    def rows(self) -> list[Document]:
        return [dict(test) for test in self.tests]

    def _printout(self) -> Printout:
        title = f"Portmanteau tests of {self.n_residuals:,} residuals, with {self.replications:,} replications"
        return Printout(title, self.rows(), self.warnings)


class PortmanteauStudy(Study[PortmanteauResult]):
    """Every test at every lag, with bootstrap p-values from one set of replicates.

    A model's replicates are simulated and refitted. A raw series' are its permutations, which give the exact null law.
    """

    def __init__(self, subject: AnyModel | Series, options: PortmanteauOptions) -> None:
        self.subject = subject
        self.options = options
        if isinstance(subject, Series):
            scaled = scale(subject, UNBOUNDED, 0.0)
            residuals = scaled.clipped()
            self.fitted_lags = 0
            self.notices = describe(subject, scaled, is_linked=False)
        else:
            residuals = subject.residuals(options.residuals)
            self.fitted_lags = subject.fitted_lags
            self.notices = list(subject.warnings)
            if options.replications:
                self.notices += subject.bootstrap_warnings()
        self.residuals = without_gaps(residuals)
        if not is_testable(self.residuals):
            raise InputError(
                "too_short",
                "A portmanteau test needs at least 5 residuals that are not all equal. Send a longer series"
                " that varies.",
                "/series/values",
            )
        if options.lags is None:
            self.lags = [default_lags(len(self.residuals), self.fitted_lags)]
        else:
            self.lags = list(dict.fromkeys(options.lags))
        most = most_lags(len(self.residuals))
        wrong = [lag for lag in self.lags if not self.fitted_lags < lag <= most]
        if wrong:
            raise InputError(
                "invalid_lags",
                f"A test at {wrong[0]} lags is impossible. Use lags above the {self.fitted_lags} fitted AR"
                f" and MA coefficients, and at most {most} for {len(self.residuals)} residuals.",
                "/lags",
            )

    @property
    def _seconds_each(self) -> float:
        """A rough estimate of the time for one replicate."""
        testing = 5e-6 + len(self.residuals) * (2e-8 + 4e-10 * max(self.lags)) + 2e-9 * max(self.lags) ** 2
        drawing = 3e-5 if isinstance(self.subject, Series) else replicate_seconds(self.subject)
        return testing + drawing

    @property
    def seconds(self) -> float:
        return self._seconds_each * self.options.replications

    def split(self) -> list[Chunk]:
        return [
            Chunk({"first": first, "stop": stop}, stop - first)
            for first, stop in spans(self.options.replications, self._seconds_each)
        ]

    def _replicates(self, first: int, stop: int) -> Iterator[Floats]:
        """Batches of residuals under the null hypothesis, one replicate a row."""
        if not isinstance(self.subject, Series):
            yield from residual_batches(self.subject, self.options.residuals, self.options.seed, first, stop)
            return
        size = max(1, _BATCH_VALUES // len(self.residuals))
        for start in range(first, stop, size):
            indices = range(start, min(start + size, stop))
            yield np.array([np.random.default_rng([self.options.seed, i]).permutation(self.residuals) for i in indices])

    def run(self, task: Document) -> Document:
        """Count the usable replicates, and for each lag and test those at least as extreme as the data."""
        # A replicate that ties with the data but for rounding counts as at least as extreme.
        observed = statistics(self.residuals[None], self.lags) * (1 - 1e-12)
        exceeded = np.zeros((len(TESTS), len(self.lags)), np.int64)
        kept = 0
        for rows in self._replicates(task["first"], task["stop"]):
            values = statistics(rows, self.lags)
            usable = np.isfinite(values).all(axis=(0, 2))
            exceeded += (values[:, usable] >= observed).sum(axis=1)
            kept += int(usable.sum())
        return {"exceeded": exceeded.T.ravel().tolist(), "kept": kept}

    def combine(self, parts: list[Document]) -> PortmanteauResult:
        tests = asymptotic_tests(self.residuals, self.lags, self.fitted_lags)
        kept = sum(part["kept"] for part in parts)
        if kept:
            exceeded = np.sum([part["exceeded"] for part in parts], axis=0).tolist()
            tests = [
                test.model_copy(update={"bootstrap_p_value": (1 + count) / (kept + 1)})
                for test, count in zip(tests, exceeded, strict=True)
            ]
        failed = self.options.replications - kept
        # With no replicate, the asymptotic tests stand alone.
        too_few = too_few_replications(kept) if kept else []
        return PortmanteauResult(
            tests=tests,
            n_residuals=len(self.residuals),
            replications=self.options.replications,
            failed_replications=failed,
            warnings=self.notices + failure_notices(failed, self.options.replications) + too_few,
        )
