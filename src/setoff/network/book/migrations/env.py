"""Alembic runs this. The migrations share the transaction of `Book`, so they apply whole or not at all."""

from alembic import context

from setoff.network.book.schema import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata)
context.run_migrations()
