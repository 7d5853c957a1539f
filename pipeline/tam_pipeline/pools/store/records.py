"""A pool's records as the scripts hold them, and as callers get them.

Times are in microseconds and quantities in millionths. Fields that only scripts read are listed in
each docstring.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import cast

import msgspec

from tam_pipeline.ledger.values import moment
from tam_pipeline.market.market import ONE
from tam_pipeline.pools.choosing.candidates import FreeWorker
from tam_pipeline.pools.choosing.reasons import Member
from tam_pipeline.pools.inputs.terms import draws_places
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
    WorkerRecord,
    WorkerStatus,
)

_ENTRY_FIELDS = [field.name for field in dataclasses.fields(Assignment)]

read_terms = msgspec.json.Decoder(Terms).decode


class StoredPool(msgspec.Struct):
    """A pool. Scripts also keep:

    run                           in the names of its keys
    takes, workloads, every, ...  the terms that they act on
    uses                          for each feature, how many live tasks have it
    joins, tasks, queues          the latest numbers given out; how many queues are open
    changes, seen, claims         changes that call for a round; how many of them the claim on it
                                  saw; claims in a row that were not ended
    last_round, next_round        when the latest began; the end of the pause after it
    reviewed                      when a round last told who was outranked
    woken, timer, memory          a wake-up was sent; the next timer; Redis's free bytes
    unfinished                    a long step, and how far it has come
    """

    name: str
    created: int
    waiting: int  # items
    room_units: int  # with the next, the sum of the free workers' room
    room_millionths: int
    places: int
    offers: int
    completed: int
    rounds: int
    failures: int
    failing: int  # in a row
    error: str | None = None
    held_back: list[str] = []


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
    outranked: list[str]
    oldest_wait: int | None = None

    def public(self) -> PoolStatus:
        pool, terms = self.pool, read_terms(self.terms)
        outranked = [] if terms.paused or draws_places(terms) else self.outranked
        return PoolStatus(
            name=pool.name,
            terms=terms,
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
            completed=pool.completed,
            unfinished_places=pool.places,
            outranked=[name or None for name in outranked],
            held_back=[name or None for name in pool.held_back],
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
    taken: int
    record: WorkerRecord
    blocked: bool = False
    quota: int | None = None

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
            blocked=self.blocked,
            quota=self.quota,
            taken=self.taken,
            record=self.record,
        )

    def as_member(self) -> Member:
        row = FreeWorker(self.number, max(0, self.capacity - self.load), self.effort, self.profile)
        within_quota = self.quota is None or self.taken < self.quota
        return Member(row, self.capacity, self.available and within_quota and not self.blocked)


class StoredTask(msgspec.Struct, gc=False):
    """A `NewTask` that was added, as its readers get it. Scripts also keep:

    started, skipped      items that have left entry 0: in turn, and out of turn
    waiting, unfinished   items with a place that is not held; the places that it adds to the sums
    in_review, is_over    completed assignments that await their approval; its retention has begun
    bytes, *_bytes        what it counts as in memory, and the parts of that
    has_items, has_answers, away    an item has a record; work was handed in; the clock at its end
    """

    id: str
    number: int  # in order of arrival
    requester: str
    state: TaskState
    type: str
    difficulty: int
    count: int
    overlap: int
    workload: int
    unfilled: int  # places
    open: int  # assignments, as are the next two
    offered: int
    completed: int
    metadata: str
    added: int
    priority: int = 0
    paused: bool = False
    max_per_worker: int | None = None
    complete_within: int | None = None
    expires: int | None = None
    ended: int | None = None
    run: str = ""  # the pool's; this and the rest come only with a single task
    description: str | None = None
    barred: list[str] = []

    def public(self, reason: WaitReason | None = None) -> TaskStatus:
        return TaskStatus(
            id=self.id,
            requester=self.requester or None,
            state=self.state,
            count=self.count,
            overlap=self.overlap,
            places=Progress(self.unfilled, self.offered, self.open - self.offered, self.completed),
            reason=reason,
            metadata=msgspec.json.decode(self.metadata),
            added_at=moment(self.added),
            expires_at=moment(self.expires) if self.expires else None,
            ended_at=moment(self.ended) if self.ended else None,
            priority=self.priority,
            paused=self.paused,
            max_per_worker=self.max_per_worker,
            complete_within=self.complete_within and self.complete_within / 1e6,
        )


class StoredRequester(msgspec.Struct, gc=False):
    """A requester, as requesters.lua shows them. Scripts also keep:

    kept                  their tasks that are not past their retention
    queues, open_queues   the sizes of their live tasks' descriptions; how many queues have items
    """

    name: str
    served: int
    completed: int
    tasks: int
    waiting: int
    unfinished: int
    bytes: int
    recent_offers: int
    recent_completed: int
    per_hour: float
    share: int = 1
    all_shares: int | None = None  # of those who have items that are not paused, if this one has

    def public(self) -> RequesterStatus:
        return RequesterStatus(
            requester=self.name or None,
            share=self.share,
            served=self.served,
            tasks=self.tasks,
            waiting_items=self.waiting,
            unfinished_places=self.unfinished,
            completed=self.completed,
            offered_last_hour=self.recent_offers,
            completed_last_hour=self.recent_completed,
            bytes=self.bytes,
            share_fraction=self.all_shares and round(self.share / self.all_shares, 6),
            completed_per_hour=round(self.per_hour, 2),
        )


def assignment_of(fields: Mapping[str, str]) -> Assignment:
    """Reads an entry of the stream of assignments. A field that it lacks is null."""
    return assignment_from([fields.get(name, "") for name in _ENTRY_FIELDS])


def assignment_from(values: Sequence[str]) -> Assignment:
    """Reads the values of such an entry, as scripts reply with them."""
    id_, pool, round_, task, item, worker, requester, value, metadata, state, *rest = values
    offered, due, input_, answer, reason = rest
    return Assignment(
        id_,
        pool,
        round_,
        task,
        int(item),
        worker,
        requester or None,
        float(value),
        msgspec.json.decode(metadata),
        cast(AssignmentState, state),
        moment(offered),
        moment(due) if due else None,
        input=msgspec.json.decode(input_) if input_ else None,
        answer=msgspec.json.decode(answer) if answer else None,
        reason=reason or None,
    )
