"""What callers are told of the streams: entries and consumer groups."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, NamedTuple, get_args

StreamName = Literal["results", "assignments"]
STREAMS: tuple[StreamName, ...] = get_args(StreamName)
GROUP_PATTERN = r"[A-Za-z0-9._:-]{1,128}"
ENTRY_ID_PATTERN = r"[0-9]{1,19}-[0-9]{1,19}"
Start = Literal["start", "now"]
TAKEOVER_SECONDS = 30.0
MAX_TAKEOVER_SECONDS = 86400
ARCHIVE_GROUP = "tam-archive"
ARCHIVED_STREAMS = ("results", "pool-rounds", "assignments")


class StoredEntry(NamedTuple):
    """One entry of a stream, as Redis holds it."""

    entry_id: str  # the same at every delivery
    stream: str
    fields: dict[str, str]
    result: bytes | None  # of a round that is done
    failures: int  # times that it was postponed
    failing_seconds: float  # since the first of those

    @property
    def added_at(self) -> datetime:
        """Returns when it was added to its stream, which its id tells."""
        return datetime.fromtimestamp(int(self.entry_id.partition("-")[0]) / 1000, UTC)


@dataclass(frozen=True, slots=True)
class ParkedEntry:
    """An entry that a consumer set aside."""

    entry_id: str
    stream: str
    id: str  # of its round or assignment
    state: str
    reason: str  # for which it was parked, never a rejected assignment's own
    parked_at: datetime
    pool: str | None = None  # of an assignment
    run: str | None = None  # of a round, whose id may since have been used again


@dataclass(frozen=True, slots=True)
class Group:
    """How far a consumer group has come."""

    name: str
    consumers: int  # that have been heard from lately
    lag: int | None  # entries not yet read; None when Redis cannot tell
    pending: int  # entries read and not yet acknowledged
    oldest_unacknowledged: str | None  # the id of that entry, read or not
    oldest_unacknowledged_at: datetime | None
    stream: str = "results"
    parked: int = 0  # entries that were set aside, until they are redelivered or discarded
    failing: int = 0  # entries whose delivery failed, and will be tried again
    last_error: str | None = None  # of those, or else why the latest entry was parked
    paused_until: datetime | None = None  # since its receiver is overloaded
    stopped: bool = False  # by its receiver, until a redelivery
