"""Creates the tables of rounds, assignments and purges."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

_KEY = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_ID = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
_TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "rounds",
        sa.Column("number", _KEY, primary_key=True),
        sa.Column("run", _ID, nullable=False),
        sa.Column("id", _ID, nullable=False),
        sa.Column("pool", sa.Text),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("mechanism", sa.Text, nullable=False),
        sa.Column("tasks", sa.BigInteger, nullable=False),
        sa.Column("total_value", sa.Double),
        sa.Column("submitted_at", _TIME, nullable=False),
        sa.Column("ended_at", _TIME, nullable=False),
        sa.Column("metadata", sa.Text, nullable=False),
        sa.Column("record", sa.Text, nullable=False),
        sa.Column("result", sa.Text),
        sa.Column("input", sa.LargeBinary, nullable=False),
        sa.Column("requests", sa.LargeBinary),
    )
    op.create_index("rounds_by_run", "rounds", ["run"], unique=True)
    op.create_index("rounds_by_id", "rounds", ["id", "submitted_at"])
    op.create_index("rounds_by_submission", "rounds", ["submitted_at", "id"])
    op.create_index("rounds_by_state", "rounds", ["state", "submitted_at", "id"])
    op.create_index("rounds_by_ending", "rounds", ["ended_at"])

    op.create_table(
        "assignments",
        sa.Column("round_number", sa.BigInteger),
        sa.Column("round", _ID, nullable=False),
        sa.Column("assigned_at", _TIME, nullable=False),
        sa.Column("task", _ID, nullable=False),
        sa.Column("item", sa.BigInteger),
        sa.Column("worker", _ID, nullable=False),
        sa.Column("requester", _ID),
        sa.Column("value", sa.Double, nullable=False),
        sa.Column("rank", sa.BigInteger),
        sa.Column("pool", _ID),
        sa.Column("id", _ID),
        sa.Column("state", sa.Text),
        sa.Column("changed_at", _TIME),
        sa.Column("expires_at", _TIME),
        sa.Column("version", sa.BigInteger),
        sa.Column("metadata", sa.Text),
    )
    op.create_index("assignments_by_worker", "assignments", ["worker"])
    for name, columns in {
        "requester": ["requester"],
        "round": ["round_number"],
        "id": ["pool", "id"],
        "change": ["changed_at"],
    }.items():
        is_set = sa.text(f"{columns[0]} IS NOT NULL")
        op.create_index(
            f"assignments_by_{name}",
            "assignments",
            columns,
            unique=name == "id",
            sqlite_where=is_set,
            postgresql_where=is_set,
        )

    op.create_table(
        "purges",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("purged_at", _TIME, nullable=False),
    )
