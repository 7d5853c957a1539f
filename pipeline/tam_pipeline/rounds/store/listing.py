"""Lists of rounds, newest first by the time of their submission, which never changes.

Each state has a listing: a sorted set that is ordered by block and then by id. A block is a span
of time in which about 512 rounds were submitted. So a block's rounds with any prefix lie together,
and a page costs one look-up for each block that it passes, and the sorting of those that it uses.
"""

from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.values import read_record
from tam_pipeline.rounds.records import STATES, State, Status
from tam_pipeline.rounds.store.round_record import status_of


class Listing:
    """Reads pages of statuses."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def page(
        self, state: State | None, prefix: str, limit: int, after: tuple[int, str] | None
    ) -> list[Status]:
        """Returns the first `limit` rounds after a microsecond of submission and an id."""
        place = f"{after[0]:016}{after[1]}" if after else ""
        rows = self._connection.run(
            "rounds/list", state or " ".join(STATES), prefix, limit, place, confirm=True
        )
        return [status_of(round_id.decode(), read_record(record)) for round_id, record in rows]
