"""A Celery worker's side of pools: claim one, and store its round with the offers."""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec

from tam_pipeline.errors import NotFound
from tam_pipeline.ledger import chunks
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.pools.choosing.candidates import Candidates, FreeWorker
from tam_pipeline.pools.choosing.waiting import Waiting
from tam_pipeline.pools.inputs.terms import has_workloads
from tam_pipeline.pools.records import Terms
from tam_pipeline.pools.store.backlog import StoredBacklog, decode_news
from tam_pipeline.pools.store.followers import Followers
from tam_pipeline.pools.store.records import read_terms
from tam_pipeline.pools.store.steps import run_step
from tam_pipeline.rounds.store.leases import LEASE_MICROSECONDS, Solved
from tam_pipeline.rounds.store.results import result_arguments
from tam_pipeline.rounds.store.submissions import Submission
from tam_pipeline.timing import scaled

Pair = tuple[int, str, int, str, str]  # the task's number and id, item, worker, and value as text

_WAIT_SECONDS = scaled(1.0)
_SCAN = 2000  # fields of a hash at a time
_PAIRS_IN_A_PART = 250
_MOST_OUTRANKED = 1000  # that one round reports

_read_worker = msgspec.msgpack.Decoder(FreeWorker).decode


class ClaimedPool(msgspec.Struct):
    """A pool that may have something to offer, with its counters as they were when claimed."""

    name: str
    run: str
    rounds: int
    changes: int
    at: int
    failing: int  # attempts in a row
    terms: str
    held_back: list[str]  # requesters
    reviews_ranks: bool  # this round should tell who was outranked
    room_bytes: int | None = None  # that its offers may take


class DuePool(NamedTuple):
    """A claimed pool that needs a round, with all that the round is chosen from."""

    pool: ClaimedPool
    terms: Terms
    waiting: Waiting


class PoolRounds:
    """Takes a pool from one round to the next. `claim` is for one thread at a time."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._followers = Followers()
        self._terms: tuple[str, Terms] | None = None

    def claim(self, *, wait: bool = False) -> DuePool | None:
        """Returns the pool that has been due for longest, if there is one.

        It can `wait` for a wake-up first, but only briefly, so as to notice a failover.
        """
        connection = self._connection
        script = "pools/rounds/claim", LEASE_MICROSECONDS, _SCAN, *self._followers.latest
        verdict, *reply = (
            connection.run_when_woken(connection.key("pool-wake-up"), _WAIT_SECONDS, *script)
            if wait
            else connection.run(*script)
        )
        if verdict != b"look":
            return None
        pool = msgspec.msgpack.decode(reply[0], type=ClaimedPool)
        if not self._terms or self._terms[0] != pool.terms:
            self._terms = pool.terms, read_terms(pool.terms)
        terms, backlog = self._terms[1], StoredBacklog(self._connection, pool.name, pool.run)
        news = decode_news(reply[2]) if reply[2:] else None
        queues = self._followers.queues(pool.run, terms, backlog, news)
        free = {name.decode(): _read_worker(row) for name, row in self._scan_free(pool, *reply[1])}
        candidates = Candidates(free, workloads=has_workloads(terms))
        return DuePool(pool, terms, Waiting(queues, backlog, candidates, pool.held_back))

    def release(self, pool: ClaimedPool, cause: str = "") -> None:
        """Ends a claim that led to no round. With a cause, the pool tries again after a pause."""
        self._step("release", pool.name, pool.run, pool.rounds, pool.changes, pool.at, cause)

    def finish(
        self,
        pool: ClaimedPool,
        round_: Submission,
        solved: Solved,
        pairs: Sequence[Pair],
        *,
        is_partial: bool,
        outranked: Sequence[str],
        holder: str,
    ) -> bool:
        """Stores the round and offers its pairs, less those that have gone stale.

        Returns False, and does neither, if the pool has moved on meanwhile.
        """
        connection, text = self._connection, _pack_pairs(pairs)
        packed = chunks.hand_over(connection, round_.run, round_.packed, new_work=False)
        verdict = self._step(
            "finish_round",
            *(pool.name, pool.run, pool.rounds, pool.changes, int(is_partial), holder[:64]),
            msgspec.msgpack.encode(outranked[:_MOST_OUTRANKED]),
            connection.address.db,
            len(text),
            chunks.hand_over(connection, f"{round_.run}.pairs", text, new_work=False),
            *round_._replace(packed=packed),
            *result_arguments(connection, f"{round_.run}.result", solved.solution, solved.seconds),
        )
        if verdict == "upload lost":
            raise chunks.upload_lost()
        return verdict == "ok"

    def _step(self, script: str, pool: str, *arguments: Any) -> str:
        with contextlib.suppress(NotFound):
            return run_step(self._connection.run, "rounds", script, pool, *arguments)[0]
        return "deleted"

    def _scan_free(
        self, pool: ClaimedPool, cursor: bytes, flat: list[bytes]
    ) -> list[tuple[bytes, bytes]]:
        """Returns all the workers with room, of whom the claim has read the start."""
        fields, position = list(zip(flat[::2], flat[1::2], strict=True)), int(cursor)
        key = self._connection.key("pool", pool.run, "free")

        def scan(redis: Any) -> tuple[int, dict[bytes, bytes]]:
            return tuple(redis.hscan(key, position, count=_SCAN))

        while position:
            position, more = self._connection.call(scan)
            fields += more.items()
        return fields


def _pack_pairs(pairs: Sequence[Pair]) -> bytes:
    starts = range(0, len(pairs), _PAIRS_IN_A_PART)
    parts = (msgspec.msgpack.encode(pairs[at : at + _PAIRS_IN_A_PART]) for at in starts)
    return b"".join(len(part).to_bytes(4) + part for part in parts)
