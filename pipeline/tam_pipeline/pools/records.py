"""What a pool tells its callers."""

from dataclasses import KW_ONLY, dataclass
from datetime import datetime
from typing import Any, Literal, get_args

PoolMechanism = Literal[
    "tam-share", "tam-tier", "tam-in", "tam-nn", "greedy-value", "greedy-density"
]

# The scripts get these tables through store/lua/lib/states.py.
AssignmentState = Literal[
    "offered", "accepted", "completed", "declined", "expired", "cancelled", "approved", "rejected"
]
ASSIGNMENT_STATES: tuple[AssignmentState, ...] = get_args(AssignmentState)
NEXT_STATES: dict[AssignmentState, tuple[AssignmentState, ...]] = {
    "offered": ("accepted", "completed", "declined", "expired", "cancelled"),
    "accepted": ("completed", "declined", "expired", "cancelled"),
    "completed": ("approved", "rejected"),
}
OPEN_STATES = tuple(state for state, after in NEXT_STATES.items() if "completed" in after)
DONE_STATES: tuple[AssignmentState, ...] = ("completed", "approved")

TaskState = Literal["waiting", "assigned", "completed", "withdrawn", "expired"]
TASK_STATES: tuple[TaskState, ...] = get_args(TaskState)

WaitReason = Literal[
    "paused", "too_few_accepted", "too_large", "unavailable", "outranked", "no_room", "next_round"
]


@dataclass(frozen=True, slots=True)
class Assignment:
    """One place of one item, offered to one worker."""

    id: str  # never repeats, in any pool
    pool: str
    round: str  # that made the offer
    task: str
    item: int  # from 1
    worker: str
    requester: str | None
    value: float
    metadata: dict[str, Any]  # the task's
    state: AssignmentState
    offered_at: datetime
    expires_at: datetime | None  # the deadline to accept or to complete, or the one that was missed
    _: KW_ONLY
    input: Any = None  # the item's, if its task has `inputs`
    answer: Any = None  # that it was completed with
    reason: str | None = None  # why it was rejected


@dataclass(frozen=True, slots=True)
class AssignmentEntry(Assignment):
    """An assignment as it stood after one change. It may be delivered more than once."""

    entry_id: str  # the same at every delivery


@dataclass(frozen=True, slots=True)
class WorkerReceipt:
    """Proof that a worker is in a pool."""

    pool: str
    worker: str
    replaced: bool  # the pool had a worker with this id


@dataclass(frozen=True, slots=True)
class TaskReceipt:
    """Proof that a task is in a pool."""

    pool: str
    task: str
    state: TaskState
    duplicate: bool  # the task was there already, and nothing changed


@dataclass(frozen=True, slots=True)
class WorkerRecord:
    """How many of a worker's assignments have come to each end."""

    completed: int = 0  # with those since reviewed
    approved: int = 0
    rejected: int = 0
    declined: int = 0
    expired: int = 0


@dataclass(frozen=True, slots=True)
class WorkerStatus:
    """A worker in a pool, and their load."""

    id: str
    effort: float
    capacity: float
    load: float  # offered and accepted together
    available: bool
    attributes: dict[str, Any]
    location: dict[str, float] | None
    blocked: bool
    quota: int | None
    taken: int  # assignments that count towards a quota
    record: WorkerRecord


@dataclass(frozen=True, slots=True)
class Progress:
    """A task's places, of which it has the sum of its items' overlaps."""

    unfilled: int
    offered: int
    accepted: int
    completed: int  # with those approved


@dataclass(frozen=True, slots=True)
class TaskStatus:
    """Where a task in a pool stands."""

    id: str
    requester: str | None
    state: TaskState
    count: int
    overlap: int
    places: Progress
    reason: WaitReason | None  # why it waits; lists leave it out
    metadata: dict[str, Any]
    added_at: datetime
    expires_at: datetime | None
    ended_at: datetime | None
    priority: int
    paused: bool
    max_per_worker: int | None
    complete_within: float | None


@dataclass(frozen=True, slots=True)
class RequesterStatus:
    """A requester's backlog, and what they have got."""

    requester: str | None  # None stands for all the tasks that name none
    share: int
    served: int  # offers so far
    tasks: int  # that have not ended
    waiting_items: int
    unfinished_places: int  # of those tasks
    completed: int  # so far
    offered_last_hour: int
    completed_last_hour: int
    bytes: int  # about how much of Redis's memory they hold
    share_fraction: float | None  # of the shares of all who compete now; None if they do not
    completed_per_hour: float  # as in `Pace`


@dataclass(frozen=True, slots=True)
class Minute:
    """What a pool, or one requester in it, got in one minute."""

    start: datetime
    offered: int
    completed: int


@dataclass(frozen=True, slots=True)
class Pace:
    """The last hour of a pool, or of one requester in it."""

    minutes: list[Minute]  # oldest first; the last is under way
    completed_per_hour: float  # at present


@dataclass(frozen=True, slots=True)
class Terms:
    """How a pool runs. Times are in seconds."""

    mechanism: PoolMechanism
    priority: Literal["fair", "first"]
    task_types: dict[str, float]
    requesters: dict[str, dict[str, int]]  # each one's "share"
    every: float
    accept_within: float | None
    complete_within: float | None
    approve_after: float | None
    paused: bool


@dataclass(frozen=True, slots=True)
class PoolStatus:
    """A pool's terms and counts."""

    name: str
    terms: Terms
    created_at: datetime
    workers: int
    free_workers: int  # who are available and have room
    free_room: float
    waiting_items: int
    oldest_waiting_seconds: float | None
    tasks: dict[TaskState, int]  # as long as they are kept
    assignments: dict[AssignmentState, int]  # the same
    offers: int  # ever made
    rounds: int  # ever started
    latest_rounds: list[str]  # newest first
    round_due: bool  # a round is running, or the pool has yet to look for one since it changed
    failed_rounds: int
    failing: bool  # its latest attempt at a round failed
    last_error: str | None
    completed: int  # assignments, ever
    unfinished_places: int  # of the tasks that have not ended
    outranked: list[str | None]  # some requesters who have only lost to harder tasks for an hour
    held_back: list[str | None]  # requesters who get no offers until Redis has more room
