"""Alembic runs this file to apply migrations. Importing it does nothing."""

from alembic import context

from tam_pipeline.archive.sql.schema import VERSION_TABLE

if __name__ == "env_py":  # the name that Alembic loads it under
    context.configure(context.config.attributes["connection"], version_table=VERSION_TABLE)
    context.run_migrations()
