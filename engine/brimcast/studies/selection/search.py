"""Ranking a grid of candidates."""

import math
from typing import get_args

import numpy as np

from brimcast.arrays import Document, finite_or_none
from brimcast.errors import InputError, Notice
from brimcast.models.arma import ArmaModel, ArmaSpec
from brimcast.models.autoregression.base import Autoregression
from brimcast.models.autoregression.regimes import Setar, SetarModel
from brimcast.models.barc.model import BarcModel
from brimcast.models.barc.spec import Barc
from brimcast.models.base import AnyModel
from brimcast.models.registry import check_fittable, fit
from brimcast.models.spec import CALL_SECONDS, Spec
from brimcast.series import Series
from brimcast.statistics.autocorrelation import SCREEN_LEVEL, single_test
from brimcast.statistics.criteria import information_criteria
from brimcast.studies.diagnostics.bootstrap import eic_penalties, failure_notices
from brimcast.studies.protocol import FEWEST_CHUNKS, Chunk, Study, spans
from brimcast.studies.selection.grid import candidates
from brimcast.studies.selection.options import (
    DEFAULT_REPLICATIONS,
    LARGER_IS_BETTER,
    BootstrapCriterion,
    ForecastCriterion,
    SelectionOptions,
)
from brimcast.studies.selection.out_of_sample import forecast_score, origins_of
from brimcast.studies.selection.result import Candidate, CandidateCriteria, Penalty, Selected, SelectionResult, Verdict

_DESCRIBING_SECONDS = 1e-3


class SelectionStudy(Study[SelectionResult]):
    def __init__(self, series: Series, options: SelectionOptions) -> None:
        self.series, self.options, self.specs = series, options, candidates(options)
        template = options.model
        is_arma = isinstance(template, ArmaSpec)
        by_mape = isinstance(template, Barc) and template.u0_criterion == "mape"
        self.criterion: str = options.criterion or ("eic1" if is_arma else "in_sample_mape" if by_mape else "aic")
        self.screens = is_arma or by_mape if options.screen is None else options.screen
        by_bootstrap = self.criterion in get_args(BootstrapCriterion)
        self.replications = (
            DEFAULT_REPLICATIONS * by_bootstrap if options.replications is None else options.replications
        )
        self.skipped = max(spec.memory for spec in self.specs) if options.sample == "common" else 0
        self.origins = (
            origins_of(self.criterion, options, len(series))
            if self.criterion in get_args(ForecastCriterion)
            else range(0)
        )

        self._refuse_wrong_criterion()
        self._refuse_large_grid()

    def _refuse_wrong_criterion(self) -> None:
        template = self.options.model
        is_arma, by_bootstrap = isinstance(template, ArmaSpec), self.criterion in get_args(BootstrapCriterion)
        if (by_bootstrap or self.replications) and not is_arma:
            raise InputError(
                "invalid_criterion",
                f"The EIC serves barma, karma and uwarma. For {template.type} use aic, with no replications.",
                "/criterion",
            )
        if by_bootstrap and not self.replications:
            raise InputError(
                "invalid_criterion",
                "The EIC needs replications. Ask for some, or choose a criterion such as aic.",
                "/replications",
            )
        if self.criterion == "pooled_aic" and not isinstance(template, Setar):
            raise InputError("invalid_criterion", "pooled_aic serves setar alone. Use aic.", "/criterion")
        if self.criterion == "in_sample_mape" and is_arma:
            raise InputError(
                "invalid_criterion", "in_sample_mape serves barc and the least-squares models. Use mae.", "/criterion"
            )

    def _refuse_large_grid(self) -> None:
        check_fittable(self.series, min(self.specs, key=lambda spec: spec.size))
        largest = max(self.specs, key=lambda spec: spec.size + spec.memory)
        try:
            check_fittable(self.series.window(0, max(1, self.origins[0])) if self.origins else self.series, largest)
        except InputError as error:
            if error.code != "too_short":
                raise
            held_out = " once the forecast origins are held out" if self.origins else ""
            raise InputError(
                "grid_too_large",
                f"The series is too short for the grid's largest candidate, {largest.label}{held_out}. Narrow"
                " the grid, or send more data.",
                "/max_ar",
            ) from None

    def _fit_seconds(self, spec: Spec) -> float:
        return spec.seconds(len(self.series), len(self.series.covariates))

    @property
    def seconds(self) -> float:
        fits = sum(self._fit_seconds(spec) for spec in self.specs)
        scoring = (fits + _DESCRIBING_SECONDS * len(self.specs)) * (1 + len(self.origins))
        return scoring + (fits - CALL_SECONDS * len(self.specs)) * self.replications

    def split(self) -> list[Chunk]:
        if not self.replications:
            groups = spans(len(self.specs), self.seconds / len(self.specs))
            return [Chunk({"candidates": [first, stop], "replicates": [0, 0]}, stop - first) for first, stop in groups]
        fewest = math.ceil(FEWEST_CHUNKS / len(self.specs))
        return [
            Chunk({"candidates": [index, index + 1], "replicates": [first, stop]}, stop - first)
            for index, spec in enumerate(self.specs)
            for first, stop in spans(self.replications, self._fit_seconds(spec) - CALL_SECONDS, fewest)
        ]

    def run(self, task: Document) -> Document:
        return {"candidates": [self._run_candidate(index, *task["replicates"]) for index in range(*task["candidates"])]}

    def _run_candidate(self, index: int, first: int, stop: int) -> Document:
        spec, sums = self.specs[index], np.zeros((3, 2))
        try:
            model = self._fit(spec)
            # Later chunks of a candidate only add replicates to the first one's row.
            row = None if first else self._describe(model)
            if isinstance(model, ArmaModel) and model.converged:
                for terms in eic_penalties(model, self.skipped, self.options.seed, first, stop):
                    sums += [(terms**power).sum(axis=1) for power in range(3)]
        except InputError as error:
            row = Candidate(spec=spec, label=spec.label, error=Notice(code=error.code, message=error.message))
        return {"index": index, "row": row and row.model_dump(mode="json"), "sums": sums.tolist()}

    def _fit(self, spec: Spec) -> AnyModel:
        if isinstance(spec, ArmaSpec):
            return ArmaModel.estimate(ArmaModel.data_of(self.series), spec, self.skipped)
        return fit(self.series, spec)

    def _criteria(self, model: AnyModel) -> tuple[float | None, CandidateCriteria]:
        log_likelihood, deviance, readings = model.log_likelihood, model.deviance, model.state.readings
        if isinstance(model, Autoregression) and self.skipped > model.spec.memory:
            shorter = fit(
                self.series.window(model.scaled.first + self.skipped - model.spec.memory, len(self.series)), model.spec
            )
            log_likelihood = shorter.log_likelihood
            deviance = readings * math.log(max(shorter.state.residual_sum / readings, 1e-300))
        return log_likelihood, CandidateCriteria(
            **dict(information_criteria(deviance or 0.0, model.parameter_count, readings)),
            pooled_aic=model.pooled_aic() if isinstance(model, SetarModel) else None,
            in_sample_mape=model.details.get("mape"),
        )

    def _describe(self, model: AnyModel) -> Candidate:
        log_likelihood, criteria = self._criteria(model)
        test = single_test("q4", model.residuals(), model.fitted_lags)
        verdict = test and Verdict(lags=test.lags, p_value=test.p_value, passed=(test.p_value or 0.0) >= SCREEN_LEVEL)
        score = None
        if model.converged:
            with np.errstate(all="ignore"):
                score = (
                    forecast_score(model, self.criterion, self.options)
                    if self.origins
                    else getattr(criteria, self.criterion)
                )
        return Candidate(
            spec=model.spec,
            label=model.spec.label + (f" u0={model.spec.u0:.4f}" if isinstance(model, BarcModel) else ""),
            score=finite_or_none(score),
            converged=model.converged,
            log_likelihood=log_likelihood,
            criteria=criteria,
            q4=verdict,
            passed_screen=(model.passes_screen() if isinstance(model, BarcModel) else bool(verdict and verdict.passed)),
            error=(None if model.converged else Notice(code="not_converged", message="The fit did not converge.")),
        )

    def _with_penalties(self, row: Candidate, sums: np.ndarray) -> Candidate:
        kept = int(sums[0, 0])
        if not (self.replications and row.criteria and row.converged):
            return row
        update: Document = {"failed_replications": self.replications - kept}
        if not kept:
            return row.model_copy(
                update=update | {"error": Notice(code="failed_replications", message="No bootstrap refit converged.")}
            )
        eics = {}
        for name, total, squares in zip(get_args(BootstrapCriterion), sums[1], sums[2], strict=True):
            error = math.sqrt(max(0.0, squares - total**2 / kept) / (kept - 1) / kept) if kept > 1 else None
            update[f"{name}_penalty"] = Penalty(estimate=total / kept, std_error=error)
            eics[name] = float(total / kept - 2 * (row.log_likelihood or 0.0))
        return row.model_copy(
            update=update
            | {"criteria": row.criteria.model_copy(update=eics), "score": eics.get(self.criterion, row.score)}
        )

    def combine(self, parts: list[Document]) -> SelectionResult:
        rows, sums = {}, np.zeros((len(self.specs), 3, 2))
        for entry in (entry for part in parts for entry in part["candidates"]):
            sums[entry["index"]] += entry["sums"]
            if entry["row"]:
                rows[entry["index"]] = Candidate.model_validate(entry["row"])
        sign = -1 if self.criterion in LARGER_IS_BETTER else 1
        table = sorted(
            (self._with_penalties(row, sums[index]) for index, row in rows.items()),
            key=lambda row: (math.inf if row.score is None else sign * row.score, row.spec.size),
        )
        scored = [row for row in table if row.score is not None]
        best = next((row for row in scored if row.passed_screen or not self.screens), next(iter(scored), None))
        return SelectionResult(
            criterion=self.criterion,
            sample=self.options.sample,
            replications=self.replications,
            selected=best and Selected(spec=best.spec),
            candidates=table,
            warnings=self._notices(best, scored),
        )

    def _notices(self, best: Candidate | None, scored: list[Candidate]) -> list[Notice]:
        notices = []
        if self.options.max_ma and not isinstance(self.options.model, ArmaSpec):
            notices.append(
                Notice(
                    code="option_unused", message=f"{self.options.model.type} has no MA part, so max_ma was not used."
                )
            )
        if failed := len(self.specs) - len(scored):
            notices.append(
                Notice(
                    code="failed_candidates",
                    message=(f"{failed} of {len(self.specs)} candidates have no score. They are last in the table."),
                )
            )
        if best is None:
            return notices
        if self.screens and not best.passed_screen:
            message = (
                "No candidate passes the screen at 5%, so the best by the criterion was selected. Try"
                " harmonics or higher orders."
            )
            notices.append(Notice(code="none_passed", message=message))
        if (
            self.criterion == "eic2"
            and best.eic1_penalty
            and best.eic2_penalty
            and abs(best.eic2_penalty.estimate / best.eic1_penalty.estimate - 1) > 1
        ):
            message = (
                "The EIC2 penalty is far from EIC1's: simulated series come nearer the bounds than the data"
                " do. Prefer eic1."
            )
            notices.append(Notice(code="eic2_unreliable", message=message))
        return (
            fit(self.series, best.spec).warnings
            + notices
            + failure_notices(best.failed_replications, self.replications)
        )

    def chosen_model(self, result: SelectionResult) -> AnyModel | None:
        """Fitted as any model is, on every reading that it can use."""
        return fit(self.series, result.selected.spec) if result.selected else None
