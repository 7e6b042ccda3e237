"""A forecast as figures: its quantiles, its intervals and its risks."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, Literal

from brimcast.arrays import Document
from brimcast.forecasting.options import Aggregate
from brimcast.printing import Printed, Printout
from brimcast.schema import Schema, only_if_given

Side = Literal["below", "above"]
SIDES: tuple[Side, Side] = ("below", "above")
CHANCES = ("below", "ever_below", "above", "ever_above")


def crossing_side(threshold: float, present: float) -> Side:
    """Where a series at this level would be after crossing the threshold."""
    return "below" if threshold <= present else "above"


class Interval(Schema):
    """A central interval. `level` is a percentage."""

    level: float
    lower: list[float]
    upper: list[float]


class Quantile(Schema):
    quantile: float
    values: list[float]


def _in_words(timestamp: str, has_time: bool, has_year: bool) -> str:
    moment = datetime.fromisoformat(timestamp)
    return f"{moment.day} {moment:%B}" + f" {moment.year}" * has_year + f" {moment:%H:%M}" * has_time


class Crossing(Schema):
    """The first timestamps by which the chance of having crossed reaches 10%, 50% and 90%. Null if it never does."""

    p10: str | None
    p50: str | None
    p90: str | None

    @classmethod
    def of(cls, chances: Sequence[float], timestamps: Sequence[str]) -> "Crossing":
        """`chances` are those of having crossed by each step."""
        p10, p50, p90 = ([*timestamps, None][bisect_left(chances, chance)] for chance in (0.1, 0.5, 0.9))
        return cls(p10=p10, p50=p50, p90=p90)

    def in_words(self, side: Side, what: str, timestamps: Sequence[str]) -> str:
        """Such as "probably under Rule curve from 12 August; 1 in 10 by 28 July". `timestamps` are the forecast's."""
        first, second, last = (
            datetime.fromisoformat(timestamps[min(step, len(timestamps) - 1)]) for step in (0, 1, -1)
        )
        has_time = first.time() != second.time()
        has_year = (last.date() - first.date()).days > 300
        p10, p50 = (stamp and _in_words(stamp, has_time, has_year) for stamp in (self.p10, self.p50))
        beyond = f"{'under' if side == 'below' else 'over'} {what}"
        if p10 is None:
            return f"less than 1 in 10 to be {beyond} by {_in_words(timestamps[-1], has_time, has_year)}"
        if p50 is None:
            return f"1 in 10 to be {beyond} by {p10}"
        return f"probably {beyond} from {p50}" + f"; 1 in 10 by {p10}" * (p10 != p50)


class Risk(Schema):
    """The chance of being strictly below or above the threshold at each step, and at any step up to it.

    Being on the floor counts as below the floor, and being on the ceiling as above the ceiling.
    """

    threshold: float
    """Of a curve, its first level."""
    below: list[float]
    ever_below: list[float]
    above: list[float]
    ever_above: list[float]
    side: Side | None = None
    """The side to watch: that of an asset's alert, or else the one that the last reading is not on. Null is both."""
    name: str | None = only_if_given()
    levels: list[float | None] | None = only_if_given()
    """Only for a curve: its level at each step, or null where it has none."""
    crossing: Crossing | None = None
    """On the watched side. Null where that is both, or the series has no dates."""

    @property
    def sides(self) -> tuple[Side, ...]:
        """Those to show: its own, or else both."""
        return SIDES if self.side is None else (self.side,)

    @property
    def label(self) -> str:
        """The level, or the curve's name."""
        if self.levels is None:
            return f"{self.threshold:,.10g}"
        return "the curve" if self.name is None else self.name

    def ever(self, side: Side) -> list[float]:
        return self.ever_below if side == "below" else self.ever_above

    def chance(self, side: Side) -> float:
        """Of being on this side at any step."""
        return self.ever(side)[-1]

    def watched_on(self, side: Side | None, timestamps: Sequence[str] | None) -> "Risk":
        """The same chances, with this side and the dates of crossing to it."""
        crossing = None if side is None or timestamps is None else Crossing.of(self.ever(side), timestamps)
        return self.model_copy(update={"side": side, "crossing": crossing})


class ForecastReport(Printed, Schema):
    """A forecast in the user's units, with one entry for each step."""

    timestamps: list[str] | None
    """Null where the series has no dates."""
    frequency: str | None
    median: list[float]
    mean: list[float]
    plug_in: list[float]
    """The model's recursion with all future errors at zero."""
    intervals: list[Interval]
    quantiles: list[Quantile]
    risk: list[Risk]
    sample_paths: list[list[float]]
    """Equally likely paths, where asked for."""
    aggregate: Aggregate | None = only_if_given()
    """Where this is given, each step is a period, and is stamped with its start."""

    def named_risks(self) -> Iterator[tuple[str, Risk]]:
        """Each risk, with what stands for it in the names of columns."""
        taken = {f"{risk.threshold:g}" for risk in self.risk if risk.levels is None}
        for number, risk in enumerate(self.risk, 1):
            name = f"{risk.threshold:g}" if risk.levels is None else risk.name or "curve"
            if risk.levels is not None and name in taken:
                name = f"{name}_{number}"
            taken.add(name)
            yield name, risk

    def columns(self) -> dict[str, list[Any]]:
        """The forecast as a flat table."""
        table: dict[str, list[Any]] = {"median": self.median, "mean": self.mean, "plug_in": self.plug_in}
        for interval in self.intervals:
            table |= {f"lower_{interval.level:g}": interval.lower, f"upper_{interval.level:g}": interval.upper}
        table |= {f"quantile_{entry.quantile:g}": entry.values for entry in self.quantiles}
        for name, risk in self.named_risks():
            if risk.levels is not None:
                table[f"level_{name}"] = risk.levels
            table |= {f"{side}_{name}": getattr(risk, side) for side in CHANCES}
        return table

    def brief_rows(self) -> list[Document]:
        """A row for each step, with the median, the intervals, the quantiles and the risks as percentages."""
        columns: dict[str, Sequence[object]] = {"step": range(1, len(self.median) + 1)}
        if self.timestamps is not None:
            columns["timestamp"] = self.timestamps
        for name, values in self.columns().items():
            if name.startswith(("median", "lower_", "upper_", "quantile_", "level_")):
                columns[name] = values
        for name, risk in self.named_risks():
            for side in risk.sides:
                for chance in (side, f"ever_{side}"):
                    columns[f"{chance}_{name}"] = [f"{share:6.1%}" for share in getattr(risk, chance)]
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def part(self, steps: slice) -> "ForecastReport":
        """Some steps of a report that has dates and no paths. Its risks go unless they begin with the first."""

        def cut(entry: Schema) -> Document:
            return {name: value[steps] if isinstance(value, list) else value for name, value in entry}

        assert self.timestamps is not None
        risks = [Risk(**cut(risk)).watched_on(risk.side, self.timestamps[steps]) for risk in self.risk]
        nested = {"intervals": list(map(cut, self.intervals)), "quantiles": list(map(cut, self.quantiles))}
        return ForecastReport(**cut(self) | nested | {"risk": [] if steps.start else risks})

    def crossings_in_words(self) -> list[str]:
        """A sentence for each risk that has dates of crossing. An aggregate has none, since its steps are periods."""
        return [
            risk.crossing.in_words(risk.side, risk.label, self.timestamps)
            for risk in self.risk
            if risk.crossing and risk.side and self.timestamps and self.aggregate is None
        ]

    def _printout(self) -> Printout:
        return Printout(f"Forecast of {len(self.median):,} steps", self.brief_rows())
