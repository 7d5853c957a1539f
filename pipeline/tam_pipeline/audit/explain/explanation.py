"""What `explain` returns: the facts about one task, and the same in sentences.

Wherever these facts count tasks, each item of a batch is one.
"""

from dataclasses import dataclass, field
from typing import Literal

from tam_pipeline.audit.records import OPTIONAL
from tam_pipeline.market.catalog import MechanismName, Priority


@dataclass(frozen=True, slots=True)
class PassedOver:
    """A worker whom the task accepts and would rather have had."""

    worker: str
    effort: float
    # Too small even when idle, filled by other tasks, or at the task's `max_per_worker`.
    cause: Literal["too_small", "taken", "capped"]
    capacity: float
    room_left: float  # after the earlier tasks
    outranked_by: int  # earlier tasks here with more difficulty (or difficulty per workload)
    lost_ties_to: int  # earlier tasks here that were level, and won on priority
    taken_by: list[str] | None  # all of those, in order; None unless everything is shown
    # The tasks here of its own batch or, under tam-requester and tam-share, of its own requester.
    own_tasks: int | None = field(default=None, metadata=OPTIONAL)
    rank: int | None = field(default=None, metadata=OPTIONAL)
    lost_draws: list[int] | None = field(default=None, metadata=OPTIONAL)  # places, from 1


@dataclass(frozen=True, slots=True)
class Batch:
    """How a batch fared, and which of its items the other facts are about."""

    item: int  # from 1
    count: int
    full: int  # items that got all the workers they wanted
    partial: int
    empty: int


@dataclass(frozen=True, slots=True)
class FairTurn:
    """The turn that settles a task's ties under the priority `fair`. The lowest goes first."""

    turn: float  # (served + listed_before) / share
    served: int
    listed_before: int  # the overlaps of its requester's earlier-listed tasks
    share: int


@dataclass(frozen=True, slots=True)
class RequesterPlace:
    """The place of a task's requester, under a mechanism that serves whole requesters."""

    position: int  # from 1
    requesters: int  # in the round
    mean_difficulty: float
    outranked_by: int  # earlier requesters with a higher one; the rest won ties


@dataclass(frozen=True, slots=True)
class Draws:
    """How a task stood under a mechanism that draws each place among the requesters."""

    requester: str | None  # None for the tasks that name none, which draw as one
    share: int
    own_tasks: int  # of its requester, among which `position` and `outranked_by` count
    task_priority: int
    max_per_worker: int | None


@dataclass(frozen=True, slots=True)
class Bottleneck:
    """Tasks that together accept too few workers, so that no augmenting path makes room."""

    tasks: int  # this one included
    workers: int
    room: int  # how many tasks those workers can hold
    accept_no_others: bool  # if false, they do, but hold them already or at another effort
    task_ids: list[str] | None  # None unless everything is shown
    worker_ids: list[str] | None


@dataclass(frozen=True, slots=True)
class Got:
    """A worker whom the task was assigned."""

    worker: str
    effort: float
    value: float
    rank: int | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, slots=True)
class Explanation:
    """Why one task got what it got."""

    id: str | None  # of the round
    task: str
    mechanism: MechanismName
    branch: MechanismName | None  # that the coin chose, under tam-nn
    priority: Priority
    difficulty: float
    workload: float | None  # None if the round counts tasks
    wanted: int
    accepted: int | None  # how many workers; None if its rules ask about what is not published
    got: list[Got]
    reason: str | None  # as in the result's `unassigned`
    position: int  # in the order of service, from 1
    tasks: int  # in the round
    outranked_by: int  # earlier tasks with more difficulty (or per workload); the rest won ties
    passed_over: list[PassedOver]
    bottleneck: Bottleneck | None
    aliased: bool  # workers are named as in the notice
    sentences: list[str] = field(default_factory=list)
    batch: Batch | None = field(default=None, metadata=OPTIONAL)
    fair_turn: FairTurn | None = field(default=None, metadata=OPTIONAL)
    requester_place: RequesterPlace | None = field(default=None, metadata=OPTIONAL)
    draws: Draws | None = field(default=None, metadata=OPTIONAL)
