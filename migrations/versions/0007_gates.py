"""When an asset that has a delivery must next be refreshed, whether or not a reading comes."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("assets", sa.Column("wake_at", sa.Double))
    op.create_index("ix_assets_wake_at", "assets", ["wake_at"])
