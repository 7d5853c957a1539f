"""The tables as they stand after the last migration. docs/reference/archive.md documents them.

They are a stored format that users query: change them only by adding a migration.
"""

from sqlalchemy import (
    BigInteger,
    Column,
    DateTime,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    text,
)

REVISION = "2"  # of the last migration
VERSION_TABLE = "tam_schema_version"  # not Alembic's default, which an application may be using

_KEY = BigInteger().with_variant(Integer(), "sqlite")  # only INTEGER is SQLite's own row id
_ID = Text().with_variant(Text(collation="C"), "postgresql")  # sorts by bytes, as Redis does
_TIME = DateTime(timezone=True)

tables = MetaData()

rounds = Table(
    "rounds",
    tables,
    Column("number", _KEY, primary_key=True),
    Column("run", _ID, nullable=False),
    Column("id", _ID, nullable=False),
    Column("pool", Text),
    Column("state", Text, nullable=False),
    Column("error", Text),
    Column("mechanism", Text, nullable=False),
    Column("tasks", BigInteger, nullable=False),
    Column("total_value", Double),
    Column("submitted_at", _TIME, nullable=False),
    Column("ended_at", _TIME, nullable=False),
    # The large values come last, so that SQLite reads the others without passing over them.
    Column("metadata", Text, nullable=False),
    Column("record", Text, nullable=False),
    Column("result", Text),
    Column("input", LargeBinary, nullable=False),
    Column("requests", LargeBinary),
    Index("rounds_by_run", "run", unique=True),
    Index("rounds_by_id", "id", "submitted_at"),
    Index("rounds_by_submission", "submitted_at", "id"),
    Index("rounds_by_state", "state", "submitted_at", "id"),
    Index("rounds_by_ending", "ended_at"),
)


def _where_set(name: str, *columns: str, unique: bool = False) -> Index:
    """Returns an index that leaves out the rows whose first column is null."""
    is_set = text(f"{columns[0]} IS NOT NULL")
    return Index(name, *columns, unique=unique, sqlite_where=is_set, postgresql_where=is_set)


# A round adds a row for each pair, so these rows decide the archive's speed and size. They name
# their round by its number: repeating its run would double the table. There is no foreign key,
# which PostgreSQL would check once for each row.
assignments = Table(
    "assignments",
    tables,
    Column("round_number", BigInteger),
    Column("round", _ID, nullable=False),
    Column("assigned_at", _TIME, nullable=False),
    Column("task", _ID, nullable=False),
    Column("item", BigInteger),
    Column("worker", _ID, nullable=False),
    Column("requester", _ID),
    Column("value", Double, nullable=False),
    Column("rank", BigInteger),
    # The rest are set for pools' assignments only.
    Column("pool", _ID),
    Column("id", _ID),
    Column("state", Text),
    Column("changed_at", _TIME),
    Column("expires_at", _TIME),
    Column("version", BigInteger),
    Column("metadata", Text),
    Column("input", Text),
    Column("answer", Text),
    Column("reason", Text),
    Index("assignments_by_worker", "worker"),
    _where_set("assignments_by_requester", "requester"),
    _where_set("assignments_by_round", "round_number"),
    _where_set("assignments_by_id", "pool", "id", unique=True),
    _where_set("assignments_by_change", "changed_at"),
)

# The runs of an id that were submitted before its purge are refused, however late they arrive.
purges = Table(
    "purges",
    tables,
    Column("id", _ID, primary_key=True),
    Column("purged_at", _TIME, nullable=False),
)

# Its one row says which deployment the archive belongs to.
binding = Table(
    "tam_binding",
    tables,
    Column("identity", Text, primary_key=True),
    Column("mark", BigInteger, nullable=False),
)
