"""All that Redis holds of an ended round, as bytes, and the export that is made from those.

The archive keeps the same bytes, so a round exports in the same way from either place.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from tam_pipeline.errors import NotFound, NotReady, PipelineError, RoundFailed, not_found
from tam_pipeline.ledger import chunks
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.values import read_record
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.rounds.open_rounds.roster import Roster
from tam_pipeline.rounds.records import StoredRound
from tam_pipeline.rounds.store.open_rounds import OpenRounds, notice_of
from tam_pipeline.rounds.store.packing import unpack
from tam_pipeline.rounds.store.round_record import Record, fetch_record

_FIRST_BYTES = 2**15  # of each input and result, asked for along with its record


class StoredRounds:
    """Reads ended rounds whole."""

    def __init__(self, connection: Connection, open_rounds: OpenRounds) -> None:
        self._connection = connection
        self._open_rounds = open_rounds

    def fetch(self, round_id: str, run: str | None = None) -> StoredRound:
        """Raises `NotFound` or `NotReady`."""
        while True:
            record = fetch_record(self._connection, round_id, run)
            if "entry" not in record:
                raise no_result(round_id, record["state"], "")
            (stored,) = self.fetch_endings([(round_id, record["run"], record["entry"])])
            if isinstance(stored, PipelineError):
                raise stored
            if stored:
                return stored

    def fetch_endings(
        self, endings: Sequence[tuple[str, str, str]]
    ) -> Iterator[StoredRound | PipelineError | None]:
        """Takes ids, runs and entry ids. Yields None for a round since retried, purged or expired.

        Small rounds take one round trip together. A large one is read when its turn comes.
        """
        key = self._connection.key

        def ask(redis: Any) -> Any:
            pipeline = redis.pipeline(transaction=False)  # a full Redis refuses transactions
            for round_id, run, _ in endings:
                pipeline.getrange(key("input", run), 0, _FIRST_BYTES - 1)
                pipeline.getrange(key("result", round_id), 0, _FIRST_BYTES - 1)
                pipeline.hgetall(key("round", round_id))  # last, to show that both are this run's
            return pipeline.execute()

        replies = iter(self._connection.call(ask, confirm=True))
        for ending, input_, result, reply in zip(endings, replies, replies, replies, strict=True):
            round_id, _, entry_id = ending
            record = read_record(reply)
            is_current = record.get("entry") == entry_id
            yield self._whole(round_id, record, input_, result) if is_current else None

    def _whole(
        self, round_id: str, record: Record, input_start: bytes, result_start: bytes
    ) -> StoredRound | NotFound | None:
        key, run, is_open = self._connection.key, record["run"], record["kind"] == "open"
        input_ = self._rest(key("input", run), input_start)
        result = self._rest(key("result", round_id), result_start)
        requests = b"[%b]" % b",".join(self._open_rounds.requests(run)) if is_open else None
        if is_open or _FIRST_BYTES in (len(input_start), len(result_start)):  # it read more
            now = self._connection.call(lambda redis: redis.hget(key("round", round_id), "entry"))
            if now != record["entry"].encode():
                return None
        if not input_ or (record["state"] == "done" and not result):
            return NotFound(f"a part of round {round_id!r} was evicted or deleted from Redis")
        return StoredRound(round_id, record, input_, requests, result or None)

    def _rest(self, key: str, start: bytes) -> bytes | None:
        return start if len(start) < _FIRST_BYTES else chunks.fetch(self._connection, key, start)


def no_result(round_id: str, state: str | None, error: str) -> PipelineError:
    """Returns the error for a round that is not done. An unknown one has no state."""
    if state in ("failed", "cancelled"):
        what = "failed:" if state == "failed" else "was"
        return RoundFailed(f"round {round_id!r} {what} {error}", state)
    if state:
        return NotReady(f"round {round_id!r} has no result yet: it is {state}")
    return not_found(round_id)


def round_of(stored: StoredRound) -> ValidRound:
    if stored.requests is None:
        return unpack(stored.input)
    requests = msgspec.json.decode(stored.requests, type=list[msgspec.Raw])
    return Roster.loads(stored.input).assemble([bytes(request) for request in requests])


def published_of(stored: StoredRound) -> dict[str, Any]:
    """Returns the notice and the aliases of a round that was opened, and nothing for another."""
    if stored.requests is None:
        return {}
    roster = Roster.loads(stored.input)
    return {"notice": notice_of(stored.id, stored.record, roster), "aliases": roster.aliases}


def export_of(stored: StoredRound, *, unsolved_too: bool) -> dict[str, Any]:
    """Returns all that an audit needs. Without a result it raises `RoundFailed`.

    With `unsolved_too`, such a round is given with no result and no drawn seed.
    """
    record = stored.record
    if stored.result is None and not unsolved_too:
        raise no_result(stored.id, record["state"], record["error"])
    document = {"id": stored.id} | round_of(stored).document() | {"id": stored.id}
    if record["seed_source"] == "given":
        document["seed"] = record["seed"]
    result = stored.result and msgspec.json.decode(stored.result)
    return {"round": document, "result": result} | published_of(stored)
