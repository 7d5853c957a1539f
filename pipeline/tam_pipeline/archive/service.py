"""The archive's side of each look-up. Callers ask Redis first, and come here for what it lacks."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

from tam_pipeline.archive.binding import Binding
from tam_pipeline.archive.store import Archiving
from tam_pipeline.errors import InvalidInput, NotFound, Unavailable, not_found
from tam_pipeline.ledger.values import moment
from tam_pipeline.rounds.archived import Place, place_of
from tam_pipeline.rounds.records import State, Status, StoredRound
from tam_pipeline.rounds.store.parts import RoundStore
from tam_pipeline.rounds.store.round_record import status_of
from tam_pipeline.rounds.store.stored_rounds import no_result
from tam_pipeline.validation.values.scalars import is_round_id

if TYPE_CHECKING:
    from tam_pipeline.archive.sql import Archive
    from tam_pipeline.archive.sql.queries import Queries

log = logging.getLogger("tam_pipeline")

T = TypeVar("T")


class ArchiveService:
    """Without a URL it stands for an archive that is empty, so that no caller needs to ask."""

    def __init__(self, rounds: RoundStore, archiving: Archiving, url: str | None) -> None:
        self._rounds = rounds
        self._archiving = archiving
        self.exists = bool(url)
        self._url = url
        self._archive: Archive | None = None
        self._opening = threading.Lock()

    def open(self) -> "Archive":
        """Returns the archive. SQLAlchemy is loaded here, since it doubles a command's start-up."""
        if not self._url:
            raise InvalidInput(
                "TAM_ARCHIVE_URL is not set: use sqlite:///FILE or "
                "postgresql://USER:PASSWORD@HOST:PORT/DATABASE"
            )
        with self._opening:
            if self._archive is None:
                from tam_pipeline.archive.sql import Archive

                self._archive = Archive(self._url)
            return self._archive

    def binding(self) -> Binding:
        return Binding(self._archiving, self.open())

    def status(self, round_id: str, run: str | None = None) -> Status:
        return status_of(round_id, self._find(round_id, run, lambda queries: queries.record))

    def result(self, round_id: str, run: str | None = None) -> bytes:
        record, result = self._find(round_id, run, lambda queries: queries.result)
        if result is None:
            raise no_result(round_id, record["state"], record["error"])
        return result

    def stored(self, round_id: str, run: str | None = None) -> StoredRound:
        return self._find(round_id, run, lambda queries: queries.round)

    def runs(self, round_id: str, limit: int, before: int | None) -> list[Status]:
        """Returns the newest runs of an id that were submitted before that microsecond."""
        if not self._may_have(round_id):
            return []
        records = self.open().queries.runs(
            round_id, limit, None if before is None else moment(before)
        )
        return [status_of(round_id, record) for record in records]

    def may_hold(self, state: State | None) -> bool:
        return self.exists and state not in ("open", "queued", "running")

    def merge(
        self, found: list[Status], state: State | None, prefix: str, limit: int, after: Place | None
    ) -> list[Status]:
        """Takes a page that has just been read from Redis, and adds the archive's part of it."""
        if not (self.may_hold(state) and self._is_there()):
            return found
        by_id = {status.id: status for status in found}  # one may have expired since
        last = place_of(found[-1]) if len(found) == limit else None
        for status in islice(self._only_archived(state, prefix, limit, after, last), limit):
            by_id.setdefault(status.id, status)
        return sorted(by_id.values(), key=place_of, reverse=True)[:limit]

    def purge(self, round_id: str) -> None:
        """Erases a round from Redis and from the archive. Raises `Conflict` or `NotFound`."""
        if not is_round_id(round_id):
            raise not_found(round_id)
        was_archived = False
        with suppress(Unavailable):  # it asks first, since an archiver may act on the tombstone
            was_archived = self._is_there() and bool(self.open().queries.record(round_id))
        was_in_redis, left_tombstone, purged_at = self._rounds.submissions.purge(round_id)
        try:
            if self._is_there():
                self.open().store.purge(round_id, moment(purged_at))
                if self._archiving.bound().identity:
                    self.binding().record_write()
        except Unavailable as outage:
            note = f"round {round_id!r} is hidden, and an archiver will erase it later: {outage}"
            if not (was_in_redis or was_archived):
                raise Unavailable(note) from None
            log.warning("%s", note)
        if was_in_redis or was_archived:
            return
        if left_tombstone and not self.exists:
            raise NotFound(
                f"round {round_id!r} is not in Redis. If the archive has it, an archiver will "
                "erase it: set TAM_ARCHIVE_URL to see the archive from here"
            )
        raise not_found(round_id)

    def close(self) -> None:
        if self._archive:
            self._archive.close()

    def _only_archived(
        self, state: State | None, prefix: str, size: int, after: Place | None, last: Place | None
    ) -> Iterator[Status]:
        """Yields the rounds between two places whose ids are neither in Redis nor purged."""
        while True:
            start = (moment(after[0]), after[1]) if after else None
            page = [status_of(*row) for row in self.open().queries.page(state, prefix, start, size)]
            within = [status for status in page if last is None or place_of(status) > last]
            hidden = self._archiving.hides([status.id for status in within])
            yield from (status for status, hide in zip(within, hidden, strict=True) if not hide)
            if len(within) < size:
                return
            after = place_of(page[-1])

    def _find(
        self,
        round_id: str,
        run: str | None,
        query: "Callable[[Queries], Callable[[str, str | None], T | None]]",
    ) -> T:
        text = str(round_id)  # an integer id is read as text
        if self._may_have(text, run) and (found := query(self.open().queries)(text, run)):
            return found
        raise not_found(round_id, run)

    def _may_have(self, round_id: str, run: str | None = None) -> bool:
        """A round counts as gone while its purge has yet to reach the archive."""
        # Text that is no id is kept from the database, which refuses some of it.
        is_well_formed = is_round_id(round_id) and (run is None or is_round_id(str(run)))
        may_have = self.exists and is_well_formed and not self._archiving.is_purged(round_id)
        return may_have and self._is_there()

    def _is_there(self) -> bool:
        """Raises `Unavailable` if the database is not this deployment's archive."""
        return self.exists and self.binding().archive_exists()
