"""A round's input, which is stored in a way that depends on the round's kind."""

from collections.abc import Callable
from functools import partial

from tam_pipeline.errors import NotFound
from tam_pipeline.ledger import chunks
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.rounds.store.open_rounds import OpenRounds
from tam_pipeline.rounds.store.packing import unpack
from tam_pipeline.rounds.store.round_record import Kind


class Payloads:
    """Reads inputs: a roster and requests for a round that was opened, or else one packed value."""

    def __init__(self, connection: Connection, open_rounds: OpenRounds) -> None:
        self._connection = connection
        self._open_rounds = open_rounds

    def fetch(self, round_id: str, run: str, kind: Kind) -> Callable[[], ValidRound]:
        """Reads the input, and returns the step that builds the round, which needs no Redis."""
        if kind == "open":
            return self._open_rounds.fetch(round_id, run)
        packed = chunks.fetch(self._connection, self._connection.key("input", run))
        if packed is None:
            raise NotFound(f"the input of round {round_id!r} was evicted or deleted from Redis")
        return partial(unpack, packed)
