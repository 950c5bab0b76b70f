"""The full-text index, which a later revision fills, and readers' proposals."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "proposals",
        sa.Column("id", sa.Integer(), primary_key=True),
        sa.Column(
            "line_id", sa.Integer(), sa.ForeignKey("lines.id", ondelete="CASCADE"), nullable=False
        ),
        sa.Column("manuscript_id", sa.Integer(), sa.ForeignKey("manuscripts.id"), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("author_id", sa.Integer(), sa.ForeignKey("users.id"), nullable=False),
        sa.Column("start", sa.Integer()),
        sa.Column("original", sa.Text(), nullable=False),
        sa.Column("replaces", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("state", sa.String(16), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("settled_by_id", sa.Integer(), sa.ForeignKey("users.id")),
        sa.Column("settled_at", sa.DateTime()),
    )
    for column in ("line_id", "manuscript_id"):
        op.create_index(op.f(f"ix_proposals_{column}"), "proposals", [column])
    op.create_index(
        op.f("ix_pages_id_manuscript_id_state"), "pages", ["id", "manuscript_id", "state"]
    )

    if op.get_bind().dialect.name == "sqlite":
        op.execute(
            "CREATE VIRTUAL TABLE search_index USING fts5("
            "line_id UNINDEXED, words UNINDEXED, terms, tokenize=ascii, detail=none, columnsize=0)"
        )
        # Fewer segments and shorter leaves to go through for each term.
        op.execute("INSERT INTO search_index (search_index, rank) VALUES ('automerge', 2)")
        op.execute("INSERT INTO search_index (search_index, rank) VALUES ('pgsz', 500)")
    else:
        op.execute(
            "CREATE TABLE search_index (rowid bigint PRIMARY KEY,"
            " line_id integer NOT NULL, words text NOT NULL, terms text NOT NULL,"
            " vector tsvector GENERATED ALWAYS AS (array_to_tsvector("
            "array_remove(string_to_array(ltrim(terms), ' '), ';'))) STORED)"
        )
        # Every look-up reads the whole pending list, which is 4 MB by default.
        op.execute(
            "CREATE INDEX ix_search_index_vector ON search_index USING gin (vector)"
            " WITH (gin_pending_list_limit = 64)"
        )
