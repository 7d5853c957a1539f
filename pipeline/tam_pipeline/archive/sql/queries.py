"""Looking rounds up in the archive. An id stands for its newest run, unless one is named."""

from datetime import datetime
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, exists, func, select, tuple_

from tam_pipeline.archive.sql.database import Database
from tam_pipeline.archive.sql.dialects import in_utc
from tam_pipeline.archive.sql.escapes import unescape_json
from tam_pipeline.archive.sql.schema import purges, rounds
from tam_pipeline.rounds.records import State, StoredRound

Record = dict[str, str]

_MAX_SORTED = 2000  # rounds with a prefix
_RECORD = msgspec.json.Decoder(Record)


class Queries:
    """Returns what Redis held, byte for byte, so that the same code reads both."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def record(self, round_id: str, run: str | None = None) -> Record | None:
        row = self._newest(round_id, run, rounds.c.record)
        return row and _RECORD.decode(row.record)

    def result(self, round_id: str, run: str | None = None) -> tuple[Record, bytes | None] | None:
        row = self._newest(round_id, run, rounds.c.record, rounds.c.result)
        return row and (_RECORD.decode(row.record), _result(row))

    def round(self, round_id: str, run: str | None = None) -> StoredRound | None:
        row = self._newest(round_id, run, *rounds.c["record", "input", "requests", "result"])
        if row is None:
            return None
        record = _RECORD.decode(row.record)
        return StoredRound(round_id, record, row.input, row.requests, _result(row))

    def runs(self, round_id: str, limit: int, before: datetime | None) -> list[Record]:
        query = select(rounds.c.record).where(rounds.c.id == round_id).limit(limit)
        if before:
            query = query.where(rounds.c.submitted_at < before)
        with self._database.reading() as connection:
            found = connection.scalars(query.order_by(rounds.c.submitted_at.desc()))
            return [_RECORD.decode(record) for record in found]

    def page(
        self, state: State | None, prefix: str, after: tuple[datetime, str] | None, limit: int
    ) -> list[tuple[str, Record]]:
        """Returns ids and records by falling time of submission and id, from just past `after`."""
        other = rounds.alias("other")
        is_superseded = exists().where(
            other.c.id == rounds.c.id, other.c.submitted_at > rounds.c.submitted_at
        )
        query = select(rounds.c.id, rounds.c.record).where(~is_superseded).limit(limit)
        query = query.where(*self._conditions(state, prefix))
        order = rounds.c.submitted_at, rounds.c.id
        if after:
            query = query.where(tuple_(*order) < after)
        query = query.order_by(*(column.desc() for column in order))
        with self._database.reading() as connection:
            return [(row.id, _RECORD.decode(row.record)) for row in connection.execute(query)]

    def tombstones(self, after: str, limit: int) -> list[tuple[str, datetime]]:
        """Returns the ids that were purged, in order from just past `after`, each with the time."""
        query = select(purges).where(purges.c.id > after).order_by(purges.c.id).limit(limit)
        with self._database.reading() as connection:
            return [(round_id, in_utc(at)) for round_id, at in connection.execute(query)]

    def _conditions(self, state: State | None, prefix: str) -> list[ColumnElement[bool]]:
        """Names the rounds with a rare prefix. Those with a common one are found in order of time.

        SQLite has no statistics to make this choice, and would read every round for each page.
        """
        in_state = [rounds.c.state == state] if state else []
        if not prefix:
            return in_state
        # Not LIKE, which ignores case in SQLite. "~" is past all that an id can hold.
        in_range = (rounds.c.id >= prefix) & (rounds.c.id < prefix + "~")
        matches = select(rounds.c.number, rounds.c.state).where(in_range).limit(_MAX_SORTED + 1)
        with self._database.reading() as connection:
            found = connection.execute(matches).all()
        if len(found) > _MAX_SORTED:
            return [*in_state, func.substr(rounds.c.id, 1, len(prefix)) == prefix]
        return [rounds.c.number.in_([row.number for row in found if state in (None, row.state)])]

    def _newest(self, round_id: str, run: str | None, *columns: Any) -> Any:
        query = select(*columns).where(rounds.c.id == round_id)
        if run is not None:
            query = query.where(rounds.c.run == str(run))
        with self._database.reading() as connection:
            return connection.execute(query.order_by(rounds.c.submitted_at.desc()).limit(1)).first()


def _result(row: Any) -> bytes | None:
    return unescape_json(row.result).encode() if row.result else None
