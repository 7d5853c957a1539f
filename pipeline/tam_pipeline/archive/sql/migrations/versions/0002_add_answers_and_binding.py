"""Adds answers and the archive's identity, and escapes what PostgreSQL cannot parse in JSON."""

import secrets

import sqlalchemy as sa
from alembic import op

from tam_pipeline.archive.sql.escapes import ESCAPE, escape_json

revision = "2"
down_revision = "1"


def upgrade() -> None:
    for name in ("input", "answer", "reason"):
        op.add_column("assignments", sa.Column(name, sa.Text))
    binding = op.create_table(
        "tam_binding",
        sa.Column("identity", sa.Text, primary_key=True),
        sa.Column("mark", sa.BigInteger, nullable=False),
    )
    op.execute(binding.insert().values(identity=secrets.token_hex(16), mark=0))
    _escape("rounds", "metadata", "number")
    _escape("rounds", "result", "number")
    _escape("assignments", "metadata", "pool", "id")


def _escape(table_name: str, name: str, *key_names: str) -> None:
    """Reads one value at a time, since a result can be large."""
    connection = op.get_bind()
    column = sa.column(name, sa.Text)
    key: list[sa.ColumnClause[object]] = [sa.column(each) for each in key_names]
    table = sa.table(table_name, column, *key)
    is_affected = column.contains("\\u0000", autoescape=True) | column.contains(ESCAPE)
    for values in connection.execute(sa.select(*key).where(is_affected)).all():
        is_row = [part == value for part, value in zip(key, values, strict=True)]
        text = connection.execute(sa.select(column).where(*is_row)).scalar_one()
        connection.execute(table.update().where(*is_row).values({name: escape_json(text)}))
