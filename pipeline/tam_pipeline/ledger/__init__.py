"""All state, in Redis. Nothing outside this package knows a key.

The ledger holds the truth about every round, and each change to it is one idempotent Lua script.
`scripts/lib/prelude.lua` has the map of the keys.

A Celery worker solves rounds under a lease, which has a token and an expiry. These always hold:

- A round is in one state. A running round belongs to one lease, whose token is in its record.
- Only that token can commit the round or spend its attempt, so a stale holder changes nothing.
- A lease stands until it is ended or reaped. Expiry only allows the reaping, so it can cost time
  but never a result.
- Reaping spends an attempt, which is refunded if the holder turns out to have only stalled.
- A round that leaves a lease without ending goes back to its old place in its queue.
- Each ending writes the state, the result and one stream entry in the same step.
- No receipt, result or entry reaches a user while a failover could undo it; see `connection.py`.
"""

from typing import Self

from tam_pipeline.ledger.archiving import Archiving
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.health import Monitor
from tam_pipeline.ledger.leases import Leases
from tam_pipeline.ledger.listing import Listing
from tam_pipeline.ledger.notifier import Notifier
from tam_pipeline.ledger.open_rounds import OpenRounds
from tam_pipeline.ledger.payloads import Payloads
from tam_pipeline.ledger.pools.changes import PoolChanges
from tam_pipeline.ledger.pools.queries import PoolQueries
from tam_pipeline.ledger.pools.rounds import PoolRounds
from tam_pipeline.ledger.queries import Queries
from tam_pipeline.ledger.stored_rounds import StoredRounds
from tam_pipeline.ledger.stream import Stream
from tam_pipeline.ledger.submissions import Submissions
from tam_pipeline.ledger.waiting import Waiting
from tam_pipeline.settings import Settings


class Ledger:
    """The parts of the ledger, over one pool of connections. Safe to share between threads.

    `timeout` is the seconds that one reply may take, and `retry_seconds` those of an outage that
    a call rides out before it raises `Unavailable`. Nothing connects until it is needed.
    """

    def __init__(
        self, settings: Settings, *, timeout: float = 5, retry_seconds: float = 10
    ) -> None:
        self._connection = connection = Connection(
            settings, timeout=timeout, retry_seconds=retry_seconds
        )
        self.address = connection.address
        self.limits = settings.limits
        self.submissions = Submissions(connection)
        self.open_rounds = OpenRounds(connection, settings.limits)
        self.leases = Leases(connection, Payloads(connection, self.open_rounds))
        self.queries = Queries(connection)
        self.listing = Listing(connection, self.queries)
        self.stored_rounds = StoredRounds(connection, self.open_rounds)
        self.archiving = Archiving(connection)
        self.notifier = Notifier(connection)
        self.waiting = Waiting(self.queries, self.notifier)
        self.stream = Stream(connection, settings.retention)
        self.pool_changes = PoolChanges(connection, settings.pool_limits)
        self.pool_queries = PoolQueries(connection)
        self.pool_rounds = PoolRounds(connection)
        self.monitor = Monitor(
            connection, self.queries, self.stream, self.pool_queries, settings.ignored_warnings
        )

    def ping(self) -> None:
        """Raises `Unavailable` unless Redis answers and takes writes."""
        self._connection.run("probe")

    def close(self) -> None:
        self.notifier.close()
        self._connection.close()
        self.notifier.wake_all()  # or those who still wait would never hear again

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
