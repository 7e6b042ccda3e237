"""The ranked table of a selection."""

from uuid import UUID

from brimcast.arrays import Document
from brimcast.errors import Failure, Notice
from brimcast.models.registry import ModelSpec
from brimcast.printing import Printout
from brimcast.schema import Schema
from brimcast.statistics.criteria import Criteria
from brimcast.studies.tables import Tabular


class CandidateCriteria(Criteria):
    eic1: float | None = None
    eic2: float | None = None
    pooled_aic: float | None = None
    in_sample_mape: float | None = None


class Penalty(Schema):
    """A bootstrap estimate of what AIC takes to be 2k, with its Monte Carlo standard error."""

    estimate: float
    std_error: float | None


class Verdict(Schema):
    lags: int
    p_value: float | None
    passed: bool


class Candidate(Schema):
    spec: ModelSpec
    label: str
    score: float | None = None
    """Its value of the criterion. Null where it failed."""
    converged: bool = False
    log_likelihood: float | None = None
    criteria: CandidateCriteria | None = None
    eic1_penalty: Penalty | None = None
    eic2_penalty: Penalty | None = None
    failed_replications: int = 0
    q4: Verdict | None = None
    passed_screen: bool = False
    error: Failure | None = None


class Selected(Schema):
    model_id: UUID | None = None
    """The stored model, where the search ran as a job that stores it."""
    spec: ModelSpec


class SelectionResult(Tabular):
    criterion: str
    sample: str
    replications: int
    selected: Selected | None
    """Null where every candidate failed."""
    candidates: list[Candidate]
    """Best first, with the failed ones last."""
    warnings: list[Notice]

    def rows(self) -> list[Document]:
        return [
            {
                "model": entry.label,
                "selected": self.selected is not None and entry.spec == self.selected.spec,
                "score": entry.score,
                "log_likelihood": entry.log_likelihood,
                **({} if entry.criteria is None else dict(entry.criteria)),
                "q4_p_value": None if entry.q4 is None else entry.q4.p_value,
                "failed_replications": entry.failed_replications,
                "error": None if entry.error is None else entry.error.message,
            }
            for entry in self.candidates
        ]

    def brief_rows(self) -> list[Document]:
        """The main columns, with the score named as its criterion."""
        names = ("log_likelihood", "aic", "sic", "q4_p_value", "error")
        return [
            {"model": row["model"], "selected": row["selected"], self.criterion: row["score"]}
            | {name: row.get(name) for name in names}
            for row in self.rows()
        ]

    def _printout(self) -> Printout:
        return Printout(f"{len(self.candidates):,} candidates by {self.criterion}", self.brief_rows(), self.warnings)
