"""All state, in Redis. Nothing outside this package knows a key or a Redis error.

The ledger holds the truth about every round, and each change to it is one Lua script.
`scripts/_prelude.lua` has the map of the keys.
"""

from typing import Self

from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.health import Monitor
from tam_pipeline.ledger.leases import Leases
from tam_pipeline.ledger.notifier import Notifier
from tam_pipeline.ledger.open_rounds import OpenRounds
from tam_pipeline.ledger.queries import Queries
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
        self.leases = Leases(connection, self.open_rounds)
        self.queries = Queries(connection, self.open_rounds)
        self.notifier = Notifier(connection)
        self.waiting = Waiting(self.queries, self.notifier)
        self.stream = Stream(connection, self.queries)
        self.monitor = Monitor(connection, self.queries, self.stream)

    def ping(self) -> None:
        """Raises `Unavailable` unless Redis answers and is fit for use."""
        self._connection.call(lambda redis: redis.ping())

    def close(self) -> None:
        self.notifier.close()
        self._connection.close()
        self.notifier.wake_all()  # or those who still wait would never hear again

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
