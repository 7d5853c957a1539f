"""What operators are told of a deployment: its health and its totals."""

from dataclasses import dataclass
from datetime import datetime

from tam_pipeline.pools.records import PoolStatus
from tam_pipeline.rounds.records import State
from tam_pipeline.streams.records import Group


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
