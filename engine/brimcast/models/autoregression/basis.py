"""Autoregressions that are a weighted sum of basis functions of the past, plus covariates and harmonics."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from brimcast.arrays import Floats
from brimcast.models.autoregression.base import Autoregression, EmbeddingT
from brimcast.models.autoregression.past import Column, GrowingPast, ObservedPast, Past
from brimcast.models.autoregression.regression import regress
from brimcast.models.design import Future


class BasisAutoregression(Autoregression[EmbeddingT]):
    @abstractmethod
    def basis(self, past: Past) -> list[Column]:
        """The value of each term, in the order of `term_names`."""

    @cached_property
    def past(self) -> ObservedPast:
        return ObservedPast(self.series, self.working.values, self.steps)

    @cached_property
    def lagged(self) -> Floats:
        """A row for each lag of the embedding, at `steps`."""
        return np.array([self.past.lag(lag) for lag in self.spec.embedding])

    @property
    def regressors(self) -> Floats:
        """A row for each covariate and wave, at `steps`."""
        return self.data.regressors(self.state.design)[:, self.steps]

    @cached_property
    def columns(self) -> Floats:
        """A row for each coefficient, at `steps`."""
        basis = self.basis(self.past)
        regressors = self.regressors
        columns = np.empty((len(basis) + len(regressors), len(self.steps)))
        for index, column in enumerate(basis):
            columns[index] = column
        columns[len(basis) :] = regressors
        return columns

    def find_coefficients(self) -> None:
        state = self.state
        state.coefficients, unscaled_root = regress(self.columns, self.target)
        state.degrees_of_freedom = len(self.columns)
        state.root = unscaled_root * math.sqrt(self.errors @ self.errors / (state.readings - len(self.columns)))

    def find_errors(self) -> Floats:
        return self.target - self.state.coefficients @ self.columns

    def run(self, history: Floats, origin: int, future: Future, coefficients: Floats, paths: Floats) -> None:
        past = GrowingPast(self.series, future, origin, history)
        regressors = self.state.design.matrix(self.series, origin, origin + len(paths), future)
        weights = coefficients[0]
        if len(coefficients) > 1:
            # A column of weights for each path.
            weights = coefficients.T.take(np.arange(paths.shape[1]) % len(coefficients), axis=1)
        for values, regressors_now in zip(paths, regressors.T, strict=True):
            basis = self.basis(past)
            values += regressors_now @ weights[len(basis) :]
            for weight, column in zip(weights, basis, strict=False):
                values += weight * column
            past.add(np.minimum(np.maximum(values, self.working.low), self.working.high))
