"""The archiver's steps. Each is idempotent, and raises `Unavailable` in an outage."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any, NamedTuple

from tam_pipeline.archive.binding import Binding
from tam_pipeline.archive.sql import Archive
from tam_pipeline.archive.sql.rows import RoundRows, Row, assignment_row, round_rows
from tam_pipeline.archive.store import Archiving
from tam_pipeline.errors import Conflict, NotFound, PipelineError, Unavailable
from tam_pipeline.ledger.values import microseconds, moment
from tam_pipeline.paging import every
from tam_pipeline.pools.service import Filters, PoolService
from tam_pipeline.pools.store.records import assignment_of
from tam_pipeline.rounds.records import StoredRound
from tam_pipeline.rounds.store.parts import RoundStore
from tam_pipeline.rounds.store.round_record import status_of
from tam_pipeline.rounds.store.stored_rounds import round_of
from tam_pipeline.streams.records import StoredEntry

_TRANSACTION_BYTES = 2**23  # of rounds; it bounds the memory, and how long a purge must wait
_PAGE_ROWS = 500


class Refusal(NamedTuple):
    """An entry that could not be archived, although the database answers."""

    entry: StoredEntry
    cause: str


_Source = tuple[StoredEntry, Any]  # an entry, and what its rows are made from


class ArchivingService:
    """Brings the archive up to date with Redis. Importing it loads SQLAlchemy."""

    def __init__(
        self, rounds: RoundStore, pools: PoolService, archiving: Archiving, archive: Archive
    ) -> None:
        self._rounds = rounds
        self._pools = pools
        self._binding = Binding(archiving, archive)
        self._queries = archive.queries
        self._archiving = archiving
        self._store = archive.store
        self.address = archive.address

    def check(self, went_back: Callable[[datetime | None], None]) -> None:
        """Raises `WrongArchive` unless this is the deployment's archive, or can be its first.

        If Redis went back, it tells `went_back` to about when, and repeats the archive's purges.
        """
        if (mark := self._binding.establish().went_back_to) is not None:
            went_back(moment(mark) if mark else None)
            self._purge_redis_again()
            self._archiving.forget_going_back()

    def move(self) -> None:
        """Makes this the deployment's archive. All that the streams hold is then to be copied."""
        self._binding.move()
        self._purge_redis_again()
        for pool in every(self._pools.pools):
            with suppress(NotFound):  # it has just been deleted
                self._copy_pool(pool.name)
        self._binding.record_write()

    def copy(self, entries: Sequence[StoredEntry]) -> list[Refusal]:
        """Commits what some entries of one stream announce, except for those that it returns."""
        if entries[0].stream == "assignments":
            sources = [(entry, entry) for entry in entries]
            refusals = self._write(sources, _assignment_row, self._store.add_assignments)
        else:
            refusals = [
                refusal
                for sources in self._ended_rounds(entries)
                for refusal in self._write(sources, _round_rows, self._store.add_rounds)
            ]
        self._binding.record_write()
        return refusals

    def apply_purges(self) -> bool:
        """Applies some of the tombstones. Returns whether there were any."""
        tombstones = self._archiving.tombstones()
        for round_id, purged_at in tombstones:
            self._store.purge(round_id, moment(purged_at))
        if tombstones:
            self._binding.record_write()
        for tombstone in tombstones:
            self._archiving.remove_tombstone(*tombstone)
        return bool(tombstones)

    def expire(self, retention: float) -> bool:
        """Deletes some of what is older than that. Returns whether more may be due."""
        return self._store.expire(datetime.now(UTC) - timedelta(seconds=retention))

    def _purge_redis_again(self) -> None:
        submissions, after = self._rounds.submissions, ""
        while page := self._queries.tombstones(after, _PAGE_ROWS):
            tombstones = [(round_id, microseconds(at)) for round_id, at in page]
            for round_id in self._archiving.holds_purged(tombstones):
                with suppress(Conflict, NotFound):  # the backup may be from before its ending
                    submissions.cancel(round_id)
                with suppress(Conflict):
                    submissions.purge(round_id, tombstone=False)  # which would erase later runs
            after = page[-1][0]

    def _copy_pool(self, pool: str) -> None:
        """A task keeps its assignments until it ends, which may be long after the stream has."""
        held = self._pools.all_assignments(pool, Filters(), _PAGE_ROWS, 0)
        while some := list(islice(held, _PAGE_ROWS)):
            self._store.add_assignments([assignment_row(a, a.offered_at, 0) for a in some])

    def _ended_rounds(self, entries: Sequence[StoredEntry]) -> Iterator[list[_Source]]:
        """Yields a transaction's worth at a time. An ending that is out of date needs no row."""
        endings = [(e.fields.get("id", ""), e.fields.get("run", ""), e.entry_id) for e in entries]
        found = self._rounds.stored_rounds.fetch_endings(endings)
        batch: list[_Source] = []
        size = 0
        for entry, stored in zip(entries, found, strict=True):
            if stored:
                batch.append((entry, stored))
            if isinstance(stored, StoredRound):
                size += sum(len(v or b"") for v in (stored.input, stored.requests, stored.result))
            if size >= _TRANSACTION_BYTES:
                yield batch
                batch, size = [], 0
        if batch:
            yield batch

    def _write(
        self, sources: list[_Source], convert: Callable[[Any], Any], add: Callable[[Any], None]
    ) -> list[Refusal]:
        """Halves a batch that fails, until the fault lies with single entries."""
        try:
            add([convert(source) for _, source in sources])
        except Unavailable:
            raise
        except Exception as error:  # whatever is wrong with one entry, the others must go on
            if len(sources) == 1:
                is_ours = isinstance(error, PipelineError)
                return [Refusal(sources[0][0], str(error) if is_ours else type(error).__name__)]
            half = len(sources) // 2
            parts = sources[:half], sources[half:]
            return [refusal for part in parts for refusal in self._write(part, convert, add)]
        return []


def _round_rows(stored: StoredRound | PipelineError) -> RoundRows:
    if isinstance(stored, PipelineError):
        raise stored
    status, of_pool = status_of(stored.id, stored.record), stored.record["kind"] == "pool"
    return round_rows(stored, status, round_of(stored), of_pool=of_pool)


def _assignment_row(entry: StoredEntry) -> Row:
    milliseconds, sequence = map(int, entry.entry_id.split("-"))
    version = milliseconds << 20 | sequence  # as the stream orders them
    return assignment_row(assignment_of(entry.fields), entry.added_at, version)
