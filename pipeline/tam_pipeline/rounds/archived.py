"""What rounds need of the archive, where they look for whatever Redis lacks."""

from typing import Protocol

from tam_pipeline.ledger.values import microseconds
from tam_pipeline.rounds.records import State, Status, StoredRound

Place = tuple[int, str]  # in a list: the microsecond of submission, and the id


class ArchivedRounds(Protocol):
    """The look-ups raise `NotFound`. `archive/service.py` implements it."""

    exists: bool

    def status(self, round_id: str) -> Status: ...

    def result(self, round_id: str) -> bytes: ...

    def stored(self, round_id: str) -> StoredRound: ...

    def may_hold(self, state: State | None) -> bool: ...

    def merge(
        self, found: list[Status], state: State | None, prefix: str, limit: int, after: Place | None
    ) -> list[Status]: ...

    def purge(self, round_id: str) -> None: ...


def place_of(status: Status) -> Place:
    return microseconds(status.submitted_at), status.id
