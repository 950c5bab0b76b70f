"""The full-text index, with a term for each word that may be divided within a page."""

from alembic import op

from hagaha.service.search.store import rebuild

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    rebuild(op.get_bind())
