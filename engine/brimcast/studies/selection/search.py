"""Ranking a grid of candidates."""

import math
from typing import get_args

import numpy as np

from brimcast.arrays import Document, finite_or_none
from brimcast.errors import Failure, InputError, Notice
from brimcast.models.arma.model import ArmaModel
from brimcast.models.arma.spec import ArmaSpec, Ibarma
from brimcast.models.autoregression.base import Autoregression
from brimcast.models.autoregression.regimes import Setar, SetarModel
from brimcast.models.barc.model import BarcModel
from brimcast.models.barc.spec import Barc
from brimcast.models.base import AnyModel
from brimcast.models.data import ready_to_fit
from brimcast.models.registry import MODELS, check_fittable, fit
from brimcast.models.spec import CALL_SECONDS, Spec
from brimcast.series import Series
from brimcast.statistics.autocorrelation import SCREEN_LEVEL, single_test
from brimcast.statistics.criteria import information_criteria
from brimcast.studies.diagnostics.bootstrap import failure_notices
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
from brimcast.studies.selection.penalties import SUMS_SHAPE, is_eic2_unreliable, power_sums, with_penalties
from brimcast.studies.selection.result import Candidate, CandidateCriteria, Selected, SelectionResult, Verdict

# A rough estimate of the time to compute one fit's criteria and its Q4 test.
_DESCRIBING_SECONDS = 1e-3
_RARE_BOUND = "A refit fails where its series misses a bound that the readings touch. If they seldom do, prefer aic."


def _defaults(template: Spec) -> tuple[str, bool]:
    """The template's default criterion, and whether its candidates are screened by default."""
    if isinstance(template, ArmaSpec):
        return "eic1", True
    if isinstance(template, Barc):
        return "in_sample_mape" if template.u0_criterion == "mape" else "aic", template.screens
    return "aic", False


def _q4_verdict(model: AnyModel) -> Verdict | None:
    """The Q4 test of the model's residuals, or None where they cannot be tested."""
    test = single_test("q4", model.residuals(), model.fitted_lags)
    if test is None:
        return None
    passed = test.p_value is not None and test.p_value >= SCREEN_LEVEL
    return Verdict(lags=test.lags, p_value=test.p_value, passed=passed)


class SelectionStudy(Study[SelectionResult]):
    """Fit and score every candidate, and select the best that passes the screen.

    A chunk holds several candidates, or with a bootstrap, some of one candidate's replicates.
    """

    def __init__(self, series: Series, options: SelectionOptions) -> None:
        self.series = series
        self.options = options
        self.specs = candidates(options)
        default_criterion, screens_by_default = _defaults(options.model)
        self.criterion: str = default_criterion if options.criterion is None else options.criterion
        self.screens = screens_by_default if options.screen is None else options.screen
        if options.replications is not None:
            self.replications = options.replications
        elif self.criterion in get_args(BootstrapCriterion):
            self.replications = DEFAULT_REPLICATIONS
        else:
            self.replications = 0
        # The first steps, which no candidate's likelihood counts, so that all are scored on the same readings.
        self.skipped = max(spec.memory_for(series) for spec in self.specs) if options.sample == "common" else 0
        # Empty unless the criterion judges forecasts.
        self.origins = range(0)
        if self.criterion in get_args(ForecastCriterion):
            self.origins = origins_of(self.criterion, options, len(series))

        self._refuse_wrong_criterion()
        self._refuse_large_grid()

    def _refuse_wrong_criterion(self) -> None:
        template = self.options.model
        is_arma = isinstance(template, ArmaSpec)
        by_bootstrap = self.criterion in get_args(BootstrapCriterion)
        if (by_bootstrap or self.replications) and not is_arma:
            raise InputError(
                "invalid_criterion",
                f"The EIC serves barma, karma, uwarma and ibarma. For {template.type} use aic, with no replications.",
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
        """Raise InputError unless the series can carry both the smallest candidate and the largest."""
        check_fittable(self.series, min(self.specs, key=lambda spec: spec.size))
        largest = max(self.specs, key=lambda spec: spec.size + spec.memory_for(self.series))
        shortest = self.series.window(0, max(1, self.origins[0])) if self.origins else self.series
        try:
            check_fittable(shortest, largest)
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
        return spec.seconds(len(self.series), self.series.covariate_width)

    @property
    def seconds(self) -> float:
        fits = sum(self._fit_seconds(spec) for spec in self.specs)
        scoring = (fits + _DESCRIBING_SECONDS * len(self.specs)) * (1 + len(self.origins))
        # Refits run inside one compiled call, so they save the cost of a call each.
        refits = fits - CALL_SECONDS * len(self.specs)
        return scoring + refits * self.replications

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
        """One candidate's row of the table, and the power sums of its replicates from `first` up to `stop`."""
        spec = self.specs[index]
        row = None
        sums = np.zeros(SUMS_SHAPE)
        try:
            model = self._fit(spec)
            # Only a candidate's first chunk makes its row. The later ones add replicates.
            if first == 0:
                row = self._describe(model)
            if isinstance(model, ArmaModel) and model.converged:
                sums = power_sums(model, self.skipped, self.options.seed, first, stop)
        except InputError as error:
            row = Candidate(spec=spec, label=spec.label, error=Failure(code=error.code, message=error.message))
        return {"index": index, "row": None if row is None else row.model_dump(mode="json"), "sums": sums.tolist()}

    def _fit(self, spec: Spec) -> AnyModel:
        model_type = MODELS[type(spec)]
        if isinstance(spec, ArmaSpec) and issubclass(model_type, ArmaModel):
            return model_type.estimate(model_type.data_of(ready_to_fit(self.series)), spec, self.skipped)
        return fit(self.series, spec)

    def _criteria(self, model: AnyModel) -> tuple[float | None, CandidateCriteria]:
        """The log-likelihood and the criteria, on the readings that candidates are compared on."""
        log_likelihood = model.log_likelihood
        deviance = 0.0 if model.deviance is None else model.deviance
        readings = model.state.readings
        if isinstance(model, Autoregression) and self.skipped > model.spec.memory:
            # A least-squares fit cannot skip steps, so it is repeated on a series that starts later.
            start = model.scaled.first + self.skipped - model.spec.memory
            shorter = fit(self.series.window(start, len(self.series)), model.spec)
            log_likelihood = shorter.log_likelihood
            deviance = readings * math.log(max(shorter.state.residual_sum / readings, 1e-300))
        return log_likelihood, CandidateCriteria(
            **dict(information_criteria(deviance, model.parameter_count, readings)),
            pooled_aic=model.pooled_aic() if isinstance(model, SetarModel) else None,
            in_sample_mape=model.details.get("mape"),
        )

    def _score(self, model: AnyModel, criteria: CandidateCriteria) -> float | None:
        """The value of the criterion. An EIC is None here, until `combine` has all the replicates."""
        if not model.converged:
            return None
        if not self.origins:
            return getattr(criteria, self.criterion)
        with np.errstate(all="ignore"):
            return forecast_score(model, self.criterion, self.options)

    def _describe(self, model: AnyModel) -> Candidate:
        """A fitted candidate's row of the table."""
        log_likelihood, criteria = self._criteria(model)
        q4 = _q4_verdict(model)
        label = model.spec.label
        if isinstance(model, BarcModel):
            label += f" u0={model.spec.u0:.4f}"
            passed_screen = model.passes_screen()
        else:
            passed_screen = q4 is not None and q4.passed
        return Candidate(
            spec=model.spec,
            label=label,
            score=finite_or_none(self._score(model, criteria)),
            converged=model.converged,
            log_likelihood=log_likelihood,
            criteria=criteria,
            q4=q4,
            passed_screen=passed_screen,
            error=None if model.converged else Failure(code="not_converged", message="The fit did not converge."),
        )

    def combine(self, parts: list[Document]) -> SelectionResult:
        rows = {}
        sums = np.zeros((len(self.specs), *SUMS_SHAPE))
        for part in parts:
            for entry in part["candidates"]:
                sums[entry["index"]] += entry["sums"]
                if entry["row"] is not None:
                    rows[entry["index"]] = Candidate.model_validate(entry["row"])
        table = [with_penalties(row, sums[index], self.replications, self.criterion) for index, row in rows.items()]
        table.sort(key=self._rank)
        scored = [row for row in table if row.score is not None]
        best = self._best(scored)
        return SelectionResult(
            criterion=self.criterion,
            sample=self.options.sample,
            replications=self.replications,
            selected=None if best is None else Selected(spec=best.spec),
            candidates=table,
            warnings=self._notices(best, scored),
        )

    def _rank(self, row: Candidate) -> tuple[float, int]:
        """The sort key: the best score first, no score last, and the smaller model first in a tie."""
        if row.score is None:
            return math.inf, row.spec.size
        if self.criterion in LARGER_IS_BETTER:
            return -row.score, row.spec.size
        return row.score, row.spec.size

    def _best(self, ranked: list[Candidate]) -> Candidate | None:
        """The first candidate that passes the screen. If none does, or there is no screen, the first of all."""
        if self.screens:
            for row in ranked:
                if row.passed_screen:
                    return row
        return ranked[0] if ranked else None

    def _notices(self, best: Candidate | None, scored: list[Candidate]) -> list[Notice]:
        notices = []
        if self.options.max_ma and not isinstance(self.options.model, ArmaSpec):
            message = f"{self.options.model.type} has no MA part, so max_ma was not used."
            notices.append(Notice(code="option_unused", message=message))
        failed = len(self.specs) - len(scored)
        if failed:
            message = f"{failed} of {len(self.specs)} candidates have no score. They are last in the table."
            notices.append(Notice(code="failed_candidates", message=message))
        if best is None:
            return notices
        if self.screens and not best.passed_screen:
            message = (
                "No candidate passes the screen at 5%, so the best by the criterion was selected. Try"
                " harmonics or higher orders."
            )
            notices.append(Notice(code="none_passed", message=message))
        if self.criterion == "eic2" and is_eic2_unreliable(best):
            message = (
                "The EIC2 penalty is far from EIC1's: simulated series come nearer the bounds than the data"
                " do. Prefer eic1."
            )
            notices.append(Notice(code="eic2_unreliable", message=message))
        if isinstance(best.spec, Ibarma):
            notices += failure_notices(best.failed_replications, self.replications, _RARE_BOUND)
        else:
            notices += failure_notices(best.failed_replications, self.replications)
        return fit(self.series, best.spec).warnings + notices

    def chosen_model(self, result: SelectionResult) -> AnyModel | None:
        """The selected candidate, fitted again on every reading that it can use."""
        return fit(self.series, result.selected.spec) if result.selected else None
