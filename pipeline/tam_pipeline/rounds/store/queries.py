"""What the ledger holds about rounds: statuses, results and lists."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from tam_pipeline.errors import PipelineError, not_found
from tam_pipeline.ledger import chunks
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.outcomes import only
from tam_pipeline.ledger.values import read_record
from tam_pipeline.rounds.records import State, Status
from tam_pipeline.rounds.store.round_record import fetch_record, status_of
from tam_pipeline.rounds.store.stored_rounds import no_result

_PAGE_ROUNDS = 500
_FIRST_BYTES = 2**16  # of each result, asked for along with its state


class Queries:
    """Reads rounds, and changes nothing."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def status(self, round_id: str, run: str | None = None) -> Status:
        return status_of(round_id, fetch_record(self._connection, round_id, run))

    def can_retry(self, round_id: str, run: str) -> bool:
        """As retry.lua decides it."""
        record = fetch_record(self._connection, round_id, run)
        abandoned = record["state"] in ("failed", "cancelled")
        return abandoned and record.get("kind") != "pool" and "queued" in record

    def stored_bytes(self, round_id: str) -> int:
        """The bytes of a round's input and those reserved for its result, or 0 if it is gone."""
        key = self._connection.key("round", round_id)
        sizes = self._connection.call(lambda redis: redis.hmget(key, "size", "reserve"))
        return sum(int(size or 0) for size in sizes)

    def result(self, round_id: str, run: str | None = None) -> bytes:
        """The result as stored. Raises `NotFound`, `NotReady` or `RoundFailed`."""
        outcomes = list(self.results([round_id]))
        if run is not None:  # afterwards, since a run that is still there was the one just read
            fetch_record(self._connection, round_id, run)
        return only(outcomes)

    def results(self, round_ids: Sequence[str]) -> Iterator[bytes | PipelineError]:
        """For each round, its result or the reason why there is none, from one round trip."""

        def ask(redis: Any) -> Any:
            pipeline = redis.pipeline(transaction=False)
            for round_id in round_ids:
                pipeline.hmget(self._connection.key("round", round_id), "state", "error")
                pipeline.getrange(self._connection.key("result", round_id), 0, _FIRST_BYTES - 1)
            return pipeline.execute()

        replies = iter(self._connection.call(ask, confirm=True))
        for round_id, (state, error), start in zip(round_ids, replies, replies, strict=True):
            if state == b"done":
                key = self._connection.key("result", round_id)
                whole = (
                    start
                    if len(start) < _FIRST_BYTES
                    else chunks.fetch(self._connection, key, start)
                )
                yield whole or not_found(round_id)
            else:
                yield no_result(round_id, state and state.decode(), (error or b"").decode())

    def in_state(self, state: State) -> Iterator[Status]:
        """The rounds in a state, in the order in which they entered it, but urgent ones first."""
        index, after = self._connection.key("state", state), "-inf"
        while page := self._connection.call(partial(_page, index, after)):
            statuses = self._statuses([round_id.decode() for round_id, _ in page])
            yield from (status for status in statuses if status.state == state)
            after = f"({page[-1][1]:.0f}"

    def count(self, state: State) -> int:
        index = self._connection.key("state", state)
        return int(self._connection.call(lambda redis: redis.zcard(index)))

    def _statuses(self, round_ids: list[str]) -> list[Status]:
        def ask(redis: Any) -> Any:
            pipeline = redis.pipeline(transaction=False)
            for round_id in round_ids:
                pipeline.hgetall(self._connection.key("round", round_id))
            return pipeline.execute()

        records = zip(round_ids, self._connection.call(ask, confirm=True), strict=True)
        return [status_of(round_id, read_record(reply)) for round_id, reply in records if reply]


def _page(index: str, after: str, redis: Any) -> Any:
    return redis.zrangebyscore(index, after, "+inf", start=0, num=_PAGE_ROUNDS, withscores=True)
