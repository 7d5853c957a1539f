"""Writing to the archive: adding, purging and expiring. Each step is one transaction."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, select, tuple_

from tam_pipeline.archive.sql.database import Database
from tam_pipeline.archive.sql.rows import PAIR_COLUMNS, RoundRows, Row
from tam_pipeline.archive.sql.schema import assignments, purges, rounds

_EXPIRY_ROWS = 500  # at a time, so that no transaction is long


class Store:
    """The outcome is the same in whatever order, and however often, the steps are taken."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._dialect = database.dialect

    def add_rounds(self, batch: Sequence[RoundRows]) -> None:
        """Adds each run, unless it was purged or is there with a later ending."""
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
            if wanted := _not_purged(connection, [rows.round for rows in by_run.values()]):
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
            set_={n: insert.excluded[n] for n in ("state", "changed_at", "expires_at", "version")},
            where=assignments.c.version < insert.excluded.version,
        )
        with self._database.writing() as connection:
            connection.execute(upsert, list(latest.values()))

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
            assignments.c.changed_at < before, assignments.c.state.not_in(("offered", "accepted"))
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
    # SQLite returns times with no zone.
    purged_at = {round_id: at if at.tzinfo else at.replace(tzinfo=UTC) for round_id, at in found}
    return [r for r in batch if r["id"] not in purged_at or r["submitted_at"] > purged_at[r["id"]]]


def _delete_rounds(connection: Connection, condition: ColumnElement[bool]) -> None:
    numbers = connection.scalars(delete(rounds).where(condition).returning(rounds.c.number)).all()
    connection.execute(delete(assignments).where(assignments.c.round_number.in_(numbers)))
