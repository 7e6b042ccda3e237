"""Backward elimination of lagged covariates by p-value (Pumi et al. 2022, section 8)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from brimcast.arrays import Document, Floats, to_nullable
from brimcast.errors import InputError, Notice
from brimcast.models.arma.spec import ArmaSpec, Barma
from brimcast.models.autoregression.linear import Linear
from brimcast.models.base import AnyModel
from brimcast.models.registry import ModelSpec, check_fittable, fit
from brimcast.printing import Printout
from brimcast.schema import Name, Probability, Schema
from brimcast.series import Series
from brimcast.studies.protocol import Chunk, Study
from brimcast.studies.selection.result import Selected
from brimcast.studies.tables import Tabular

Transform = Literal["none", "log", "difference", "log_difference", "second_difference", "second_log_difference"]
# How many times each transform differences a covariate.
_DIFFERENCES: dict[Transform, int] = {
    "none": 0,
    "log": 0,
    "difference": 1,
    "log_difference": 1,
    "second_difference": 2,
    "second_log_difference": 2,
}
_MOST_COLUMNS = 300


class EliminationOptions(Schema):
    model: ModelSpec = Barma(ar=1)
    lags: Annotated[list[Annotated[int, Field(ge=0, le=1000)]], Field(min_length=1, max_length=100)] = [1, 2, 3]
    """Each covariate enters at each of these, as `NAME.lag1` and so on."""
    transforms: dict[Name, Transform] = {}
    """By covariate, applied before lagging."""
    significance: Probability = 0.05


class Removal(Schema):
    covariate: str
    p_value: float | None


class EliminationResult(Tabular):
    selected: Selected
    kept: list[str]
    removed: list[Removal]
    """In the order of removal."""
    known_future: dict[str, list[float | None]]
    """A column at lag k is already known for the next k steps. Begin `future_covariates` with these."""
    warnings: list[Notice]

    def rows(self) -> list[Document]:
        kept: list[Document] = [{"covariate": name, "kept": True} for name in self.kept]
        removed = [{"covariate": entry.covariate, "kept": False, "p_value": entry.p_value} for entry in self.removed]
        return kept + removed

    def _printout(self) -> Printout:
        title = f"{self.selected.spec.label} keeps {len(self.kept)} of {len(self.kept) + len(self.removed)} covariates"
        return Printout(title, self.rows(), self.warnings)


def transformed(name: str, column: Floats, transform: Transform) -> Floats:
    """A covariate after its transform. It keeps its length: the steps that differencing uses up are NaN."""
    if "log" in transform:
        if (column <= 0).any():
            raise InputError(
                "invalid_transform",
                f'The covariate {name!r} has values of 0 or less, which have no logarithm. Use "difference".',
                "/transforms",
            )
        column = np.log(column)
    order = _DIFFERENCES[transform]
    return np.diff(column, order, prepend=np.full(order, np.nan))


def _check_options(series: Series, options: EliminationOptions) -> None:
    """Raise InputError where the covariates or the model do not suit an elimination."""
    if not series.covariates or set(options.transforms) - set(series.covariates):
        raise InputError(
            "covariate_mismatch",
            f"Elimination needs covariates, and transforms only for those. The series has {list(series.covariates)}.",
            "/series/covariates",
        )
    if not isinstance(options.model, ArmaSpec | Linear):
        raise InputError(
            "invalid_model", "Elimination works on barma, karma, uwarma, ibarma and linear. Use one of them.", "/model"
        )
    if isinstance(options.model, ArmaSpec) and options.model.names_covariates:
        raise InputError(
            "invalid_model",
            'Elimination renames and removes covariates, so the model cannot name any. Take them out of "fixed" and'
            ' "varying_precision".',
            "/model",
        )
    if len(series.covariates) * len(options.lags) > _MOST_COLUMNS:
        raise InputError("grid_too_large", f"Covariates times lags may be at most {_MOST_COLUMNS}. Use fewer.", "/lags")


def _least_significant(model: AnyModel, names: list[str]) -> tuple[str, float | None]:
    """The column with the largest p-value, and that p-value. A missing p-value ranks as 1."""
    p_values = {entry.name: entry.p_value for entry in model.parameters}

    def rank(name: str) -> float:
        p_value = p_values[f"x.{name}"]
        return 1.0 if p_value is None else p_value

    worst = max(names, key=rank)
    return worst, p_values[f"x.{worst}"]


class EliminationStudy(Study[EliminationResult]):
    """Drop the column with the largest p-value and refit, until all are significant.

    Each removal depends on the one before, so there is one chunk.
    """

    def __init__(self, series: Series, options: EliminationOptions) -> None:
        self.options = options
        self.specs = [options.model]
        series = series.without_unused_labels().without_labels()
        _check_options(series, options)
        length = len(series)
        differences = max((_DIFFERENCES[transform] for transform in options.transforms.values()), default=0)
        lost = max(options.lags) + differences
        if lost >= length:
            raise InputError("too_short", f"Lags and differences use up all {length} steps. Use smaller lags.", "/lags")
        # A column at lag k runs k steps past the end of the series. Those steps are its known future.
        self.columns: dict[str, Floats] = {}
        for name, covariate in series.covariates.items():
            column = transformed(name, covariate, options.transforms.get(name, "none"))
            for lag in options.lags:
                self.columns[f"{name}.lag{lag}"] = np.pad(column, (lag, 0), constant_values=np.nan)[lost:]
        self.series = series.window(lost, length)
        self.series.past_only = frozenset(f"{name}.lag{lag}" for name in series.past_only for lag in options.lags)
        self.notices = []
        if lost:
            message = f"Lags and differences use up the first {lost} steps, so the model starts after them."
            self.notices.append(Notice(code="shortened", message=message))
        check_fittable(self._series_with(list(self.columns)), options.model)

    def _series_with(self, names: list[str]) -> Series:
        """The series with these columns as its covariates."""
        return self.series.replace(self.series.values, {name: self.columns[name][: len(self.series)] for name in names})

    @property
    def seconds(self) -> float:
        return len(self.columns) * (2e-3 + self.options.model.seconds(len(self.series), len(self.columns)))

    def split(self) -> list[Chunk]:
        return [Chunk({}, 1)]

    def run(self, task: Document) -> Document:
        kept = list(self.columns)
        removed = []
        unconverged = 0
        while kept:
            model = fit(self._series_with(kept), self.options.model)
            if not model.converged:
                unconverged += 1
            worst, p_value = _least_significant(model, kept)
            if p_value is not None and p_value <= self.options.significance:
                break
            kept.remove(worst)
            removed.append({"covariate": worst, "p_value": p_value})
        return {"kept": kept, "removed": removed, "unconverged": unconverged}

    def combine(self, parts: list[Document]) -> EliminationResult:
        kept = parts[0]["kept"]
        unconverged = parts[0]["unconverged"]
        notices = list(self.notices)
        if unconverged:
            message = f"{unconverged} of the fits on the way did not converge, so their removals may be wrong."
            notices.append(Notice(code="not_converged", message=message))
        notices += fit(self._series_with(kept), self.options.model).warnings
        return EliminationResult(
            selected=Selected(spec=self.options.model),
            kept=kept,
            removed=parts[0]["removed"],
            known_future={name: to_nullable(self.columns[name][len(self.series) :]) for name in kept},
            warnings=notices,
        )

    def chosen_model(self, result: EliminationResult) -> AnyModel:
        return fit(self._series_with(result.kept), self.options.model)
