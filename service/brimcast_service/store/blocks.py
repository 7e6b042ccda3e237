"""A series as blocks of changes, so that each reading is stored once and every earlier state can be read again.

Each write makes a new revision of the series, with a block of the rows that it changed. Steps are counted from where
the series first began, so history that comes later has negative ones.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple
from uuid import UUID

import numpy as np

from brimcast.arrays import Document, Flags, Floats, Integers
from brimcast.models.storage import dump_outline, load_outline
from brimcast.series import Series
from brimcast.series.covariates import Categories

_COVARIATE = "covariate:"
_STORED_NUMBER = np.dtype("<f8")
_ROWS_PER_PART = 256


class Block(NamedTuple):
    """Whole rows at some steps. A column that the block lacks is a gap in them."""

    steps: Integers
    columns: dict[str, Floats]

    def to_bytes(self) -> bytes:
        """The steps and then each column, as little-endian doubles."""
        return np.array([self.steps, *self.columns.values()], _STORED_NUMBER).tobytes()

    @classmethod
    def from_bytes(cls, names: list[str], *parts: bytes) -> "Block":
        """One block of several that have these columns. Where a step comes twice, its later row stands."""
        table = np.concatenate([np.frombuffer(part, _STORED_NUMBER).reshape(1 + len(names), -1) for part in parts], 1)
        return cls(table[0].astype(np.int64), dict(zip(names, table[1:], strict=True)))

    def parts(self) -> Iterator["Block"]:
        """A block of rising steps as it is stored: so many rows at a time, without the columns that are all gaps."""
        for start in range(0, len(self.steps), _ROWS_PER_PART):
            rows = slice(start, start + _ROWS_PER_PART)
            columns = {name: column[rows] for name, column in self.columns.items() if not np.isnan(column[rows]).all()}
            yield Block(self.steps[rows], columns)


class View(NamedTuple):
    """Names a run of steps and some columns of a stored series, as they were at one revision."""

    series_id: UUID
    revision: int
    first: int
    length: int
    columns: list[str]
    # The bounds, the timeline and the like.
    outline: Document
    # For each covariate with labels, the list that its stored numbers refer to. A fit drops labels that no step has.
    labels: Document

    @classmethod
    def of(cls, series: Series, series_id: UUID, revision: int, first: int) -> "View":
        """The view of a series that is stored just as it is."""
        outline = dump_outline(series)
        return cls(series_id, revision, first, len(series), list(_columns_of(series)), outline, outline["categories"])

    def narrowed_to(self, series: Series, offset: int = 0) -> "View":
        """The view of a model's series, which is a part of this view's, from so many steps after its start."""
        view = View.of(series, self.series_id, self.revision, self.first + offset)
        return view._replace(labels={name: self.labels[name] for name in view.labels})

    def begun_earlier(self, steps: int, whole: "View") -> "View":
        """This view of a tail, with the steps before it. They begin where `whole` does."""
        if not steps:
            return self
        outline = self.outline | {"start": whole.outline["start"]}
        return self._replace(first=self.first - steps, length=self.length + steps, outline=outline)

    def with_covariates(self, names: Collection[str]) -> "View":
        """The view without its other covariates."""
        dropped = {_COVARIATE + name for name in self.covariates if name not in names}
        if not dropped:
            return self
        labels = {name: own for name, own in self.labels.items() if name in names}
        outline = self.outline | {"categories": {name: self.outline["categories"][name] for name in labels}}
        columns = [name for name in self.columns if name not in dropped]
        return self._replace(columns=columns, outline=outline, labels=labels)

    @property
    def covariates(self) -> list[str]:
        return [name.removeprefix(_COVARIATE) for name in self.columns if name.startswith(_COVARIATE)]

    def to_document(self) -> Document:
        """All but the series' id and the revision, which have columns of their own."""
        return {name: value for name, value in self._asdict().items() if name not in ("series_id", "revision")}


class Viewed(NamedTuple):
    """A view, and the series that it shows, but for so many first steps."""

    view: View
    series: Series
    skipped: int = 0


class Patch(NamedTuple):
    """A series' next revision: the view of all of it, and the rows that differ from the revision before."""

    view: View
    block: Block


def _columns_of(series: Series) -> dict[str, Floats]:
    columns = {"value": series.values}
    if series.capacity is not None:
        columns["capacity"] = series.capacity
    return columns | {_COVARIATE + name: column for name, column in series.covariates.items()}


def _overlay(blocks: Sequence[Block], names: Sequence[str], rows: Sequence[Integers], length: int) -> Floats:
    """A table with a row for each name. Each block is written at its `rows`, over those before it, where they fit."""
    table = np.full((len(names), length), np.nan)
    places = {name: place for place, name in enumerate(names)}
    for block, at in zip(blocks, rows, strict=True):
        fits = (at >= 0) & (at < length)
        at = at[fits]
        if not places.keys() <= block.columns.keys():
            table[:, at] = np.nan
        for name, column in block.columns.items():
            if name in places:
                table[places[name], at] = column[fits]
    return table


def assemble(view: View, blocks: Sequence[Block], skipped: int = 0) -> Series:
    """The series that a view shows, but for so many first steps, from the blocks up to its revision, oldest first."""
    rows = [block.steps - (view.first + skipped) for block in blocks]
    columns = dict(zip(view.columns, _overlay(blocks, view.columns, rows, view.length - skipped), strict=True))
    blank = load_outline(view.outline | {"categories": view.labels})
    series = blank.altered(
        values=columns["value"],
        capacity=columns.get("capacity"),
        covariates={name: columns[_COVARIATE + name] for name in view.covariates},
        timeline=blank.timeline.from_index(skipped) if skipped and blank.timeline else blank.timeline,
    )
    return series.with_labels(read_categories(view.outline["categories"])) if view.labels else series


def covariate_counts(blocks: Sequence[Block]) -> Counter[str]:
    """How many values each covariate has at most. One that was replaced counts twice."""
    counts: Counter[str] = Counter()
    for block in blocks:
        for name, column in block.columns.items():
            if name.startswith(_COVARIATE):
                counts[name.removeprefix(_COVARIATE)] += int(np.count_nonzero(column == column))
    return counts


def read_categories(labels: Document) -> Categories:
    return {name: tuple(own) for name, own in labels.items()}


def combine(blocks: Sequence[Block]) -> Block:
    """One block that changes what these change in turn."""
    steps = np.unique(np.concatenate([block.steps for block in blocks]))
    names = list(dict.fromkeys(name for block in blocks for name in block.columns))
    table = _overlay(blocks, names, [steps.searchsorted(block.steps) for block in blocks], len(steps))
    return Block(steps, dict(zip(names, table, strict=True)))


def differs(before: Floats, after: Floats) -> Flags:
    """Where a number has changed. A gap that is still a gap has not."""
    is_different: Flags = (before != after) & ~(np.isnan(before) & np.isnan(after))
    return is_different


def first_patch(series_id: UUID, series: Series) -> Patch:
    """Revision 1 of a series."""
    return Patch(View.of(series, series_id, revision=1, first=0), Block(np.arange(len(series)), _columns_of(series)))


def next_patch(stored: Viewed, series: Series, earlier_steps: int = 0) -> Patch:
    """The revision that turns the stored steps into this series, which starts so many steps earlier."""
    view, before, skipped = stored
    old = _columns_of(before.with_labels(read_categories(view.labels)) if view.labels else before)
    new = _columns_of(series)
    names = list(new | old)
    length = max(earlier_steps + len(before), len(series))
    then, now = np.full((2, len(names), length), np.nan)
    for row, name in enumerate(names):
        then[row, earlier_steps : earlier_steps + len(before)] = old.get(name, np.nan)
        now[row, : len(series)] = new.get(name, np.nan)
    changed = np.flatnonzero(differs(then, now).any(axis=0))
    first = view.first + skipped - earlier_steps
    shown = View.of(series, view.series_id, view.revision + 1, first).begun_earlier(skipped, view)
    return Patch(shown, Block(first + changed, dict(zip(names, now[:, changed], strict=True))))
