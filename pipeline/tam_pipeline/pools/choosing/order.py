"""The order in which a pool's waiting items are served, read from the front of its queues.

It is the order of one round that lists, by arrival, every item that some worker with room could
take: by falling key, then by turn, then by arrival. Within a batch, started items come first,
queue by queue. An item that is passed over because it could only lose still uses its turn, so that
what a round leaves out changes nothing.
"""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from heapq import heapify, heappop, heappush
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from tam_pipeline.market.catalog import Key
from tam_pipeline.pools.choosing.backlog import ARRIVAL, PAGE_ROWS, Backlog, QueueEntry, QueueHead
from tam_pipeline.pools.choosing.candidates import Accepts, Candidates

Demand = tuple[Accepts, int]  # whom items may go to, and their workload

_FIRST_ENTRIES = 2
_MAX_ENTRIES = 512
_FIRST_QUEUES = 8
_MAX_QUEUES = 512
_TURN_BITS = 40  # two turns differ by 1e-12 at least, since shares stop at 1e6


class Item(NamedTuple):
    """A waiting item."""

    entry: QueueEntry
    number: int
    requester: str
    difficulty: int
    demand: Demand


@dataclass(slots=True, eq=False)
class _Queue:
    """A queue, as far as it has been read."""

    head: QueueHead
    demand: Demand
    entries: deque[QueueEntry]
    read: int
    more: bool
    items_taken: int = 0  # of the first entry
    places_taken: int = 0  # of all entries
    seen: set[tuple[int, int]] = field(default_factory=set)  # an arrival shifts the entries


@dataclass(frozen=True)
class Order:
    """Yields the items in order, and passes over a queue once `wanted` is false of it."""

    backlog: Backlog
    candidates: Candidates
    wanted: Callable[[Demand], bool]
    key: Key
    fair: bool
    difficulties: Mapping[str, int]  # by type
    _servable: dict[Demand, bool] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Item]:
        heads: dict[str, list[QueueHead]] = {}
        for head in self.backlog.heads(self.candidates):
            heads.setdefault(head.requester, []).append(head)
        turns = self.fair and len(heads) > 1
        served = self.backlog.served(list(heads)) if turns else [(0, 1)] * len(heads)
        requesters = [
            _Requester(self, own, *counts)
            for own, counts in zip(heads.values(), served, strict=True)
        ]
        # A place in the heap is a lower bound until it comes to the top. Only then is the
        # requester's next item read, and only on a tie is its turn worked out.
        heap = [(*each.bound(), at) for at, each in enumerate(requesters)]
        heapify(heap)
        while heap:
            rank, turn, _, at = heappop(heap)
            requester = requesters[at]
            if (item := requester.peek()) is None:
                continue
            own_rank = self.rank(item.difficulty, item.demand[1])
            if own_rank != rank:
                turn = requester.turn(0)
            elif turns and heap and heap[0][0] == rank:
                turn = requester.turn(requester.places_before())
            place = (own_rank, turn, item.entry.task, at)
            if own_rank == rank and (not heap or place < heap[0]):
                requester.advance()
                yield item
            heappush(heap, place)

    def rank(self, difficulty: int, workload: int) -> float:
        return -(difficulty / workload if self.key == "density" else difficulty)

    def difficulty(self, head: QueueHead, own: int) -> int:
        return self.difficulties.get(head.type, 0) if head.type else own

    def servable(self, heads: Sequence[QueueHead]) -> list[tuple[QueueHead, Demand]]:
        """Returns the queues whose items some worker with room could take."""
        described = self.backlog.describe([head.name for head in heads])
        found = []
        for head in heads:
            if accepts := described.get(head.name):
                demand = (accepts, head.workload)
                if demand not in self._servable:
                    self._servable[demand] = len(self.candidates.match(*demand)) > 0
                if self._servable[demand]:
                    found.append((head, demand))
        return found


class _Requester:
    """Merges one requester's queues."""

    def __init__(self, order: Order, heads: list[QueueHead], served: int, share: int) -> None:
        self._order = order
        self._heads = heads
        self._served, self._share = served, share
        self._unopened = sorted(
            ((self._place(head, head.difficulty, head.task), head) for head in heads),
            key=lambda pair: pair[0],
            reverse=True,
        )
        self._block = _FIRST_QUEUES
        self._open: list[tuple[tuple[float, int, float], str, _Queue]] = []
        self._arrivals = _Arrivals(order, heads)

    def bound(self) -> tuple[float, int, int]:
        (rank, task, _), _ = self._unopened[-1]
        return rank, self.turn(0), task

    def turn(self, places_before: int) -> int:
        return ((self._served + places_before) << _TURN_BITS) // self._share

    def peek(self) -> Item | None:
        while self._unopened or self._open:
            if self._unopened and (not self._open or self._unopened[-1][0] < self._open[0][0]):
                self._open_queues()
                continue
            queue = self._open[0][2]
            if not self._order.wanted(queue.demand):
                heappop(self._open)
            elif queue.items_taken == queue.entries[0].items:
                self._next_entry(heappop(self._open)[2])
            else:
                entry, head = queue.entries[0], queue.head
                difficulty = self._order.difficulty(head, entry.difficulty)
                number = entry.first_item + queue.items_taken
                return Item(entry, number, head.requester, difficulty, queue.demand)
        return None

    def advance(self) -> None:
        queue = self._open[0][2]
        queue.places_taken += queue.entries[0].missing
        queue.items_taken += 1

    def places_before(self) -> int:
        """Returns the places of the servable items that are listed before the next item."""
        (_, task, within_batch), _, queue = self._open[0]
        entry = queue.entries[0]
        places, sums = self._started
        started = sums[bisect_left(places, (task, within_batch))]
        own = queue.places_taken if queue.head.started_places else queue.items_taken * entry.missing
        return self._arrivals.before(entry.position) + started + own

    @cached_property
    def _started(self) -> tuple[list[tuple[int, float]], list[int]]:
        """Where the queues of batches' started items stand, and the running sum of their places."""
        heads = [head for head in self._heads if head.started_places]
        servable = sorted(
            (head.task, head.item, head.started_places) for head, _ in self._order.servable(heads)
        )
        sums = accumulate((places for _, _, places in servable), initial=0)
        return [(task, item) for task, item, _ in servable], list(sums)

    def _place(self, head: QueueHead, difficulty: int, task: int) -> tuple[float, int, float]:
        rank = self._order.rank(self._order.difficulty(head, difficulty), head.workload)
        return rank, task, head.item if head.started_places else math.inf

    def _open_queues(self) -> None:
        heads = [head for _, head in self._unopened[-self._block :]]
        del self._unopened[-self._block :]
        self._block = min(4 * self._block, _MAX_QUEUES)
        wanted = [pair for pair in self._order.servable(heads) if self._order.wanted(pair[1])]
        fronts = self._order.backlog.entries([head.name for head, _ in wanted], 0, _FIRST_ENTRIES)
        for (head, demand), (front, more) in zip(wanted, fronts, strict=True):
            self._push(_Queue(head, demand, deque(front), len(front), more))

    def _next_entry(self, queue: _Queue) -> None:
        queue.items_taken = 0
        done = queue.entries.popleft()
        queue.seen.add((done.task, done.first_item))
        while not queue.entries and queue.more:
            name, limit = queue.head.name, min(3 * queue.read, _MAX_ENTRIES)
            ((found, queue.more),) = self._order.backlog.entries([name], queue.read, limit)
            queue.read += len(found)
            queue.entries += (new for new in found if (new.task, new.first_item) not in queue.seen)
        self._push(queue)

    def _push(self, queue: _Queue) -> None:
        if queue.entries:
            place = self._place(queue.head, queue.entries[0].difficulty, queue.entries[0].task)
            heappush(self._open, (place, queue.head.name, queue))


class _Arrivals:
    """Sums the places of one requester's servable tasks, in order of arrival."""

    def __init__(self, order: Order, heads: list[QueueHead]) -> None:
        self._order = order
        self._heads = heads
        self._pages_read = 0
        self._positions = np.empty(0, np.int64)
        self._sums = np.zeros(1)

    def before(self, position: int) -> int:
        if (page := position // PAGE_ROWS) >= self._pages_read:
            self._read(page)
        return int(self._sums[self._positions.searchsorted(position)])

    @cached_property
    def _by_prefix(self) -> dict[int, QueueHead]:
        return {int(head.name[:16], 16): head for head in self._heads}

    def _read(self, last: int) -> None:
        pages = self._order.backlog.arrivals(self._heads[0].requester, self._pages_read, last)
        self._pages_read = last + 1
        size = PAGE_ROWS * ARRIVAL.itemsize
        rows = np.frombuffer(b"".join(text.ljust(size, b"\0") for _, text in pages), ARRIVAL)
        queues = rows["queue"].astype(np.uint64)
        heads = map(self._by_prefix.get, np.unique(queues).tolist())
        servable = self._order.servable([head for head in heads if head])
        prefixes = np.array([int(head.name[:16], 16) for head, _ in servable], np.uint64)
        (counted,) = np.isin(queues, prefixes).nonzero()
        numbers = np.array([number for number, _ in pages], np.int64)
        positions = numbers[counted // PAGE_ROWS] * PAGE_ROWS + counted % PAGE_ROWS
        self._positions = np.concatenate((self._positions, positions))
        self._sums = np.concatenate((self._sums, self._sums[-1] + rows["places"][counted].cumsum()))
