"""Alembic runs this on the connection that `Database.migrate` hands it."""

from alembic import context

from hagaha.service.search.store import is_derived
from hagaha.service.tables.base import Base

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=Base.metadata,
    include_name=lambda name, kind, _: kind != "table" or not is_derived(name or ""),
    render_as_batch=True,
)
with context.begin_transaction():
    context.run_migrations()
