"""A pool's waiting items, as a round reads them: the heads of queues, and the rest on demand.

A queue holds items that only difficulty and arrival tell apart, hardest first. The pool changes
while it is being read. That is harmless, since each pair is checked again when it becomes an offer.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
from msgspec import Struct

from tam_pipeline.pools.choosing.candidates import Accepts, Candidates

ARRIVAL = np.dtype([("queue", ">u8"), ("places", ">f8")])  # `queue` is the start of its name
PAGE_ROWS = 256  # as in pool_queues.lua


class QueueHead(Struct, array_like=True, gc=False):
    """A queue, and where its first entry stands. Quantities are millionths."""

    name: str
    requester: str
    type: str
    workload: int
    difficulty: int  # 0 with a type
    task: int  # tasks are numbered in order of arrival
    item: int  # 0 for the items of a batch that have not been started
    started_places: int  # all that wait here, if it is a queue of one batch's started items; else 0


class QueueEntry(Struct, array_like=True, gc=False):
    """Consecutive items of one task that wait in a queue."""

    task: int
    task_id: str
    position: int  # of the task among its requester's arrivals
    difficulty: int
    count: int  # the task's
    first_item: int
    items: int
    missing: int  # places of each


Entries = tuple[list[QueueEntry], bool]  # some of a queue's, and whether more follow


class Backlog(Protocol):
    """The reads that choosing a round needs."""

    def heads(self, candidates: Candidates) -> Sequence[QueueHead]:
        """Returns every queue that a candidate could serve, and perhaps some others."""

    def describe(self, queues: Sequence[str]) -> Mapping[str, Accepts]:
        """Leaves out a queue that has emptied."""

    def entries(self, queues: Sequence[str], skip: int, limit: int) -> list[Entries]: ...

    def served(self, requesters: Sequence[str]) -> list[tuple[int, int]]:
        """Returns what each has been served, and their share."""

    def arrivals(self, requester: str, first: int, last: int) -> list[tuple[int, bytes]]:
        """Returns the pages in that range on which something waits, each with its ARRIVAL rows."""
