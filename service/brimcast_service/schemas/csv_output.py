"""Results as CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Iterable, Iterator

from brimcast.arrays import Document
from brimcast.errors import distinct_codes
from brimcast.forecasting import Crossing, ForecastReport
from brimcast_service.schemas.assets import AssetStatus, Reading
from brimcast_service.schemas.jobs import Outcome
from brimcast_service.schemas.portfolios import Contribution, PortfolioMember

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def _escape_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula. Numbers stay as they are."""
    if not isinstance(cell, str):
        return cell
    if cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def csv_text(rows: Iterable[Document]) -> str:
    """Write rows under a header that has every column of any of them, in the order that they first appear."""
    table = list(rows)
    columns = list(dict.fromkeys(column for row in table for column in row))
    text = io.StringIO()
    csv.writer(text).writerow(_escape_formula(column) for column in columns)
    # Quoted text stays one cell even where the spreadsheet splits lines at semicolons.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    for row in table:
        writer.writerow([_escape_formula(row.get(column)) for column in columns])
    return text.getvalue()


def forecast_rows(report: ForecastReport) -> Iterator[Document]:
    """A row for each step of a forecast."""
    sample_paths = {f"path_{number}": path for number, path in enumerate(report.sample_paths, 1)}
    columns = report.columns() | sample_paths
    for step in range(len(report.median)):
        row: Document = {"step": step + 1}
        if report.timestamps:
            row["timestamp"] = report.timestamps[step]
        yield row | {name: values[step] for name, values in columns.items()}


def in_unit(rows: Iterable[Document], unit: str | None) -> Iterable[Document]:
    """The rows with the unit, where there is one. It comes last, so that no other column moves."""
    return rows if unit is None else (row | {"unit": unit} for row in rows)


def outcome_rows(outcomes: Iterable[Outcome]) -> Iterator[Document]:
    """The rows of each forecast or backtest, and one for a series that has neither."""
    for outcome in outcomes:
        head: Document = {"id": outcome.id or outcome.index, "status": outcome.status}
        tail = {"warnings": distinct_codes(outcome.warnings), "error": outcome.error.message if outcome.error else None}
        # Last, so that the other columns stand where they do without it.
        if outcome.name is not None:
            tail["name"] = outcome.name
        if outcome.forecast:
            yield from (head | row | tail for row in forecast_rows(outcome.forecast))
        elif outcome.backtest:
            yield from (head | row | tail for row in outcome.backtest.rows())
        elif outcome.model:
            yield head | {"model_id": str(outcome.model.id), "model": outcome.model.spec.label} | tail
        else:
            yield head | tail


def member_rows(members: Iterable[PortfolioMember]) -> Iterator[Document]:
    """A row for each member of a portfolio."""
    for member in members:
        last = {f"last_{name}": getattr(member.last, name, None) for name in Reading.model_fields}
        part = {name: getattr(member, name) for name in Contribution.model_fields}
        yield member.model_dump(exclude={"last", *part}) | last | part


def status_rows(statuses: Iterable[AssetStatus]) -> Iterator[Document]:
    """A row for each asset."""
    for status in statuses:
        low, high = (None, None) if status.bounds is None else status.bounds
        yield {
            **status.model_dump(include={"key", "name", "unit"}),
            "lower": low,
            "upper": high,
            "tags": "; ".join(status.tags),
            "state": status.state,
            "last_timestamp": status.last and status.last.timestamp,
            "last_value": status.last and status.last.value,
            **status.model_dump(
                mode="json", include={"risk", "alerting", "stale", "up_to_date", "model_id", "forecast_id"}
            ),
            "error": status.error and status.error.message,
            **{f"crossing_{name}": getattr(status.crossing, name, None) for name in Crossing.model_fields},
        }
