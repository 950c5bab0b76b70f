"""Deleted pages, manuscripts and projects, which can be restored until they are purged."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "deletions",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("title", sa.Text, nullable=False),
        sa.Column("holder_id", sa.Integer, sa.ForeignKey("projects.id")),
        sa.Column("home_project_id", sa.Integer, sa.ForeignKey("projects.id")),
        sa.Column("home_manuscript_id", sa.Integer, sa.ForeignKey("manuscripts.id")),
        sa.Column("members", sa.JSON, nullable=False),
        sa.Column("files", sa.JSON, nullable=False),
        sa.Column("author_id", sa.Integer, sa.ForeignKey("users.id"), nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("expires_at", sa.DateTime, nullable=False),
        sqlite_autoincrement=True,
    )
