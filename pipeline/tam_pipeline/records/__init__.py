"""What the pipeline tells its callers: receipts, statuses, entries and health."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Generic, Literal, NamedTuple, TypeVar, get_args

from tam_pipeline.records.pools import PoolStatus

T = TypeVar("T")

State = Literal["open", "queued", "running", "done", "failed", "cancelled"]
STATES: tuple[State, ...] = get_args(State)

StreamName = Literal["results", "assignments"]
STREAMS: tuple[StreamName, ...] = get_args(StreamName)
GROUP_PATTERN = r"[A-Za-z0-9._:-]{1,128}"
ENTRY_ID_PATTERN = r"[0-9]{1,19}-[0-9]{1,19}"
Start = Literal["start", "now"]
TAKEOVER_SECONDS = 30.0
MAX_TAKEOVER_SECONDS = 86400
ARCHIVE_GROUP = "tam-archive"
ARCHIVED_STREAMS = ("results", "pool-rounds", "assignments")

SOLVE_SECONDS_BOUNDS = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300)


@dataclass(frozen=True, slots=True)
class Receipt:
    """Proof that a round is stored."""

    id: str
    run: str  # unique to this acceptance, so it distinguishes submissions that reuse an id
    state: State
    duplicate: bool  # the round was there already, and nothing changed


@dataclass(frozen=True, slots=True)
class RequestReceipt:
    """Proof that a task is in an open round."""

    id: str  # of the round
    task: str
    position: int  # in order of arrival, from 1; a withdrawal leaves a gap
    duplicate: bool
    warnings: tuple[str, ...] = ()  # fit to pass on to the requester


@dataclass(frozen=True, slots=True)
class Status:
    """Where a round stands."""

    id: str
    run: str
    state: State
    attempts: int
    error: str | None  # why it failed or was cancelled
    mechanism: str
    tasks: int
    submitted_at: datetime
    closes_at: datetime | None  # the deadline of a round that was opened with one
    started_at: datetime | None  # of the latest attempt
    ended_at: datetime | None
    celery_worker: str | None  # that made the latest attempt


class StoredRound(NamedTuple):
    """An ended round, in the bytes that Redis and the archive both hold."""

    id: str
    record: dict[str, str]
    input: bytes  # the packed round, or the roster of a round that was opened
    requests: bytes | None  # the latter's, as a JSON array
    result: bytes | None


class Page(NamedTuple, Generic[T]):
    """One page of a list."""

    items: list[T]
    next: str | None  # the cursor of the next page, if there is one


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
    reason: str
    parked_at: datetime


@dataclass(frozen=True, slots=True)
class Group:
    """How far a consumer group has come."""

    name: str
    consumers: int
    lag: int | None  # entries not yet read; None when Redis cannot tell
    pending: int  # entries read and not yet acknowledged
    oldest_unacknowledged: str | None  # the id of that entry, read or not
    oldest_unacknowledged_at: datetime | None
    stream: str = "results"
    parked: int = 0  # entries that were set aside, and can be redelivered


@dataclass(frozen=True, slots=True)
class CeleryWorker:
    """A Celery worker that is alive."""

    name: str
    processes: int


@dataclass(frozen=True, slots=True)
class HealthWarning:
    """Something that an operator should fix. `code` is stable, for programs."""

    code: str
    message: str


@dataclass(frozen=True, slots=True)
class Health:
    """What an operator looks at first."""

    redis: str  # its address, with no password
    rounds: dict[State, int]
    oldest_waiting_seconds: float | None
    rounds_per_second: float  # done, over the last minute
    celery_workers: list[CeleryWorker]
    groups: list[Group]
    groups_holding_back: list[str]  # whose unacknowledged results are past their retention
    used_memory: int | None  # bytes; None for a user who may not ask
    max_memory: int | None  # bytes; None for no limit
    warnings: list[HealthWarning]
    pools: list[PoolStatus]


@dataclass(frozen=True, slots=True)
class Activity:
    """The rounds that were done in one short interval."""

    start: datetime
    seconds: int
    done: int
    mean_wait: float | None  # seconds from being queued to the start of the last attempt


@dataclass(frozen=True, slots=True)
class Solves:
    """All that one mechanism has solved."""

    buckets: list[int]  # how many took up to each of SOLVE_SECONDS_BOUNDS, then longer; no overlap
    seconds: float
    value: float


@dataclass(frozen=True, slots=True)
class Totals:
    """Counters that only grow."""

    accepted: int
    done: int
    failed: int
    cancelled: int
    requeued: int  # attempts that were spent and followed by another
    solves: dict[str, Solves]
