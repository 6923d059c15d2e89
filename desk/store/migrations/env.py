"""Alembic runs this, with the connection that `database.migrate` has opened and locked."""

from alembic import context

context.configure(**context.config.attributes)
context.run_migrations()
