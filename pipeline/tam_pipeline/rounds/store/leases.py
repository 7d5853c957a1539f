"""A Celery worker's side of the ledger: claim, renew, commit, reap."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import NamedTuple, cast

import msgspec

from tam_pipeline.errors import TooLarge
from tam_pipeline.ledger import chunks
from tam_pipeline.ledger.connection import Argument, Connection
from tam_pipeline.market.catalog import SeedSource
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.results.writer import Solution
from tam_pipeline.rounds.store.packing import unpack
from tam_pipeline.rounds.store.payloads import Payloads
from tam_pipeline.rounds.store.results import result_arguments
from tam_pipeline.rounds.store.round_record import Kind
from tam_pipeline.timing import scaled

LEASE_SECONDS = scaled(3.0)
LEASE_MICROSECONDS = int(LEASE_SECONDS * 1e6)
MAX_ATTEMPTS = 4  # one in a batch, and three alone

_BATCH_ROUNDS = 128
_EXPIRE_ENTRIES = 500


class Claim(NamedTuple):
    """A round under a lease."""

    id: str
    run: str
    kind: Kind
    mechanism: str
    seed_source: SeedSource | None
    seed: str | None
    attempt: int
    queued_at: float  # seconds since the epoch
    packed: bytes  # empty when `fetch` has to fetch it
    urgent: bool = False


class Solved(NamedTuple):
    """A claimed round with its result, ready to be committed."""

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
    """Moves rounds from the queue to their end, under leases."""

    def __init__(self, connection: Connection, payloads: Payloads) -> None:
        self._connection = connection
        self._payloads = payloads

    def claim(self, token: str, holder: str) -> list[Claim]:
        """Leases the oldest waiting rounds. The same token gets the same rounds again."""
        terms = (LEASE_MICROSECONDS, _BATCH_ROUNDS, chunks.CHUNK_BYTES)
        # A longer name would take the record out of Redis's compact encoding.
        rows = self._connection.run("rounds/leases/claim", token, holder[:64], *terms)
        return [
            Claim(
                id_.decode(),
                run.decode(),
                cast(Kind, kind.decode()),
                mechanism.decode(),
                cast(SeedSource, source.decode()) if source else None,
                seed.decode() if source else None,
                int(attempt),
                int(queued) / 1e6,
                packed,
                bool(urgent),
            )
            for id_, run, kind, mechanism, source, seed, attempt, queued, packed, urgent in rows
        ]

    def urgent_waits(self) -> bool:
        queue = self._connection.key("state", "queued")
        return bool(self._connection.call(lambda redis: redis.zcount(queue, "-inf", "(0")))

    def fetch(self, claim: Claim) -> Callable[[], ValidRound]:
        """Reads the rest of a round from Redis. Returns the step that builds it offline."""
        if claim.packed:
            return partial(unpack, claim.packed)
        return self._payloads.fetch(claim.id, claim.run, claim.kind)

    def commit(self, token: str, solved: Iterable[Solved]) -> tuple[set[str], int]:
        """Ends a lease. Returns the ids that it has done, and how many rounds still wait.

        A round whose result is too large for Redis fails.
        """
        arguments: list[Argument] = []
        for claim, solution, seconds, _, _ in solved:
            upload = f"{token}.{claim.id}"
            try:
                result = result_arguments(self._connection, upload, solution, seconds)
            except TooLarge as refusal:
                self.fail(token, claim.id, str(refusal))
            else:
                arguments += (claim.id, *result)
        waiting, done = self._connection.run("rounds/leases/commit", token, *arguments)
        return set(done.decode().split()), waiting

    def release(self, token: str, *, keep: str = "") -> list[str]:
        """Requeues a lease's rounds, all but `keep`, at no cost in attempts. Returns their ids."""
        return _texts(self._connection.run("rounds/leases/release", token, keep))

    def fail_attempt(
        self, token: str, culprit: str, cause: str, attempts: int = MAX_ATTEMPTS
    ) -> list[str]:
        """Ends a lease whose work broke off. With no culprit, all its rounds spend an attempt.

        Returns the ids that spent one and will be tried again.
        """
        return _texts(
            self._connection.run("rounds/leases/fail_attempt", token, culprit, cause, attempts)
        )

    def fail(self, token: str, round_id: str, cause: str) -> None:
        """Fails one of a lease's rounds, whatever attempts it has left. The lease goes on."""
        self._connection.run("rounds/leases/fail", token, round_id, cause)

    def renew(self, name: str, processes: int, solving: Mapping[str, str]) -> list[str]:
        """Sends a heartbeat and renews leases. Returns the tokens that lost their round."""
        leases = (part for lease in solving.items() for part in lease)
        return _texts(
            self._connection.run(
                "rounds/leases/renew", name, processes, LEASE_MICROSECONDS, *leases
            )
        )

    def leave(self, name: str) -> None:
        self.renew(name, 0, {})

    def reap(self, *, take_over: bool) -> tuple[list[str], list[Abandoned]]:
        """Returns the ids requeued from expired leases, and the endings not yet reported."""
        requeued, endings = self._connection.run("rounds/leases/reap", int(take_over), MAX_ATTEMPTS)
        return _texts(requeued), [Abandoned(*msgspec.json.decode(ending)) for ending in endings]

    def expire(self, retention: float) -> bool:
        """Deletes some rounds that are past their retention. Returns whether there may be more."""
        handled: int = self._connection.run("rounds/expire", int(retention * 1e6), _EXPIRE_ENTRIES)
        return handled >= _EXPIRE_ENTRIES


def _texts(replies: list[bytes]) -> list[str]:
    return [reply.decode() for reply in replies]
