"""Move each model's readings out of its versions' documents, into blocks that the versions share.

It all happens in one transaction, so a migration that is killed leaves the database as it was.
"""

import json
from typing import Any
from uuid import UUID

import numpy as np
import sqlalchemy as sa
from alembic import op
from numpy.typing import NDArray

revision = "0002"
down_revision = "0001"

Columns = dict[str, NDArray[np.float64]]

models = sa.table("models", sa.column("id", sa.Uuid), sa.column("series_id", sa.Uuid))
versions = sa.table(
    "model_versions",
    sa.column("model_id", sa.Uuid),
    *(sa.column(name) for name in ("version", "document", "series_revision", "view")),
)


def required(name: str, kind: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, **options)


def upgrade() -> None:
    series = op.create_table(
        "series",
        required("id", sa.Uuid, primary_key=True),
        required("revision", sa.Integer),
        sa.Column("view", sa.Text),
    )
    blocks = op.create_table(
        "reading_blocks",
        sa.Column("series_id", sa.Uuid, sa.ForeignKey("series.id", ondelete="CASCADE"), primary_key=True),
        required("revision", sa.Integer, primary_key=True),
        required("names", sa.Text),
        required("data", sa.LargeBinary),
    )
    fits = op.create_table(
        "model_fits",
        required("model_id", sa.Uuid, primary_key=True),
        required("version", sa.Integer, primary_key=True),
        required("document", sa.Text),
        sa.ForeignKeyConstraint(
            ["model_id", "version"], ["model_versions.model_id", "model_versions.version"], ondelete="CASCADE"
        ),
    )
    op.add_column("models", sa.Column("series_id", sa.Uuid))
    op.add_column("model_versions", sa.Column("series_revision", sa.Integer))
    op.add_column("model_versions", sa.Column("view", sa.Text))

    connection = op.get_bind()
    for model_id in connection.scalars(sa.select(models.c.id)).all():
        connection.execute(series.insert().values(id=model_id, revision=0))
        move_readings(connection, model_id, series, blocks, fits)
    connection.execute(models.update().values(series_id=models.c.id))

    with op.batch_alter_table("models") as batch:
        batch.alter_column("series_id", nullable=False)
        batch.create_foreign_key("models_series_id_fkey", "series", ["series_id"], ["id"], ondelete="CASCADE")
        batch.create_index("ix_models_series_id", ["series_id"], unique=True)
    with op.batch_alter_table("model_versions") as batch:
        batch.alter_column("series_revision", nullable=False)
        batch.alter_column("view", nullable=False)
        batch.drop_column("document")


def move_readings(
    connection: sa.Connection, model_id: UUID, series: sa.Table, blocks: sa.Table, fits: sa.Table
) -> None:
    """Make each version of a model one revision of its series. Only one document is in memory at a time."""
    of_model = versions.c.model_id == model_id
    numbers = connection.scalars(sa.select(versions.c.version).where(of_model).order_by(versions.c.version)).all()
    before: Columns = {"value": np.empty(0)}
    for number in numbers:
        is_version = (of_model, versions.c.version == number)
        document = json.loads(connection.execute(sa.select(versions.c.document).where(*is_version)).scalar_one())
        outline = document.pop("series")
        columns = take_columns(outline)
        extent = {"first": 0, "length": len(columns["value"]), "columns": list(columns)}
        view = json.dumps(extent | {"outline": outline, "labels": outline.setdefault("categories", {})})
        names, data = changed_rows(before, columns)

        connection.execute(blocks.insert().values(series_id=model_id, revision=number, names=names, data=data))
        connection.execute(fits.insert().values(model_id=model_id, version=number, document=json.dumps(document)))
        connection.execute(versions.update().where(*is_version).values(series_revision=number, view=view, document=""))
        connection.execute(series.update().where(series.c.id == model_id).values(revision=number, view=view))
        before = columns


def take_columns(series: dict[str, Any]) -> Columns:
    """Remove the lists of numbers from a document's series, and return them with NaN for null."""
    lists = {"value": series.pop("values"), "capacity": series.pop("capacity", None)}
    lists |= {f"covariate:{name}": column for name, column in series.pop("covariates").items()}
    return {name: np.array(column, np.float64) for name, column in lists.items() if column is not None}


def changed_rows(before: Columns, after: Columns) -> tuple[str, bytes]:
    """The names and the data of the block that turns one set of columns into the other."""
    names = list(after | before)
    old, new = np.full((2, len(names), max(len(before["value"]), len(after["value"]))), np.nan)
    for table, columns in ((old, before), (new, after)):
        for name, column in columns.items():
            table[names.index(name), : len(column)] = column
    is_same = (old == new) | (np.isnan(old) & np.isnan(new))
    steps = np.flatnonzero(~is_same.all(axis=0))
    return json.dumps(names), np.vstack([steps, new[:, steps]]).astype("<f8").tobytes()
