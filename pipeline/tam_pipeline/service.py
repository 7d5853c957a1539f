"""Every use case, once. The clients, the commands and the routes only translate to and from it.

It speaks in records and in JSON bytes, so that a caller can pass a result on without parsing it.
"""

from typing import TYPE_CHECKING, Self

from tam_pipeline.archive.service import ArchiveService
from tam_pipeline.audit.service import AuditService
from tam_pipeline.health.records import Activity, Health, HealthWarning, Totals
from tam_pipeline.pools.service import PoolService
from tam_pipeline.rounds.open_round_service import OpenRoundService
from tam_pipeline.rounds.service import RoundService
from tam_pipeline.settings import Settings
from tam_pipeline.stores import Ledger
from tam_pipeline.streams.service import StreamService

if TYPE_CHECKING:
    from tam_pipeline.archive.copying import ArchivingService


class Service:
    """One deployment, by topic. It is safe to share between threads, and connects when first used.

    `timeout` is the seconds that one reply may take. A call rides out `retry_seconds` of an outage
    before it raises `Unavailable`.
    """

    def __init__(self, settings: Settings, *, timeout: float = 5, retry_seconds: float = 10):
        self._ledger = ledger = Ledger(settings, timeout=timeout, retry_seconds=retry_seconds)
        self.limits = settings.limits
        self._archive = ArchiveService(ledger.rounds, ledger.archiving, settings.archive_url)
        self.rounds = RoundService(ledger.rounds, self._archive)
        self.open_rounds = OpenRoundService(ledger.rounds.open_rounds, self.rounds, self.limits)
        self.pools = PoolService(
            ledger.pool_changes,
            ledger.pool_queries,
            ledger.notifier,
            ledger.offer_notifier,
            self.limits,
            settings.pool_limits.answer_bytes,
        )
        self.stream = StreamService(ledger.stream, ledger.notifier)
        self.audit = AuditService(self.rounds, self.limits)

    def archiving(self) -> "ArchivingService":
        """Returns the archiver's steps. Raises `InvalidInput` without `TAM_ARCHIVE_URL`."""
        from tam_pipeline.archive.copying import ArchivingService

        return ArchivingService(
            self._ledger.rounds, self.pools, self._ledger.archiving, self._archive.open()
        )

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
