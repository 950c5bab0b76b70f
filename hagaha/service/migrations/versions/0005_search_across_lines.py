"""The full-text index with each line's two ends, and an index that gives the page before a page."""

from alembic import op

from hagaha.service.search.store import rebuild

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_index(op.f("ix_pages_manuscript_id_position"), "pages", ["manuscript_id", "position"])
    rebuild(op.get_bind())
