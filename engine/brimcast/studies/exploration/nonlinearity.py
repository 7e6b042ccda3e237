"""Manzan's two delta tests: of conditional independence, and of linearity."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from brimcast.arrays import Document, Floats, finite_or_none
from brimcast.errors import InputError, Notice
from brimcast.kernels.correlation import autocorrelations, partial_autocorrelations
from brimcast.kernels.neighbours import correlation_integrals
from brimcast.printing import Printout
from brimcast.schema import DEFAULT_SEED, Schema, Seed
from brimcast.series import Series
from brimcast.studies.exploration.dynamics import embed, longest_stretch
from brimcast.studies.exploration.study import FEWEST_READINGS, readings_to_explore, varies
from brimcast.studies.protocol import Chunk, Study, spans
from brimcast.studies.significance import too_few_replications
from brimcast.studies.tables import Tabular

SIZE_LIMIT = 10_000
_BURN_IN = 500


class NonlinearityOptions(Schema):
    dimensions: Annotated[list[Annotated[int, Field(ge=1, le=20)]], Field(min_length=1, max_length=10)] = [2, 3]
    delay: Annotated[int, Field(ge=1, le=1000)] = 1
    radii: Annotated[list[Annotated[float, Field(gt=0, le=10)]], Field(min_length=1, max_length=20)] = [
        0.5,
        1.0,
        1.5,
        2.0,
    ]
    """In standard deviations."""
    norm: Literal["euclidean", "maximum"] = "euclidean"
    """tsDyn and its guide use the Euclidean norm, and Manzan the maximum norm."""
    replications: Annotated[int, Field(ge=1, le=100_000_000)] = 199
    seed: Seed = DEFAULT_SEED


class DeltaTest(Schema):
    """`delta` asks whether lag m adds anything to the lags before it; `delta_lin`, whether it adds more than a line."""

    test: Literal["delta", "delta_lin"]
    dimension: int
    radius: float
    delta: float | None
    """Null where no two points lie within the radius."""
    delta_lin: float
    statistic: float | None
    p_value: float | None


class NonlinearityResult(Tabular):
    tests: list[DeltaTest]
    replications: int
    ar_order: int
    """Of the linear autoregression that the linearity test draws its series from."""
    warnings: list[Notice]

    def rows(self) -> list[Document]:
        return [dict(test) for test in self.tests]

    def _printout(self) -> Printout:
        return Printout(f"Delta tests, with {self.replications:,} replications", self.rows(), self.warnings)


def delta(values: Floats, dimension: int, delay: int, radii: Floats, norm: str) -> Floats:
    """δ_m = 1 − C_m² / (C_{m−1} C_{m+1}) at each radius, where C_m is the correlation integral in dimension m."""
    lower, middle, upper = correlation_integrals(values, dimension + 1, delay, radii, norm == "euclidean")[-3:]
    return 1 - middle**2 / np.where(upper > 0, lower * upper, np.nan)


def _largest_eigenvalue(points: Floats) -> float:
    """The largest eigenvalue of the points' covariance matrix."""
    return np.linalg.eigvalsh(np.atleast_2d(np.cov(points.T)))[-1]


def delta_lin(values: Floats, dimension: int, delay: int) -> float:
    """1 − λ_{m+1} / λ_m, where λ_m is the largest eigenvalue of the covariance of the embedding in dimension m."""
    smaller = _largest_eigenvalue(embed(values, dimension, delay))
    larger = _largest_eigenvalue(embed(values, dimension + 1, delay))
    return float(1 - larger / smaller) if smaller > 0 else 0.0


def _yule_walker(values: Floats) -> tuple[Floats, float]:
    """AR coefficients of the order that AIC picks, and the errors' deviation. This estimator is always stationary."""
    most_lags = min(len(values) // 3, int(10 * math.log10(len(values))))
    partials = partial_autocorrelations(autocorrelations(values[None], most_lags))[0]
    # The AIC of each order from 0, less that of order 0.
    aic = np.cumsum(np.append(0.0, len(values) * np.log1p(-(partials**2)) + 2))
    # The Durbin-Levinson recursion, up to the best order.
    coefficients = np.empty(0)
    for partial in partials[: aic.argmin()]:
        coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
    unexplained = np.prod(1 - partials[: len(coefficients)] ** 2)
    return coefficients, float(values.std(ddof=len(coefficients) + 1) * np.sqrt(unexplained))


class NonlinearityStudy(Study[NonlinearityResult]):
    """`delta` is compared with permutations of the series, and `delta_lin` with series from a fitted linear AR."""

    def __init__(self, series: Series, options: NonlinearityOptions) -> None:
        self.options = options
        readings, notices = readings_to_explore(series)
        self.values, stretch_notices = longest_stretch(readings)
        self.notices = notices + stretch_notices
        needed = max(options.dimensions) * options.delay + FEWEST_READINGS
        if not (needed <= len(self.values) <= SIZE_LIMIT and varies(self.values)):
            raise InputError(
                "unsuitable_length",
                f"These tests take {needed} to {SIZE_LIMIT} varying steps without a gap, and the series has"
                f" {len(self.values)}. Send another stretch.",
                "/series/values",
            )
        self.radii = np.array(options.radii) * self.values.std(ddof=1)
        self.ar, self.sigma = _yule_walker(self.values)

    @property
    def seconds(self) -> float:
        passes = sum(dimension + 2 for dimension in self.options.dimensions) * (2 + len(self.radii))
        return self.options.replications * (1e-3 + 2e-10 * passes * len(self.values) ** 2)

    def split(self) -> list[Chunk]:
        count = self.options.replications
        return [
            Chunk({"first": first, "stop": stop}, stop - first) for first, stop in spans(count, self.seconds / count)
        ]

    def _statistics(self, for_independence: Floats, for_linearity: Floats) -> Floats:
        """Both statistics, each of its own series, indexed by test, dimension and radius."""
        delay, norm = self.options.delay, self.options.norm
        independence = []
        linearity = []
        for m in self.options.dimensions:
            independence.append(delta(for_independence, m, delay, self.radii, norm))
            linearity.append(delta(for_linearity, m, delay, self.radii, norm) - delta_lin(for_linearity, m, delay))
        return np.array([independence, linearity])

    def run(self, task: Document) -> Document:
        """Count the replicates at least as extreme as the data, and those that have a statistic at all."""
        # scipy.signal is slow to import, and few requests need it.
        from scipy.signal import lfilter

        observed = self._statistics(self.values, self.values)
        counts = np.zeros((2, *observed.shape), np.int64)
        for index in range(task["first"], task["stop"]):
            generator = np.random.default_rng([self.options.seed, index])
            noise = generator.standard_normal(_BURN_IN + len(self.values))
            linear = lfilter([self.sigma], np.append(1.0, -self.ar), noise)[_BURN_IN:]
            drawn = self._statistics(generator.permutation(self.values), linear)
            counts += np.array([drawn >= observed, ~np.isnan(drawn)])
        return {"counts": counts.tolist()}

    def combine(self, parts: list[Document]) -> NonlinearityResult:
        options = self.options
        observed = self._statistics(self.values, self.values)
        exceeded, kept = np.sum([part["counts"] for part in parts], axis=0)
        p_values = np.where(np.isnan(observed), np.nan, (1 + exceeded) / (1 + kept))
        tests = [
            DeltaTest(
                test=("delta", "delta_lin")[test],
                dimension=options.dimensions[m],
                radius=options.radii[r],
                delta=finite_or_none(observed.item(0, m, r)),
                delta_lin=delta_lin(self.values, options.dimensions[m], options.delay),
                statistic=finite_or_none(observed.item(test, m, r)),
                p_value=finite_or_none(p_values.item(test, m, r)),
            )
            for test, m, r in np.ndindex(observed.shape)
        ]
        # Linearity is judged by the smallest of its p-values, against Bonferroni's share of the level.
        _, kept_for_linearity = kept
        usable = kept_for_linearity[~np.isnan(observed[1])]
        too_few = too_few_replications(int(usable.max()), len(usable)) if len(usable) else []
        return NonlinearityResult(
            tests=tests, replications=options.replications, ar_order=len(self.ar), warnings=self.notices + too_few
        )
