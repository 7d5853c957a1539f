"""A Celery worker's side of pools: claim one, start its round, offer the result, run the timers."""

import contextlib
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import msgspec

from tam_pipeline.errors import Full, NotFound
from tam_pipeline.ledger import chunks
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.pools.choosing.backlog import Backlog
from tam_pipeline.pools.choosing.candidates import FreeWorker
from tam_pipeline.pools.choosing.names import find_item
from tam_pipeline.pools.records import Terms
from tam_pipeline.pools.store.backlog import Descriptions, KnownPools, StoredBacklog
from tam_pipeline.pools.store.records import read_terms
from tam_pipeline.pools.store.steps import run_step
from tam_pipeline.results.structs import read_result
from tam_pipeline.rounds.store.leases import LEASE_MICROSECONDS, Claim
from tam_pipeline.rounds.store.submissions import prepare

_SCAN = 2000  # fields of a hash at a time
_SWEEP = 1000
_OFFERS_IN_A_PART = 250

_read_worker = msgspec.msgpack.Decoder(FreeWorker).decode


class ClaimedPool(msgspec.Struct):
    """A pool that may have something to offer, with its counters as they were when claimed."""

    name: str
    run: str
    rounds: int
    changes: int
    tasks: int
    at: int
    failing: int  # attempts in a row
    terms: str
    queues: int
    openings: int  # how often a queue has got its first entry
    history: str  # changes whenever Redis may have lost writes


class DuePool(NamedTuple):
    """A claimed pool that needs a round, with all that the round is chosen from."""

    pool: ClaimedPool
    terms: Terms
    workers: Mapping[str, FreeWorker]
    backlog: Backlog


class Unoffered(NamedTuple):
    """A pool's round that is done, though its pairs have not become offers."""

    pool: str
    round_id: str


class PoolRounds:
    """Takes a pool from one round to the next. `claim` is for one thread at a time."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._descriptions = Descriptions()
        self._known = KnownPools()

    def claim(self) -> DuePool | Unoffered | None:
        """Returns what the pool that has been due for longest needs, if there is one."""
        verdict, *reply = self._connection.run("pools/claim", LEASE_MICROSECONDS, _SCAN)
        if verdict == b"done":
            return Unoffered(*msgspec.msgpack.decode(reply[0]))
        if verdict != b"look":
            return None
        pool = msgspec.msgpack.decode(reply[0], type=ClaimedPool)
        free = self._scan_free(pool, *reply[1])
        known = self._known.recall(pool.run, pool.history, pool.queues)
        return DuePool(
            pool,
            read_terms(pool.terms),
            {name.decode(): _read_worker(row) for name, row in free.items()},
            StoredBacklog(
                self._connection, pool.name, pool.run, pool.openings, known, self._descriptions
            ),
        )

    def release(self, pool: ClaimedPool, cause: str = "") -> None:
        """Ends a claim that led to no round. With a cause, the pool tries again after a pause."""
        self._step("release", pool.name, pool.run, pool.rounds, pool.changes, pool.at, cause)

    def start(
        self,
        pool: ClaimedPool,
        round_: ValidRound,
        seed: str | None,
        *,
        partial: bool,
        token: str,
        holder: str,
    ) -> Claim | None:
        """Stores the round under a lease. Returns None if the pool has moved on meanwhile."""
        drawn = prepare(round_)
        packed = chunks.hand_over(self._connection, drawn.run, drawn.packed, new_work=True)
        stored = drawn._replace(
            id=f"{pool.name}.{pool.rounds + 1}.{drawn.run[:8]}",
            seed=seed or "",
            packed=packed,
        )
        claimed = (pool.run, pool.rounds, pool.changes, pool.tasks, int(partial))
        lease = (token, holder[:64], LEASE_MICROSECONDS)
        verdict = self._step("start_round", pool.name, *claimed, *lease, *stored)
        if verdict in ("full", "upload lost"):
            raise Full() if verdict == "full" else chunks.upload_lost()
        if verdict != "ok":
            return None
        return Claim(
            id=stored.id,
            run=stored.run,
            kind="pool",
            mechanism=stored.mechanism,
            seed_source=None if seed is None else "drawn",
            seed=seed,
            attempt=1,
            queued_at=time.time(),
            packed=drawn.packed,
            urgent=True,
        )

    def offer(self, pool: str, round_id: str, result: bytes) -> None:
        """Makes offers of a result's pairs, less those that have gone stale, and ends the round."""
        rows = [
            (*find_item(pair.task), pair.worker, repr(pair.value))
            for pair in read_result(result).assignments
        ]
        starts = range(0, max(len(rows), 1), _OFFERS_IN_A_PART)
        for number, start in enumerate(starts, 1):
            part = msgspec.msgpack.encode(rows[start : start + _OFFERS_IN_A_PART])
            if self._step("offer", pool, round_id, number, len(starts), part) != "ok":
                return  # a failover has lost a part, and the next claim begins again

    def run_timers(self, retention: float) -> bool:
        """Runs some of the timers that are due. Returns whether there are more."""
        return bool(self._connection.run("pools/timers", int(retention * 1e6)))

    def sweep(self, retention: float) -> bool:
        """Frees some old stream entries and deleted pools. Returns whether there may be more."""
        return bool(self._connection.run("pools/sweep", int(retention * 1e6), _SWEEP))

    def _step(self, script: str, pool: str, *arguments: Any) -> str:
        with contextlib.suppress(NotFound):
            return run_step(self._connection.run, script, pool, *arguments)[0]
        return "deleted"

    def _scan_free(self, pool: ClaimedPool, cursor: bytes, flat: list[bytes]) -> dict[bytes, bytes]:
        """Returns all the workers with room, of whom the claim has read the start."""
        fields, position = dict(zip(flat[::2], flat[1::2], strict=True)), int(cursor)
        key = self._connection.key("pool", pool.run, "free")

        def scan(redis: Any) -> tuple[int, dict[bytes, bytes]]:
            return tuple(redis.hscan(key, position, count=_SCAN))

        while position:
            position, more = self._connection.call(scan)
            fields |= more
        return fields
