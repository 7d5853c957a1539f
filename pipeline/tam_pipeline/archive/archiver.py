"""`tam archive`: copies the streams into the archive, and acknowledges what is committed."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

from tam_pipeline.archive.copying import ArchivingService
from tam_pipeline.archive.errors import WrongArchive
from tam_pipeline.errors import Unavailable
from tam_pipeline.health.records import HealthWarning
from tam_pipeline.streams.records import (
    ARCHIVE_GROUP,
    ARCHIVED_STREAMS,
    TAKEOVER_SECONDS,
    StoredEntry,
)
from tam_pipeline.streams.service import Consumer, StreamService
from tam_pipeline.throttle import Throttle
from tam_pipeline.timing import scaled

log = logging.getLogger("tam_pipeline")

_BATCH_ENTRIES = 500
_IDLE_SECONDS = scaled(0.2)
_OUTAGE_SECONDS = scaled(1.0)  # between attempts
_REFUSED_SECONDS = 60  # between attempts at one entry
_EXPIRY_SECONDS = scaled(1.0)
_WARNING_SECONDS = 5  # that `tam status` shows a fault for, after the next attempt is due
_WENT_BACK_SECONDS = 86400


class Archiver:
    """One member of the archive's consumer group. It outlasts outages of Redis and the database."""

    def __init__(
        self,
        archiving: ArchivingService,
        streams: StreamService,
        report: Callable[[HealthWarning, int], None],
        *,
        retention: float | None = None,
        takeover: float = TAKEOVER_SECONDS,
    ) -> None:
        self._report_warning = report
        self._archiving = archiving
        self._retention = retention
        self._consumers = [
            streams.consumer(
                ARCHIVE_GROUP, stream=stream, takeover=takeover, results=False, reserved=True
            )
            for stream in ARCHIVED_STREAMS
        ]
        self._log = Throttle(log)
        self._expire_at = 0.0
        self._has_started = False
        self.address = self._archiving.address

    def check(self) -> None:
        """Raises `WrongArchive`. If Redis went back, it says so and erases what was purged."""
        self._archiving.check(self._went_back)

    def run(self, stop: threading.Event) -> None:
        """Raises `WrongArchive` if it was started with another database than the deployment's."""
        try:
            while not stop.is_set():
                stop.wait(self._step())
        finally:
            self._leave()

    def move(self) -> None:
        """Binds the deployment to this archive, and copies all that Redis holds by now."""
        began = datetime.now(UTC)
        self._archiving.move()
        try:
            for consumer in self._consumers:
                while entries := consumer.read_now(_BATCH_ENTRIES):
                    self._copy(consumer, entries)
                    if entries[-1].added_at > began:
                        break
        finally:
            self._leave()

    def _leave(self) -> None:
        for consumer in self._consumers:
            consumer.leave()

    def _step(self) -> float:
        """Does a bounded piece of each job. Returns the seconds until the next step."""
        try:
            self.check()  # so that it takes no entries in vain
            self._has_started = True
            is_busy = self._archiving.apply_purges()
            for consumer in self._consumers:
                if entries := consumer.read(_BATCH_ENTRIES):
                    self._copy(consumer, entries)
                    is_busy = True
            return 0 if self._expire() or is_busy else _IDLE_SECONDS
        except Unavailable as outage:
            if isinstance(outage, WrongArchive) and not self._has_started:
                self._warn(str(outage), _REFUSED_SECONDS)
                raise
            self._report(str(outage), _OUTAGE_SECONDS)
            return _OUTAGE_SECONDS

    def _copy(self, consumer: Consumer, entries: list[StoredEntry]) -> None:
        try:
            refusals = self._archiving.copy(entries)
        except Unavailable:
            consumer.leave()  # which hands the entries back
            raise
        refused = {entry.entry_id for entry, _ in refusals}
        consumer.acknowledge(entry for entry in entries if entry.entry_id not in refused)
        for entry, _ in refusals:
            consumer.postpone(entry, min(2.0 ** min(entry.failures, 10), _REFUSED_SECONDS))
        if refusals:
            entry, cause = refusals[0]
            fault = f"{entry.fields.get('id')!r} was not archived: {cause}"
            if entry.stream != "assignments":
                fault += "; no later round leaves Redis until it is archived or purged"
            self._report(fault, _REFUSED_SECONDS)

    def _expire(self) -> bool:
        if self._retention is None or time.monotonic() < self._expire_at:
            return False
        if not (more := self._archiving.expire(self._retention)):
            self._expire_at = time.monotonic() + _EXPIRY_SECONDS
        return more

    def _went_back(self, to: datetime | None) -> None:
        when = f"about {to:%Y-%m-%d %H:%M:%S} UTC" if to else "before it had this archive"
        message = (
            f"Redis went back to {when}, as after a restore from a backup. It has lost what came "
            "later, and may offer finished work again. The archive keeps its endings and purges, "
            "so trust it where the two differ"
        )
        log.warning("%s.", message)
        self._report_warning(HealthWarning("redis_went_back", message), _WENT_BACK_SECONDS)

    def _report(self, fault: str, retry_seconds: float) -> None:
        self._log.warn(f"{fault}. Still trying.")
        self._warn(fault, retry_seconds)

    def _warn(self, fault: str, retry_seconds: float) -> None:
        warning = HealthWarning("archiver_fault", f"an archiver is held up: {fault}")
        with suppress(Unavailable):  # Redis is away, which its status says by itself
            self._report_warning(warning, int(retry_seconds) + _WARNING_SECONDS)
