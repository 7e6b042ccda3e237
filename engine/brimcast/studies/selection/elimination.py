"""Backward elimination of lagged covariates by p-value (Pumi et al. 2022, section 8)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from brimcast.arrays import Document, Floats, to_nullable
from brimcast.errors import InputError, Notice
from brimcast.models.arma import ArmaSpec, Barma
from brimcast.models.autoregression.linear import Linear
from brimcast.models.base import AnyModel
from brimcast.models.registry import ModelSpec, check_fittable, fit
from brimcast.schema import Name, Probability, Schema
from brimcast.series import Series
from brimcast.studies.protocol import Chunk, Study
from brimcast.studies.selection.result import Selected
from brimcast.studies.tables import Tabular

Transform = Literal["none", "log", "difference", "log_difference", "second_difference", "second_log_difference"]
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
        kept = [{"covariate": name, "kept": True} for name in self.kept]
        return kept + [
            {"covariate": entry.covariate, "kept": False, "p_value": entry.p_value} for entry in self.removed
        ]


def _differences(transform: Transform) -> int:
    return 2 if transform.startswith("second") else int(transform.endswith("difference"))


def transformed(name: str, column: Floats, transform: Transform) -> Floats:
    """As long as the column, with NaN where differencing leaves nothing."""
    if "log" in transform:
        if (column <= 0).any():
            raise InputError(
                "invalid_transform",
                f'The covariate {name!r} has values of 0 or less, which have no logarithm. Use "difference".',
                "/transforms",
            )
        column = np.log(column)
    return np.diff(column, _differences(transform), prepend=np.full(_differences(transform), np.nan))


class EliminationStudy(Study[EliminationResult]):
    """Each removal depends on the one before, so there is one chunk."""

    def __init__(self, series: Series, options: EliminationOptions) -> None:
        self.options, self.specs = options, [options.model]
        if not series.covariates or set(options.transforms) - set(series.covariates):
            raise InputError(
                "covariate_mismatch",
                "Elimination needs covariates, and transforms only for those. The series has"
                f" {list(series.covariates)}.",
                "/series/covariates",
            )
        if not isinstance(options.model, ArmaSpec | Linear):
            raise InputError(
                "invalid_model", "Elimination works on barma, karma, uwarma and linear. Use one of them.", "/model"
            )
        if len(series.covariates) * len(options.lags) > _MOST_COLUMNS:
            raise InputError(
                "grid_too_large", f"Covariates times lags may be at most {_MOST_COLUMNS}. Use fewer.", "/lags"
            )
        length, lost = (len(series), max(options.lags) + max(map(_differences, options.transforms.values()), default=0))
        if lost >= length:
            raise InputError("too_short", f"Lags and differences use up all {length} steps. Use smaller lags.", "/lags")
        self.columns = {
            f"{name}.lag{lag}": np.pad(
                transformed(name, column, options.transforms.get(name, "none")), (lag, 0), constant_values=np.nan
            )[lost:]
            for name, column in series.covariates.items()
            for lag in options.lags
        }
        self.series = series.window(lost, length)
        self.notices = [
            Notice(
                code="shortened",
                message=(f"Lags and differences use up the first {lost} steps, so the model starts after them."),
            )
        ] * (lost > 0)
        check_fittable(self._with(list(self.columns)), options.model)

    def _with(self, names: list[str]) -> Series:
        return self.series.replace(self.series.values, {name: self.columns[name][: len(self.series)] for name in names})

    @property
    def seconds(self) -> float:
        return len(self.columns) * (2e-3 + self.options.model.seconds(len(self.series), len(self.columns)))

    def split(self) -> list[Chunk]:
        return [Chunk({}, 1)]

    def run(self, task: Document) -> Document:
        kept, removed, unconverged = list(self.columns), [], 0
        while kept:
            model = fit(self._with(kept), self.options.model)
            unconverged += not model.converged
            p_values = {entry.name: entry.p_value for entry in model.parameters}
            ranked = {name: 1.0 if (p_value := p_values[f"x.{name}"]) is None else p_value for name in kept}
            worst = max(kept, key=ranked.__getitem__)
            if ranked[worst] <= self.options.significance:
                break
            kept.remove(worst)
            removed.append({"covariate": worst, "p_value": p_values[f"x.{worst}"]})
        return {"kept": kept, "removed": removed, "unconverged": unconverged}

    def combine(self, parts: list[Document]) -> EliminationResult:
        kept, unconverged = parts[0]["kept"], parts[0]["unconverged"]
        doubt = Notice(
            code="not_converged",
            message=f"{unconverged} of the fits on the way did not converge, so their removals may be wrong.",
        )
        return EliminationResult(
            selected=Selected(spec=self.options.model),
            kept=kept,
            removed=parts[0]["removed"],
            known_future={name: to_nullable(self.columns[name][len(self.series) :]) for name in kept},
            warnings=self.notices + [doubt] * (unconverged > 0) + fit(self._with(kept), self.options.model).warnings,
        )

    def chosen_model(self, result: EliminationResult) -> AnyModel:
        return fit(self._with(result.kept), self.options.model)
