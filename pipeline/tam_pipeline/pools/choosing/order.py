"""The order in which a pool's waiting items are served, under the mechanisms that go item by item.

It is by falling key, and then by arrival, with a batch's started items first. Under `fair`, each
next item among equal keys is drawn among their requesters, by share: every requester has a clock
that rings after exponential waits, and the first to ring goes. The clocks are independent and start
afresh in each round, so no report of one requester moves its own items forward.
"""

import hashlib
import random
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.catalog import Key
from tam_pipeline.pools.choosing.queues import DIFFICULTY, ITEM, REQUESTER, SHARE, TASK, WORKLOAD
from tam_pipeline.pools.choosing.waiting import Demand, Item, Waiting

S = TypeVar("S")
Place = tuple[float, ...]
Line = Iterator[tuple[Place, Item]]


class Order:
    """Yields the items in order, and passes over a queue once `wanted` is false of it."""

    def __init__(
        self, waiting: Waiting, wanted: Callable[[Demand], bool], key: Key, seed: str | None
    ) -> None:
        """Without a seed, there are no draws."""
        self._waiting = waiting
        self._wanted = wanted
        self._key = key
        self._seed = seed
        is_servable = np.zeros_like(waiting.is_open)
        for _, slots in waiting.by_candidate():
            is_servable[slots] = True
        self._slots = is_servable.nonzero()[0]
        self._columns = waiting.queues.columns[:, self._slots]
        self._ranks = self._rank(self._columns[DIFFICULTY], self._columns[WORKLOAD])

    def __iter__(self) -> Iterator[Item]:
        if not len(self._slots):
            return
        columns = self._columns
        by_standing = np.lexsort((columns[ITEM], columns[TASK], self._ranks))
        line = self._drawn(by_standing, self._seed) if self._seed else self._merged(by_standing)
        yield from (item for _, item in line)

    def outranked(self, winners: list[Item]) -> list[str]:
        """Returns the requesters who could have had a worker, and lost to harder tasks."""
        best = min(self._rank(item.standing[1], item.demand[1]) for item in winners)
        requesters, fronts = self._columns[REQUESTER], self._waiting.queues.fronts
        beaten = self._slots[~np.isin(requesters, requesters[self._ranks <= best])].tolist()
        names = {fronts[slot][1].requester for slot in beaten}
        return list(names - {item.requester for item in winners})

    def _rank(self, minus_difficulty: Any, workload: Any) -> Any:
        return minus_difficulty / workload if self._key == "density" else minus_difficulty

    def _merged(self, queues: NDArray[np.intp]) -> Line:
        """Yields the items of some queues, which are in the order of their first ones."""
        columns = self._columns
        bounds = (((self._ranks[at], columns[TASK, at], columns[ITEM, at]), at) for at in queues)
        return self._merge(bounds, self._queue)

    def _queue(self, at: int) -> Line:
        slot = int(self._slots[at])
        demand, items = self._waiting.demand(slot), self._waiting.items(slot)
        while self._wanted(demand) and (item := next(items, None)):
            yield (self._rank(item.standing[1], demand[1]), *item.standing[2:]), item

    def _drawn(self, by_standing: NDArray[np.intp], seed: str) -> Line:
        queues = by_standing[self._columns[REQUESTER][by_standing].argsort(kind="stable")]
        requesters = self._columns[REQUESTER][queues]
        starts = np.flatnonzero(np.concatenate(([True], requesters[1:] != requesters[:-1])))
        stops, firsts = np.append(starts[1:], len(queues)), queues[starts]
        salt = int.from_bytes(hashlib.sha256(f"tam-ties:{seed}".encode()).digest()[:8])
        keys = _mixed(_mixed(requesters[starts].view(np.uint64) ^ np.uint64(salt)))
        ranks, shares = self._ranks[firsts], self._columns[SHARE][firsts]
        rings = -np.log1p(-(keys >> np.uint64(11)).astype(float) / 2**53) / shares

        def own_line(at: int) -> Line:
            rank, ring, clock = ranks[at], rings[at], None
            for (own_rank, *_), item in self._merged(queues[starts[at] : stops[at]]):
                if clock or own_rank != rank:
                    clock = clock or random.Random(int(keys[at]))
                    wait = clock.expovariate(shares[at])
                    rank, ring = own_rank, wait + (ring if own_rank == rank else 0)
                yield (rank, ring), item
                clock = clock or random.Random(int(keys[at]))

        bounds = (((ranks[at], rings[at]), at) for at in np.lexsort((rings, ranks)))
        return self._merge(bounds, own_line)

    def _merge(self, bounds: Iterator[tuple[Place, S]], open_: Callable[[S], Line]) -> Line:
        """Merges lines, which come in the order of their bounds, and opens none before it must."""
        heap: list[tuple[Place, int, Item, Line]] = []

        def push(line: Line) -> None:
            if found := next(line, None):
                heappush(heap, (found[0], id(line), found[1], line))

        unopened = next(bounds, None)
        while heap or unopened:
            if unopened and (not heap or unopened[0] <= heap[0][0]):
                push(open_(unopened[1]))
                unopened = next(bounds, None)
                continue
            place, _, item, line = heappop(heap)
            if self._wanted(item.demand):
                yield place, item
            push(line)


def _mixed(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The finalizer of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        numbers = (numbers ^ numbers >> np.uint64(shift)) * np.uint64(factor)
    return numbers
