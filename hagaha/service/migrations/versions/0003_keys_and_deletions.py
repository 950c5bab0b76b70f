"""Keys for decisions, deletions that can be restored, and an index of the pages' order."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    _add_keys()
    _add_deletions()
    op.create_index(op.f("ix_pages_manuscript_id_position"), "pages", ["manuscript_id", "position"])


def _add_keys() -> None:
    """An accepted proposal also gets the key of the decision that it became."""
    op.add_column("decisions", sa.Column("key", sa.Text(), nullable=False, server_default=""))
    op.execute("UPDATE decisions SET key = CAST(id AS TEXT)")
    op.create_index(op.f("ix_decisions_line_id_key"), "decisions", ["line_id", "key"], unique=True)

    op.add_column("proposals", sa.Column("key", sa.Text()))
    op.add_column("proposals", sa.Column("decision_key", sa.Text()))
    op.execute(
        "UPDATE proposals SET decision_key = (SELECT CAST(max(d.id) AS TEXT) FROM decisions d"
        " WHERE d.line_id = proposals.line_id AND d.author_id = proposals.settled_by_id"
        " AND d.text = proposals.text AND d.kind <> 'undo'"
        " AND d.created_at <= proposals.settled_at) WHERE state = 'accepted'"
    )

    lines = sa.table("lines", sa.column("id"), sa.column("standing", sa.JSON()))
    decided = sa.select(lines).where(sa.text("id IN (SELECT line_id FROM decisions)"))
    connection = op.get_bind()
    for line_id, standing in connection.execute(decided).all():
        keyed = [made | {"key": str(made["id"])} for made in standing]
        connection.execute(lines.update().where(lines.c.id == line_id).values(standing=keyed))


def _add_deletions() -> None:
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
