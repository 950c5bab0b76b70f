"""Lines that people draw, move, split, join and delete."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    for name in ("removed", "unread"):
        op.add_column(
            "lines", sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false())
        )
    op.add_column("lines", sa.Column("edits", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column("decisions", sa.Column("before", sa.JSON()))
