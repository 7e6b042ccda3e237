"""Readings are stored once, and every version keeps those that it had."""

from uuid import uuid4

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import event, func, select

import brimcast
from brimcast.models.storage import dump_series
from brimcast_service.operations import models, observations
from brimcast_service.operations.idempotency import Idempotency
from brimcast_service.operations.preconditions import UNCONDITIONAL
from brimcast_service.schemas.models import AppendRequest, ModelRequest, StoredModel
from brimcast_service.settings import Settings
from brimcast_service.store import blocks, tables
from brimcast_service.store.backend import Backend
from brimcast_service.store.migrate import migrate
from tests.support.models import levels

LINEAR = {"type": "linear", "lags": 1}
cells = st.lists(st.sampled_from([None, 0.25, 0.5]), min_size=1, max_size=8)


@given(st.lists(st.tuples(cells, st.integers(0, 2), st.booleans()), min_size=2, max_size=6))
def test_each_revision_reads_back_whether_or_not_its_blocks_are_combined(edits):
    stored, patches, wanted = None, [], []
    for values, earlier, has_rain in edits:
        series = brimcast.Series(values, covariates={"rain": values[::-1]} if has_rain else None)
        patch = blocks.first_patch(uuid4(), series) if stored is None else blocks.next_patch(stored, series, earlier)
        stored = blocks.Viewed(patch.view, series)
        patches.append(patch)
        wanted.append(dump_series(series))
    written = [blocks.Block.from_bytes(list(block.columns), block.to_bytes()) for _, block in patches]
    for count, (patch, series) in enumerate(zip(patches, wanted, strict=True), 1):
        assert dump_series(blocks.assemble(patch.view, written[:count])) == series
        assert dump_series(blocks.assemble(patch.view, [blocks.combine(written[:count])])) == series


@pytest.fixture
def backend(each_database):
    backend = Backend(Settings(database_url=each_database.database_url))
    migrate(backend.database)
    yield backend
    backend.database.close()


def create(backend, **series):
    request = ModelRequest(series=series, model=LINEAR)
    return StoredModel.model_validate_json(
        models.create(backend, request, Idempotency(backend.database)).answer.body
    ).id


def append(backend, model_id, values, **fields):
    observations.append(backend, model_id, AppendRequest(values=values, **fields), Idempotency(backend.database))


def test_the_bytes_written_for_a_reading_do_not_grow_with_the_series(backend):
    sent = []

    @event.listens_for(backend.database.engine, "before_cursor_execute")
    def count(connection, cursor, statement, parameters, *_):
        if statement.startswith(("INSERT", "UPDATE")):
            for row in parameters if isinstance(parameters, list) else [parameters]:
                values = [getattr(value, "obj", value) for value in (row.values() if isinstance(row, dict) else row)]
                sent.append(sum(len(value) if hasattr(value, "__len__") else 8 for value in values))

    def written(length):
        model_id = create(backend, values=np.random.default_rng(1).uniform(0.4, 0.6, length).tolist())
        assert sum(sent) > 8 * length
        sent.clear()
        for _ in range(20):
            append(backend, model_id, [0.5])
        models.refit(backend, model_id, None, UNCONDITIONAL, Idempotency(backend.database))
        return sum(sent)

    assert written(100_000) < 1.1 * written(200)


def test_versions_keep_their_readings_through_corrections_and_combined_blocks(backend):
    values, kept = (levels(60) / 100).tolist(), {}
    model_id = create(backend, values=values)
    for step in range(300):
        values.append(0.3 + step % 7 / 20)
        append(backend, model_id, values[-1:])
        if step % 70 == 5:
            kept[len(kept) + 1] = list(values)
            models.refit(backend, model_id, None, UNCONDITIONAL, Idempotency(backend.database))
            values[step] = 0.123
            append(backend, model_id, [0.123], start_index=step, correction=True)

    fresh = Backend(backend.settings)
    for version, then in (kept | {len(kept) + 1: values}).items():
        assert fresh.models.get(model_id, version).model.given.values.tolist() == then
    with backend.database.read() as connection:
        assert connection.scalar(select(func.count()).select_from(tables.reading_blocks)) < 20
    models.delete(backend, model_id)
    with backend.database.read() as connection:
        assert connection.scalar(select(func.count()).select_from(tables.reading_blocks)) == 0
    fresh.database.close()


def test_labels_keep_their_meaning_when_a_refit_drops_one(backend):
    modes = ["run", "rest"] * 20
    model_id = create(backend, values=(levels(40) / 100).tolist(), covariates={"mode": modes})
    append(backend, model_id, [0.5, 0.4, 0.6], covariates={"mode": ["tset", "test", "test"]})
    append(backend, model_id, [0.5], covariates={"mode": ["test"]}, start_index=40, correction=True)
    models.refit(backend, model_id, None, UNCONDITIONAL, Idempotency(backend.database))
    assert backend.models.get(model_id).model.given.categories == {"mode": ("run", "rest", "test")}
    append(backend, model_id, [0.5], covariates={"mode": ["rest"]})
    assert backend.models.get(model_id, 1).model.given.column("mode") == modes + ["test"] * 3
    assert backend.models.get(model_id, 2).model.given.column("mode") == modes + ["test"] * 3 + ["rest"]
