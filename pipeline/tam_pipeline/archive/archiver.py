"""`tam archive`: copies the streams into the archive, and acknowledges what is committed."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from tam_pipeline.archive.copying import ArchivingService
from tam_pipeline.errors import Unavailable
from tam_pipeline.health.records import HealthWarning
from tam_pipeline.streams.records import ARCHIVE_GROUP, ARCHIVED_STREAMS
from tam_pipeline.streams.service import Consumer, StreamService
from tam_pipeline.throttle import Throttle

log = logging.getLogger("tam_pipeline")

_BATCH_ENTRIES = 500
_IDLE_SECONDS = 0.2
_OUTAGE_SECONDS = 1.0  # between attempts
_REFUSED_SECONDS = 60  # between attempts at one entry
_EXPIRY_SECONDS = 1.0
_WARNING_SECONDS = 5  # that `tam status` shows a fault for, after the next attempt is due


class Archiver:
    """One member of the archive's consumer group. It outlasts outages of Redis and the database."""

    def __init__(
        self,
        archiving: ArchivingService,
        streams: StreamService,
        report: Callable[[HealthWarning, int], None],
        *,
        retention: float | None,
        takeover: float,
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
        self.address = self._archiving.address

    def run(self, stop: threading.Event) -> None:
        try:
            while not stop.is_set():
                stop.wait(self._step())
        finally:
            for consumer in self._consumers:
                consumer.leave()

    def _step(self) -> float:
        """Does a bounded piece of each job. Returns the seconds until the next step."""
        try:
            self._archiving.ping()  # so that it takes no entries while it could not write them
            busy = [self._archiving.apply_purges(), *map(self._copy, self._consumers)]
            return 0 if self._expire() or any(busy) else _IDLE_SECONDS
        except Unavailable as outage:
            self._report(str(outage), _OUTAGE_SECONDS)
            return _OUTAGE_SECONDS

    def _copy(self, consumer: Consumer) -> bool:
        if not (entries := consumer.read(_BATCH_ENTRIES)):
            return False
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
        return True

    def _expire(self) -> bool:
        if self._retention is None or time.monotonic() < self._expire_at:
            return False
        if not (more := self._archiving.expire(self._retention)):
            self._expire_at = time.monotonic() + _EXPIRY_SECONDS
        return more

    def _report(self, fault: str, retry_seconds: float) -> None:
        self._log.warn(f"{fault}. Still trying.")
        warning = HealthWarning("archiver_fault", f"the archive is falling behind: {fault}")
        with suppress(Unavailable):  # Redis is away or full, which its status says by itself
            self._report_warning(warning, int(retry_seconds) + _WARNING_SECONDS)
