"""The ledger: every feature's store, over one connection to Redis."""

from typing import Self

from tam_pipeline.archive.store import Archiving, hold_streams
from tam_pipeline.health.monitor import Monitor
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.notifier import Notifier
from tam_pipeline.ledger.upgrade import Upgrade
from tam_pipeline.pools.store import upgrade as pools_upgrade
from tam_pipeline.pools.store.changes import PoolChanges
from tam_pipeline.pools.store.offer_notifier import OfferNotifier
from tam_pipeline.pools.store.queries import PoolQueries
from tam_pipeline.pools.store.rounds import PoolRounds
from tam_pipeline.pools.store.timers import PoolTimers
from tam_pipeline.rounds.store import upgrade as rounds_upgrade
from tam_pipeline.rounds.store.packing import FORMAT
from tam_pipeline.rounds.store.parts import RoundStore
from tam_pipeline.settings import Settings
from tam_pipeline.streams.store.groups import Stream
from tam_pipeline.streams.store.upgrade import keep_parked

UPGRADE = Upgrade(
    FORMAT,
    signs_of_use=("stats", "pools", "results", "assignments"),
    stages=[
        *rounds_upgrade.STAGES,
        *pools_upgrade.STAGES,
        keep_parked,
    ],
)


class Ledger:
    """The parts of the ledger, over one pool of connections. Safe to share between threads.

    `timeout` is the seconds that one reply may take, and `retry_seconds` those of an outage that
    a call rides out before it raises `Unavailable`. Nothing connects until it is needed.
    """

    def __init__(
        self, settings: Settings, *, timeout: float = 5, retry_seconds: float = 10
    ) -> None:
        self._connection = connection = Connection(
            settings,
            timeout=timeout,
            retry_seconds=retry_seconds,
            first_writes=[hold_streams] if settings.archive_url else [],
            gate=UPGRADE,
        )
        self.address = connection.address
        self.limits = settings.limits
        self.notifier = Notifier(connection)
        self.offer_notifier = OfferNotifier(connection)
        self.rounds = RoundStore(connection, self.notifier, settings.limits)
        self.archiving = Archiving(connection)
        self.stream = Stream(connection)
        self.pool_changes = PoolChanges(connection, self.offer_notifier, settings.pool_limits)
        self.pool_queries = PoolQueries(connection)
        self.pool_rounds = PoolRounds(connection)
        self.pool_timers = PoolTimers(connection)
        self.monitor = Monitor(
            connection,
            self.stream,
            self.pool_queries,
            settings.ignored_warnings,
        )

    def ping(self) -> None:
        """Raises `Unavailable` unless Redis answers and takes writes."""
        self._connection.run("ledger/probe")

    def require_durable(self) -> None:
        """Raises `Unavailable` if Redis's settings keep it from taking new work."""
        self._connection.require_durable()

    def close(self) -> None:
        self._connection.close()
        for notifier in (self.notifier, self.offer_notifier):
            notifier.close()
            notifier.wake_all()  # or those who still wait would never hear again

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
