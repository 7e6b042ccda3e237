"""Which assets and tags a portfolio is made of, what each brought to its last forecast, and their paths."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("assets", sa.Column("roster", sa.Text))
    op.create_table(
        "memberships",
        sa.Column("portfolio_id", sa.Uuid, sa.ForeignKey("assets.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("name", sa.String(200), primary_key=True, index=True),
        sa.Column("is_tag", sa.Boolean, nullable=False),
    )
    op.create_table(
        "member_forecasts",
        sa.Column("asset_id", sa.Uuid, sa.ForeignKey("assets.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("changes", sa.Integer, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
