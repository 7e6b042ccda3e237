"""Results as CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Iterable, Iterator

from brimcast.arrays import Document
from brimcast.forecasting import ForecastReport
from brimcast_service.schemas.jobs import Outcome

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def _inert(cell: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running text as a formula. Numbers stay as they are."""
    is_formula = isinstance(cell, str) and (
        cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS)
    )
    return f"'{cell}" if is_formula else cell


def csv_text(rows: Iterable[Document]) -> str:
    table = list(rows)
    columns = list(dict.fromkeys(column for row in table for column in row))
    text = io.StringIO()
    # Quoted text stays one cell even where the spreadsheet splits lines at semicolons.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    csv.writer(text).writerow(map(_inert, columns))
    writer.writerows([_inert(row.get(column)) for column in columns] for row in table)
    return text.getvalue()


def forecast_rows(report: ForecastReport) -> Iterator[Document]:
    columns = report.columns() | {f"path_{number}": path for number, path in enumerate(report.sample_paths, 1)}
    for step in range(len(report.median)):
        time = {"timestamp": report.timestamps[step]} if report.timestamps else {}
        yield {"step": step + 1} | time | {name: values[step] for name, values in columns.items()}


def outcome_rows(outcomes: Iterable[Outcome]) -> Iterator[Document]:
    """A row for each step of a forecast, and one for a series that has none."""
    for outcome in outcomes:
        head = {"id": outcome.id or outcome.index, "status": outcome.status}
        tail = {
            "warnings": " ".join(dict.fromkeys(notice.code for notice in outcome.warnings)),
            "error": outcome.error and outcome.error.message,
        }
        if outcome.forecast:
            yield from (head | row | tail for row in forecast_rows(outcome.forecast))
        else:
            yield (
                head
                | ({"model_id": str(outcome.model.id), "model": outcome.model.spec.label} if outcome.model else {})
                | tail
            )
