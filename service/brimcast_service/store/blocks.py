"""A series as blocks of changes, so that each reading is stored once and every earlier state can be read again.

Each write makes a new revision of the series, with a block of the rows that it changed. Steps are counted from where
the series first began, so history that comes later has negative ones.
"""

from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID

import numpy as np

from brimcast.arrays import Document, Flags, Floats, Integers
from brimcast.models.storage import dump_outline, load_series
from brimcast.series import Series
from brimcast.series.covariates import Categories

_COVARIATE = "covariate:"
_STORED_NUMBER = np.dtype("<f8")


class Block(NamedTuple):
    """Whole rows at rising steps. A column that the block lacks is a gap in them."""

    steps: Integers
    columns: dict[str, Floats]

    def to_bytes(self) -> bytes:
        """The steps and then each column, as little-endian doubles."""
        return np.array([self.steps, *self.columns.values()], _STORED_NUMBER).tobytes()

    @classmethod
    def from_bytes(cls, names: list[str], data: bytes) -> "Block":
        table = np.frombuffer(data, _STORED_NUMBER).reshape(1 + len(names), -1)
        return cls(table[0].astype(np.int64), dict(zip(names, table[1:], strict=True)))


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

    @property
    def covariates(self) -> list[str]:
        return [name.removeprefix(_COVARIATE) for name in self.columns if name.startswith(_COVARIATE)]

    def to_document(self) -> Document:
        """All but the series' id and the revision, which have columns of their own."""
        return {name: value for name, value in self._asdict().items() if name not in ("series_id", "revision")}


class Viewed(NamedTuple):
    """A view, and the series that it shows."""

    view: View
    series: Series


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
    for block, at in zip(blocks, rows, strict=True):
        start, stop = at.searchsorted((0, length))
        for column, name in zip(table, names, strict=True):
            column[at[start:stop]] = block.columns[name][start:stop] if name in block.columns else np.nan
    return table


def assemble(view: View, blocks: Sequence[Block]) -> Series:
    """The series that a view shows, from the blocks up to its revision, oldest first."""
    table = _overlay(blocks, view.columns, [block.steps - view.first for block in blocks], view.length)
    columns = dict(zip(view.columns, table, strict=True))
    covariates = {name: columns[_COVARIATE + name] for name in view.covariates}
    numbers = {"values": columns["value"], "capacity": columns.get("capacity"), "covariates": covariates}
    series = load_series(view.outline | numbers | {"categories": view.labels})
    return series.with_labels(read_categories(view.outline["categories"]))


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
    """The revision that turns a whole stored series into this one, which starts so many steps earlier."""
    old, new = _columns_of(stored.series.with_labels(read_categories(stored.view.labels))), _columns_of(series)
    names = list(new | old)
    length = max(earlier_steps + len(stored.series), len(series))
    before, after = np.full((2, len(names), length), np.nan)
    for row, name in enumerate(names):
        before[row, earlier_steps : earlier_steps + len(stored.series)] = old.get(name, np.nan)
        after[row, : len(series)] = new.get(name, np.nan)
    changed = np.flatnonzero(differs(before, after).any(axis=0))
    view = View.of(series, stored.view.series_id, stored.view.revision + 1, stored.view.first - earlier_steps)
    return Patch(view, Block(view.first + changed, dict(zip(names, after[:, changed], strict=True))))
