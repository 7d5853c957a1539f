"""A pool's waiting items, as a round reads them: the fronts of queues, and the rest on demand.

A queue holds items that only difficulty and arrival tell apart, hardest first. The pool changes
while it is being read. That is harmless, since each pair is checked again when it becomes an offer.
"""

from collections.abc import Iterator, Sequence
from typing import Protocol

from msgspec import Struct

from tam_pipeline.pools.inputs.common import in_millionths
from tam_pipeline.pools.records import Terms


class QueueEntry(Struct, array_like=True, gc=False):
    """Items of one task that wait in a queue: one that is started, or all that are not."""

    task: int  # tasks are numbered in order of arrival
    task_id: str
    difficulty: int  # in millionths; 0 with a type
    count: int  # the task's
    first_item: int
    items: int
    is_started: bool
    has_gaps: bool  # some items after the first were started out of turn
    missing: int  # places of each
    offer_bytes: int  # that each offer may come to take in Redis


class Front(Struct, array_like=True, gc=False):
    """What all of a queue's items share, and its first entries."""

    description_key: str
    requester: str
    type: str
    workload: int
    priority: int
    cap: int  # `max_per_worker`, or 0. A queue with one has a single task.
    barred: frozenset[str]
    entries: list[QueueEntry]
    has_more: bool


class Backlog(Protocol):
    """The further reads that choosing a round may need."""

    def entries(self, queue: str, skip: int, limit: int) -> tuple[list[QueueEntry], bool]:
        """Returns some of a queue's entries, and whether more follow."""

    def gaps(self, task: int, after: int) -> Iterator[int]:
        """Yields the later items of a batch that were started out of turn, ascending."""

    def taken(self, workers: Sequence[str], tasks: Sequence[int]) -> list[dict[int, int]]:
        """Returns how many of each worker's assignments count towards each of these tasks' caps."""


def difficulty_of(type_: str, own: int, terms: Terms) -> int:
    return in_millionths("difficulty", terms.task_types.get(type_, 0)) if type_ else own
