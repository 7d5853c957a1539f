"""A pool's records as the scripts hold them, and as callers get them.

Times are in microseconds and quantities in millionths. Fields that only scripts read are listed in
each docstring.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, cast

import msgspec

from tam_pipeline.ledger.values import moment
from tam_pipeline.market.market import ONE
from tam_pipeline.pools.records import (
    ASSIGNMENT_STATES,
    TASK_STATES,
    Assignment,
    AssignmentState,
    PoolStatus,
    Progress,
    RequesterStatus,
    TaskState,
    TaskStatus,
    Terms,
    WaitReason,
    WorkerStatus,
)

_ENTRY_FIELDS = [field.name for field in dataclasses.fields(Assignment)]

read_terms = msgspec.json.Decoder(Terms).decode


class StoredPool(msgspec.Struct):
    """A pool. Scripts also keep:

    run                                       in the names of its keys
    workloads, every, *_within                the terms that they act on
    joins, tasks                              the latest numbers given out
    turn                                      served and share of the latest offer's requester
    changes, seen, claims                     changes that call for a round; how many of them the
                                              claim on it saw; claims in a row that were not ended
    round, last_round, next_round             the one under way; when the latest began; the pause
    woken, timer, memory                      a wake-up was sent; the next timer; Redis's free bytes
    unfinished                                a long step, and how far it has come
    """

    name: str
    created: int
    waiting: int  # items
    room_units: int  # with the next, the sum of the free workers' room
    room_millionths: int
    offers: int
    rounds: int
    failures: int
    failing: int  # in a row
    error: str | None = None


class StoredStatus(msgspec.Struct):
    """The reply of status.lua."""

    pool: StoredPool
    terms: str
    workers: int
    free_workers: int
    tasks: dict[TaskState, int]
    assignments: dict[AssignmentState, int]
    latest_rounds: list[str]
    due: bool
    oldest_wait: int | None = None

    def public(self) -> PoolStatus:
        pool = self.pool
        return PoolStatus(
            name=pool.name,
            terms=read_terms(self.terms),
            created_at=moment(pool.created),
            workers=self.workers,
            free_workers=self.free_workers,
            free_room=(pool.room_units * ONE + pool.room_millionths) / ONE,
            waiting_items=pool.waiting,
            oldest_waiting_seconds=self.oldest_wait and max(0, round(self.oldest_wait / 1e6, 3)),
            tasks={state: self.tasks[state] for state in TASK_STATES},
            assignments={state: self.assignments[state] for state in ASSIGNMENT_STATES},
            offers=pool.offers,
            rounds=pool.rounds,
            latest_rounds=self.latest_rounds,
            round_due=self.due,
            failed_rounds=pool.failures,
            failing=pool.failing > 0,
            last_error=pool.error,
        )


class StoredWorker(msgspec.Struct, gc=False):
    """A `NewWorker` who has joined. Scripts also keep `room`, and when they `changed`."""

    id: str
    number: int  # in order of joining
    effort: int
    capacity: int
    load: int
    available: bool
    profile: str

    def public(self) -> WorkerStatus:
        profile = msgspec.json.decode(self.profile)
        return WorkerStatus(
            id=self.id,
            effort=self.effort / ONE,
            capacity=self.capacity / ONE,
            load=self.load / ONE,
            available=self.available,
            attributes=profile.get("attributes", {}),
            location=profile.get("location"),
        )


class StoredTask(msgspec.Struct, gc=False):
    """A `NewTask` that was added, as tasks.lua shows it. Scripts also keep:

    number, position      its place among the pool's arrivals, and among its requester's
    started, waiting      items that have left entry 0; items with a place that is not held
    has_items, has_metadata   whether those hashes hold anything of it
    """

    id: str
    requester: str
    state: TaskState
    count: int
    overlap: int
    workload: int
    open: int  # assignments, as are the next two
    offered: int
    completed: int
    metadata: str
    added: int
    expires: int | None = None
    ended: int | None = None
    description: str | None = None
    barred: list[str] = []

    def public(self, reason: WaitReason | None = None) -> TaskStatus:
        unfilled = self.count * self.overlap - self.open - self.completed
        return TaskStatus(
            id=self.id,
            requester=self.requester or None,
            state=self.state,
            count=self.count,
            overlap=self.overlap,
            places=Progress(unfilled, self.offered, self.open - self.offered, self.completed),
            reason=reason,
            metadata=msgspec.json.decode(self.metadata),
            added_at=moment(self.added),
            expires_at=moment(self.expires) if self.expires else None,
            ended_at=moment(self.ended) if self.ended else None,
        )


class StoredRequester(msgspec.Struct, gc=False):
    """A requester. Scripts also keep:

    arrivals, queues      tasks ever added; the sizes of the queues of those that have not ended
    unserved              set while they have had no offer since a pause
    """

    name: str
    share: int
    served: int
    tasks: int
    waiting: int

    def public(self) -> RequesterStatus:
        return RequesterStatus(self.name or None, self.share, self.served, self.tasks, self.waiting)


def assignment_of(fields: Mapping[str, str]) -> Assignment:
    """Reads an entry of the stream of assignments."""
    return assignment_from([fields[name] for name in _ENTRY_FIELDS])


def assignment_from(values: Sequence[str]) -> Assignment:
    """Reads the values of such an entry, as scripts reply with them."""
    id_, pool, round_, task, item, worker, requester, value, metadata, state, offered, due = values
    decoded: dict[str, Any] = msgspec.json.decode(metadata)
    return Assignment(
        id_,
        pool,
        round_,
        task,
        int(item),
        worker,
        requester or None,
        float(value),
        decoded,
        cast(AssignmentState, state),
        moment(offered),
        moment(due) if due else None,
    )
