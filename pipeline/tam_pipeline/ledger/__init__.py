"""All state, in Redis. Nothing outside this package knows a key or a Redis error.

The ledger holds the truth about every round, and each change to it is one Lua script.
`scripts/_prelude.lua` has the map of the keys.
"""

from typing import Self

from tam_pipeline.ledger.endings import Endings
from tam_pipeline.ledger.health import Monitor
from tam_pipeline.ledger.intake import Intake
from tam_pipeline.ledger.leases import Leases
from tam_pipeline.ledger.link import Link
from tam_pipeline.ledger.open_rounds import OpenRounds
from tam_pipeline.ledger.reading import Reading
from tam_pipeline.ledger.stream import Stream
from tam_pipeline.ledger.waiting import Waiting
from tam_pipeline.settings import Settings


class Ledger:
    """The parts of the ledger, over one pool of connections. Safe to share between threads.

    `timeout` is the seconds that one reply may take, and `patience` the seconds of an outage that
    a call rides out before it raises `Unavailable`. Nothing connects until it is needed.
    """

    def __init__(self, settings: Settings, *, timeout: float = 5, patience: float = 10) -> None:
        self._link = link = Link(settings, timeout=timeout, patience=patience)
        self.address = link.address
        self.limits = settings.limits
        self.intake = Intake(link)
        self.open_rounds = OpenRounds(link, settings.limits)
        self.leases = Leases(link, self.open_rounds)
        self.reading = Reading(link, self.open_rounds)
        self.endings = Endings(link)
        self.waiting = Waiting(self.reading, self.endings)
        self.stream = Stream(link, self.reading)
        self.monitor = Monitor(link, self.reading, self.stream)

    def ping(self) -> None:
        """Raises `Unavailable` unless Redis answers and is fit for use."""
        self._link.call(lambda redis: redis.ping())

    def close(self) -> None:
        self.endings.close()
        self._link.close()
        self.endings.wake_all()  # or those who still wait would never hear again

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
