"""With each doubt, what the queue shows of its line."""

from itertools import groupby
from operator import itemgetter

import sqlalchemy as sa
from alembic import op

from hagaha.service.lines import context
from hagaha.service.tables.review import Doubt, LineRow

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("doubts", sa.Column("context", sa.JSON(), nullable=False, server_default="{}"))
    connection = op.get_bind()
    names = ("key", "original", "tokens", "standing")
    read = sa.select(*(LineRow.__table__.c[name] for name in names))
    read = read.where(LineRow.id == sa.bindparam("line"))
    fill = sa.update(Doubt).filter_by(line_id=sa.bindparam("line"), start=sa.bindparam("at"))
    doubts = connection.execute(sa.select(Doubt.line_id, Doubt.start).order_by(Doubt.line_id)).all()
    for line_id, own in groupby(doubts, itemgetter(0)):
        line = LineRow(**connection.execute(read, {"line": line_id}).one()._asdict())
        tokens = {token["start"]: token for token in line.tokens}
        filled = [
            {"line": line_id, "at": at, "context": context(line, tokens[at])} for _, at in own
        ]
        connection.execute(fill, filled)
