"""Lists of rounds, newest first by the time of their submission, which never changes.

Each state has a listing: a sorted set that is ordered by block and then by id. A block is a span
of time in which about 512 rounds were submitted. So a block's rounds with any prefix lie together,
and a page costs one look-up for each block that it passes, and the sorting of those that it uses.

Release 1 keeps no listings. Reading notices what it has stored or changed, and repairs them first.
"""

from collections.abc import Iterator

from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.values import read_record
from tam_pipeline.rounds.records import STATES, State, Status
from tam_pipeline.rounds.store.queries import Queries
from tam_pipeline.rounds.store.round_record import status_of

_REPAIR_ROUNDS = 500  # in one script


class Listing:
    """Reads pages of statuses."""

    def __init__(self, connection: Connection, queries: Queries) -> None:
        self._connection = connection
        self._queries = queries

    def page(
        self, state: State | None, prefix: str, limit: int, after: tuple[int, str] | None
    ) -> list[Status]:
        """Returns the first `limit` rounds after a microsecond of submission and an id."""
        place = f"{after[0]:016}{after[1]}" if after else ""
        query = ("rounds/list", state or " ".join(STATES), prefix, limit, place)
        if isinstance(rows := self._connection.run(*query, 1), bytes):
            if rows == b"stale":
                self._drop_stale()
            self._add_missing()
            rows = self._connection.run(*query, 0)
        return [status_of(round_id.decode(), read_record(record)) for round_id, record in rows]

    def _drop_stale(self) -> None:
        for state in STATES:
            last = b""
            while last := self._connection.run("rounds/drop_stale", state, last, _REPAIR_ROUNDS):
                pass

    def _add_missing(self) -> None:
        missing = sorted(round_ for state in STATES for round_ in self._unlisted(state))
        for first in range(0, len(missing), _REPAIR_ROUNDS):
            batch = missing[first : first + _REPAIR_ROUNDS]
            self._connection.run("rounds/relist", *(round_id for _, round_id in batch))

    def _unlisted(self, state: State) -> Iterator[list[bytes]]:
        """Stops once it has as many as are missing, which are usually the latest."""
        found = 0
        for index in self._queries.indexes(state):
            below = b"+inf"
            while below:
                wanted, below, rounds = self._connection.run(
                    "rounds/find_unlisted", state, index, below, _REPAIR_ROUNDS
                )
                yield from rounds
                if (found := found + len(rounds)) >= wanted:
                    return
