"""A manuscript's shelfmark, library and date."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    for name in ("shelfmark", "library", "date"):
        op.add_column("manuscripts", sa.Column(name, sa.Text(), nullable=False, server_default=""))
