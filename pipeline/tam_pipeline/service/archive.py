"""The archive's side of each look-up. Callers ask Redis first, and come here for what it lacks."""

import re
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from tam_pipeline.errors import InvalidInput, not_found
from tam_pipeline.ledger import Ledger
from tam_pipeline.ledger.round_record import status_of
from tam_pipeline.ledger.stored_rounds import no_result
from tam_pipeline.records import Status, StoredRound
from tam_pipeline.validation.structs import ROUND_ID_PATTERN

if TYPE_CHECKING:
    from tam_pipeline.archive import Archive
    from tam_pipeline.archive.queries import Queries

T = TypeVar("T")


class ArchiveService:
    """Without a URL it stands for an archive that is empty, so that no caller needs to ask."""

    def __init__(self, ledger: Ledger, url: str | None) -> None:
        self._archiving = ledger.archiving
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
                from tam_pipeline.archive import Archive

                self._archive = Archive(self._url)
            return self._archive

    def status(self, round_id: str) -> Status:
        return status_of(round_id, self._find(round_id, lambda queries: queries.record))

    def result(self, round_id: str) -> bytes:
        record, result = self._find(round_id, lambda queries: queries.result)
        if result is None:
            raise no_result(round_id, record["state"], record["error"])
        return result

    def stored(self, round_id: str) -> StoredRound:
        return self._find(round_id, lambda queries: queries.round)

    def close(self) -> None:
        if self._archive:
            self._archive.close()

    def _find(self, round_id: str, query: "Callable[[Queries], Callable[[str], T | None]]") -> T:
        """Raises `NotFound`, also for a round whose purge has yet to reach the archive."""
        text = str(round_id)  # an integer id is read as text
        may_exist = self._url and is_round_id(text) and not self._archiving.is_purged(text)
        if may_exist and (found := query(self.open().queries)(text)):
            return found
        raise not_found(round_id)


def is_round_id(text: str) -> bool:
    """Other text is kept from the database, which refuses some of it."""
    return bool(re.fullmatch(ROUND_ID_PATTERN, text))
