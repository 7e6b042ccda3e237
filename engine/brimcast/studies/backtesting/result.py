"""The table of scores that a backtest gives."""

from brimcast.arrays import Document
from brimcast.errors import Notice
from brimcast.models.registry import ModelSpec
from brimcast.printing import Printout
from brimcast.schema import Schema
from brimcast.statistics.accuracy import Accuracy
from brimcast.studies.tables import Tabular


class Coverage(Schema):
    level: float
    share: float | None
    """Of the readings that fell inside the interval."""


class Scores(Accuracy):
    step: int | None
    """Null for all steps together."""
    crps: float | None
    coverage: list[Coverage]


class ModelScores(Schema):
    name: str
    spec: ModelSpec | None
    """Null for naive and seasonal naive."""
    overall: Scores
    steps: list[Scores]
    failed_origins: int
    unconverged_origins: int


class BacktestResult(Tabular):
    origins: list[int]
    """How many steps precede each forecast."""
    origin_timestamps: list[str] | None
    """The last step that each forecast saw."""
    models: list[ModelScores]
    warnings: list[Notice]

    def rows(self) -> list[Document]:
        rows = []
        for model in self.models:
            for scores in (*model.steps, model.overall):
                step = "all" if scores.step is None else scores.step
                measures = scores.model_dump(exclude={"step", "coverage"})
                coverage = {f"coverage_{entry.level:g}": entry.share for entry in scores.coverage}
                rows.append({"model": model.name, "step": step, **measures, **coverage})
        return rows

    def overall_rows(self) -> list[Document]:
        """A row for each model, with its scores over all steps."""
        overall = [row for row in self.rows() if row["step"] == "all"]
        return [{name: value for name, value in row.items() if name != "step"} for row in overall]

    def _printout(self) -> Printout:
        return Printout(
            f"Scores over all steps, from {len(self.origins):,} origins", self.overall_rows(), self.warnings
        )
