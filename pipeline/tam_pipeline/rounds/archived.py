"""What rounds need of the archive, where they look for whatever Redis lacks."""

from typing import Protocol

from tam_pipeline.ledger.values import microseconds
from tam_pipeline.paging import decode_cursor
from tam_pipeline.rounds.records import State, Status, StoredRound

Place = tuple[int, str]  # in a list: the microsecond of submission, and the id

_FAR_FUTURE = 2**57


class ArchivedRounds(Protocol):
    """The look-ups raise `NotFound`. `archive/service.py` implements it."""

    exists: bool

    def status(self, round_id: str, run: str | None = None) -> Status: ...

    def result(self, round_id: str, run: str | None = None) -> bytes: ...

    def stored(self, round_id: str, run: str | None = None) -> StoredRound: ...

    def runs(self, round_id: str, limit: int, before: int | None) -> list[Status]: ...

    def may_hold(self, state: State | None) -> bool: ...

    def merge(
        self, found: list[Status], state: State | None, prefix: str, limit: int, after: Place | None
    ) -> list[Status]: ...

    def purge(self, round_id: str) -> None: ...


def place_at(cursor: str) -> Place:
    """Reads a cursor. One that was made up still gives a time that a database can take."""
    submitted, round_id = decode_cursor(cursor, int, str)
    return min(max(submitted, 0), _FAR_FUTURE), round_id


def place_of(status: Status) -> Place:
    return microseconds(status.submitted_at), status.id
