"""A Celery worker's side of the ledger: claim, renew, commit, reap."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import NamedTuple, cast

import msgspec

from tam_pipeline.errors import NotFound
from tam_pipeline.ledger import chunks
from tam_pipeline.ledger.connection import Argument, Connection
from tam_pipeline.ledger.open_rounds import OpenRounds
from tam_pipeline.ledger.packing import FORMAT, unpack
from tam_pipeline.records import SOLVE_SECONDS_BOUNDS
from tam_pipeline.results.writer import Solution
from tam_pipeline.rounds.catalog import SeedSource
from tam_pipeline.rounds.valid_round import ValidRound

LEASE_SECONDS = 3.0
MAX_ATTEMPTS = 4  # one in a batch, and three alone

# What the scripts' ring() sends to Celery. Each stored format has its own queue, so a Celery
# worker never hears of a round that it could not read.
WAKE_UP_TASK = "tam.solve_waiting_rounds"
WAKE_UP_QUEUE = f"rounds.{FORMAT}"

_BATCH_ROUNDS = 128
_EXPIRE_ENTRIES = 500
_LEASE_MICROSECONDS = int(LEASE_SECONDS * 1e6)


class Claim(NamedTuple):
    """A round under a lease."""

    id: str
    run: str
    mechanism: str
    seed_source: SeedSource | None
    seed: str | None
    attempt: int
    queued_at: float  # seconds since the epoch
    packed: bytes  # empty when `fetch` has to fetch it


class Solved(NamedTuple):
    claim: Claim
    solution: Solution
    seconds: float
    tasks: int
    workers: int


class Abandoned(NamedTuple):
    """A round that failed or was cancelled."""

    id: str
    run: str
    mechanism: str
    state: str
    cause: str


class Leases:
    def __init__(self, connection: Connection, open_rounds: OpenRounds) -> None:
        self._connection = connection
        self._open_rounds = open_rounds

    def claim(self, token: str, holder: str) -> list[Claim]:
        """The oldest waiting rounds. The same token gets the same rounds again."""
        terms = (_LEASE_MICROSECONDS, _BATCH_ROUNDS, chunks.CHUNK_BYTES, FORMAT)
        # A longer name would take the record out of Redis's compact encoding.
        rows = self._connection.run("claim", token, holder[:64], *terms)
        return [
            Claim(
                round_id.decode(),
                run.decode(),
                mechanism.decode(),
                cast(SeedSource, source.decode()) if source else None,
                seed.decode() if source else None,
                int(attempt),
                int(queued) / 1e6,
                packed,
            )
            for round_id, run, mechanism, source, seed, attempt, queued, packed in rows
        ]

    def fetch(self, claim: Claim) -> Callable[[], ValidRound]:
        """Get the rest of a round from Redis. Gives the step that builds it, which needs none."""
        if claim.seed_source == "committed":
            return self._open_rounds.fetch(claim.id, claim.run)
        packed = claim.packed or chunks.fetch(
            self._connection, self._connection.key("input", claim.run)
        )
        if packed is None:
            raise NotFound("its input was evicted or deleted from Redis")
        return partial(unpack, packed)

    def commit(self, token: str, solved: Iterable[Solved]) -> tuple[set[str], int]:
        """End a lease. Gives the ids that are done by its work, and how many rounds still wait."""
        arguments: list[Argument] = []
        for claim, (json, total_value, _), seconds, _, _ in solved:
            bucket = bisect_left(SOLVE_SECONDS_BOUNDS, seconds)
            result = chunks.hand_over(self._connection, f"{token}.{claim.id}", json, new_work=False)
            arguments += (claim.id, bucket, seconds, total_value, len(json), result)
        waiting, done = self._connection.run("commit", token, FORMAT, *arguments)
        return set(done.decode().split()), waiting

    def release(self, token: str, *, keep: str = "") -> list[str]:
        """Requeue a lease's rounds, all but `keep`, at no cost in attempts. Gives their ids."""
        return _texts(self._connection.run("release", token, keep))

    def fail_attempt(
        self, token: str, culprit: str, cause: str, attempts: int = MAX_ATTEMPTS
    ) -> list[str]:
        """End a lease whose work broke off. With no culprit, all its rounds spend an attempt.

        Gives the ids that spent one and will be tried again.
        """
        return _texts(self._connection.run("fail_attempt", token, culprit, cause, attempts))

    def renew(self, name: str, processes: int, solving: Mapping[str, str]) -> list[str]:
        """Show life, and renew leases (token to round). Gives the tokens that lost their round."""
        leases = (part for lease in solving.items() for part in lease)
        return _texts(self._connection.run("renew", name, processes, _LEASE_MICROSECONDS, *leases))

    def leave(self, name: str) -> None:
        self.renew(name, 0, {})

    def reap(self, *, take_over: bool) -> tuple[list[str], list[Abandoned]]:
        """Gives the ids requeued from expired leases, and the endings not yet reported."""
        requeued, endings = self._connection.run("reap", int(take_over), MAX_ATTEMPTS)
        return _texts(requeued), [Abandoned(*msgspec.json.decode(ending)) for ending in endings]

    def expire(self, retention: float) -> bool:
        """Forget some rounds that are past their retention. Tells whether there may be more."""
        handled: int = self._connection.run("expire", int(retention * 1e6), _EXPIRE_ENTRIES)
        return handled == _EXPIRE_ENTRIES


def _texts(replies: list[bytes]) -> list[str]:
    return [reply.decode() for reply in replies]
