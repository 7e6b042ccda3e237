"""An asset's restrictions, and what it keeps of its weather runs."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    for name in ("restrictions", "weather"):
        op.add_column("assets", sa.Column(name, sa.Text))
