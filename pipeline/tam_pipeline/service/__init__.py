"""Every use case, once. The clients, the commands and the routes only translate to and from it.

It speaks in records and in JSON bytes, so that a caller can pass a result on without parsing it.
"""

from typing import TYPE_CHECKING, Self

from tam_pipeline.ledger import Ledger
from tam_pipeline.records import Activity, Health, HealthWarning, Totals
from tam_pipeline.service.archive import ArchiveService
from tam_pipeline.service.audit import AuditService
from tam_pipeline.service.open_rounds import OpenRoundService
from tam_pipeline.service.pools import PoolService
from tam_pipeline.service.rounds import RoundService
from tam_pipeline.service.stream import StreamService
from tam_pipeline.settings import Settings

if TYPE_CHECKING:
    from tam_pipeline.service.archiving import ArchivingService


class Service:
    """One deployment, by topic. It is safe to share between threads, and connects when first used.

    `timeout` is the seconds that one reply may take. A call rides out `retry_seconds` of an outage
    before it raises `Unavailable`.
    """

    def __init__(self, settings: Settings, *, timeout: float = 5, retry_seconds: float = 10):
        self._ledger = ledger = Ledger(settings, timeout=timeout, retry_seconds=retry_seconds)
        self.limits = settings.limits
        self._archive = ArchiveService(ledger, settings.archive_url)
        self.rounds = RoundService(ledger, self._archive)
        self.open_rounds = OpenRoundService(ledger, self.rounds)
        self.pools = PoolService(ledger)
        self.stream = StreamService(ledger)
        self.audit = AuditService(self.rounds, self.limits)

    def archiving(self) -> "ArchivingService":
        """Returns the archiver's steps. Raises `InvalidInput` without `TAM_ARCHIVE_URL`."""
        from tam_pipeline.service.archiving import ArchivingService

        return ArchivingService(self._ledger, self._archive.open())

    def health(self) -> Health:
        return self._ledger.monitor.health()

    def report(self, warning: HealthWarning, seconds: int) -> None:
        """Have `health` show, for so long, a warning that only this process could notice."""
        self._ledger.monitor.report(warning, seconds)

    def activity(self) -> list[Activity]:
        return self._ledger.monitor.activity()

    def totals(self) -> Totals:
        return self._ledger.monitor.totals()

    def close(self) -> None:
        self._ledger.close()
        self._archive.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
