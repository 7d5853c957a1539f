"""Writing to the archive: adding, purging and expiring. Each step is one transaction."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, Connection, delete, literal_column, or_, select, tuple_

from tam_pipeline.archive.sql.database import Database
from tam_pipeline.archive.sql.dialects import in_utc
from tam_pipeline.archive.sql.rows import PAIR_COLUMNS, RoundRows, Row
from tam_pipeline.archive.sql.schema import assignments, purges, rounds
from tam_pipeline.pools.records import NEXT_STATES, OPEN_STATES, AssignmentState

_EXPIRY_ROWS = 500  # at a time, so that no transaction is long
_CHANGING_COLUMNS = ("state", "changed_at", "expires_at", "version", "answer", "reason")


class Store:
    """The outcome is the same in whatever order, and however often, the steps are taken.

    An ending stands, even if Redis is restored from a backup and comes to another.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._dialect = database.dialect

    def add_rounds(self, batch: Sequence[RoundRows]) -> None:
        """Adds each run, unless it was purged. Only a retry gives a run another ending."""
        # A statement may name a run only once. Sorting also keeps two writers from a deadlock.
        ordered = sorted(batch, key=lambda rows: (rows.round["run"], rows.round["ended_at"]))
        by_run = {rows.round["run"]: rows for rows in ordered}
        insert = self._dialect.insert(rounds)
        upsert = insert.on_conflict_do_update(
            index_elements=[rounds.c.run],
            set_={column.name: column for column in insert.excluded if column.name != "number"},
            # Only `done` has assignments, and it is final, so none ever need replacing.
            where=(rounds.c.state != "done") & (rounds.c.ended_at < insert.excluded.ended_at),
        ).returning(rounds.c.number, rounds.c.run)
        with self._database.writing() as connection:
            wanted = _not_purged(connection, [rows.round for rows in by_run.values()])
            if wanted := _new_or_retried(connection, wanted):
                added = connection.execute(upsert, wanted).all()
                pairs = self._numbered({number: by_run[run] for number, run in added})
                columns = ("round_number", "round", "assigned_at", *PAIR_COLUMNS)
                self._dialect.load(connection, assignments, columns, pairs)

    def add_assignments(self, batch: Sequence[Row]) -> None:
        """Adds each of the pools' assignments, or brings its row up to date."""
        ordered = sorted(batch, key=lambda row: (row["pool"], row["id"], row["version"]))
        latest = {(row["pool"], row["id"]): row for row in ordered}
        insert = self._dialect.insert(assignments)
        upsert = insert.on_conflict_do_update(
            index_elements=[assignments.c.pool, assignments.c.id],
            index_where=assignments.c.pool.is_not(None),
            set_={name: insert.excluded[name] for name in _CHANGING_COLUMNS},
            where=_follows(insert.excluded, assignments.c),
        )
        with self._database.writing() as connection:
            # With RETURNING, SQLAlchemy sends one statement, and not one to plan for each row.
            connection.execute(upsert.returning(assignments.c.version), list(latest.values()))

    def purge(self, round_id: str, purged_at: datetime) -> None:
        """Erases the runs of an id that were submitted by then, and refuses them from now on."""
        insert = self._dialect.insert(purges).values(id=round_id, purged_at=purged_at)
        upsert = insert.on_conflict_do_update(
            index_elements=[purges.c.id],
            set_={"purged_at": insert.excluded.purged_at},
            where=purges.c.purged_at < insert.excluded.purged_at,
        )
        # Exclusive, because a writer that has already looked at `purges` must commit first.
        with self._database.writing(exclusive=True) as connection:
            connection.execute(upsert)
            _delete_rounds(
                connection, (rounds.c.id == round_id) & (rounds.c.submitted_at <= purged_at)
            )

    def expire(self, before: datetime) -> bool:
        """Deletes some of what ended before then. Returns whether more may be due."""
        due_rounds = select(rounds.c.number).where(rounds.c.ended_at < before)
        key = assignments.c.pool, assignments.c.id
        due_assignments = select(*key).where(
            assignments.c.changed_at < before, assignments.c.state.not_in(OPEN_STATES)
        )
        with self._database.writing() as connection:
            oldest = due_rounds.order_by(rounds.c.ended_at).limit(_EXPIRY_ROWS)
            numbers = connection.scalars(oldest).all()
            _delete_rounds(connection, rounds.c.number.in_(numbers) & (rounds.c.ended_at < before))
            some = tuple_(*key).in_(due_assignments.limit(_EXPIRY_ROWS))
            deleted = connection.execute(delete(assignments).where(key[0].is_not(None), some))
        return _EXPIRY_ROWS in (len(numbers), deleted.rowcount)

    def _numbered(self, added: Mapping[int, RoundRows]) -> Iterator[tuple[Any, ...]]:
        for number, rows in added.items():
            head = (number, rows.round["id"], self._dialect.timestamp(rows.round["ended_at"]))
            yield from map(head.__add__, rows.pairs)


def _not_purged(connection: Connection, batch: list[Row]) -> list[Row]:
    found = connection.execute(select(purges).where(purges.c.id.in_({row["id"] for row in batch})))
    purged_at = {round_id: in_utc(at) for round_id, at in found}
    return [r for r in batch if r["id"] not in purged_at or r["submitted_at"] > purged_at[r["id"]]]


def _new_or_retried(connection: Connection, batch: list[Row]) -> list[Row]:
    def retry_of(record: str) -> str | None:
        return msgspec.json.decode(record, type=dict[str, str]).get("retry_token")

    known = select(*rounds.c["run", "record"]).where(rounds.c.run.in_([r["run"] for r in batch]))
    retries = {run: retry_of(record) for run, record in connection.execute(known)}
    return [
        row
        for row in batch
        if row["run"] not in retries or retry_of(row["record"]) not in (None, retries[row["run"]])
    ]


def _follows(new: Any, old: Any) -> ColumnElement[bool]:
    """Returns the condition that an assignment can get from the row `old` to the row `new`."""

    def is_in(row: Any, states: Iterable[str]) -> Any:
        # Written out, because a statement that is run for many rows cannot bind a list.
        return row.state.in_([literal_column(f"'{state}'") for state in sorted(states)])

    steps = [is_in(old, [s]) & is_in(new, later) for s in NEXT_STATES if (later := _after(s))]
    # An open assignment's deadline can move. Version 0 was read from its pool, and lacks its time.
    can_change = is_in(old, OPEN_STATES) | (old.version == 0)
    return or_(*steps, (old.state == new.state) & can_change & (old.version < new.version))


def _after(state: AssignmentState) -> set[AssignmentState]:
    """Returns the states that some steps lead to, since entries can be written in any order."""
    return {later for step in NEXT_STATES.get(state, ()) for later in (step, *_after(step))}


def _delete_rounds(connection: Connection, condition: ColumnElement[bool]) -> None:
    numbers = connection.scalars(delete(rounds).where(condition).returning(rounds.c.number)).all()
    connection.execute(delete(assignments).where(assignments.c.round_number.in_(numbers)))
