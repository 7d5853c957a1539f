"""The items that wait for one round, and which of their queues each candidate could serve."""

from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.pools.choosing.backlog import Backlog, Front, QueueEntry
from tam_pipeline.pools.choosing.candidates import Accepts, Candidates
from tam_pipeline.pools.choosing.queues import AUDIENCE, WORKLOAD, Queues, Standing

Slots = NDArray[np.intp]
Demand = tuple[Accepts, int]  # whom items may go to, and their workload

_MAX_ENTRIES = 512
_REMEMBERED_SLOTS = 2**22


class Item(NamedTuple):
    """A waiting item."""

    entry: QueueEntry
    number: int
    requester: str
    standing: Standing
    demand: Demand
    missing: int  # places

    @property
    def priority(self) -> int:
        return -self.standing[0]

    @property
    def difficulty(self) -> int:
        return -self.standing[1]


class Waiting:
    """Leaves out the queues of the requesters who are `held_back`."""

    def __init__(
        self, queues: Queues, backlog: Backlog, candidates: Candidates, held_back: Collection[str]
    ) -> None:
        self.queues = queues
        self.backlog = backlog
        self.candidates = candidates
        self.is_open = queues.is_open.copy()
        for requester in held_back:
            self.is_open &= ~queues.of_requester(requester)
        self._slots = self.is_open.nonzero()[0]
        self._audiences = queues.columns[AUDIENCE][self._slots]
        remembered = _REMEMBERED_SLOTS // (len(self._slots) + 1)
        self._open_to = lru_cache(remembered)(self._slots_of_audiences)

    def by_candidate(self) -> Iterator[tuple[int, Slots]]:
        """Yields the candidates in order, each with the queues that they could serve, if any."""
        in_use = np.zeros(len(self.queues.audiences), bool)
        in_use[self._audiences] = True
        used = int.from_bytes(np.packbits(in_use, bitorder="little").tobytes(), "little")
        for worker, including in enumerate(self.queues.audiences.including(self.candidates)):
            if including & used and len(slots := self._serves(worker, including & used)):
                yield worker, slots

    def demand(self, slot: int) -> Demand:
        _, front = self.queues.fronts[slot]
        description = self.queues.audiences.descriptions[self.queues.columns[AUDIENCE, slot]]
        return Accepts(description, front.barred), front.workload

    def items(self, slot: int) -> Iterator[Item]:
        """Yields a queue's items in order, and reads no further than it is asked to."""
        (name, front), demand = self.queues.fronts[slot], self.demand(slot)
        for entry in self._entries(name, front):
            for number in self._numbers(entry) if entry.missing else ():
                standing = self.queues.standing(front, entry, number)
                yield Item(entry, number, front.requester, standing, demand, entry.missing)

    def _serves(self, worker: int, audiences: int) -> Slots:
        slots, room = self._open_to(audiences), self.candidates.room[worker]
        is_open = self.is_open
        if barred := self.queues.barred.get(self.candidates.ids[worker]):
            is_open = is_open.copy()
            is_open[np.fromiter(barred, np.intp, len(barred))] = False
        slots = slots[is_open[slots]]
        if self.candidates.workloads:
            return slots.compress(self.queues.columns[WORKLOAD][slots] <= room)
        return slots if room else slots[:0]

    def _slots_of_audiences(self, bits: int) -> Slots:
        packed = bits.to_bytes(len(self.queues.audiences) // 8 + 1, "little")
        included = np.unpackbits(np.frombuffer(packed, np.uint8), bitorder="little").view(bool)
        return self._slots.compress(included[self._audiences])

    def _entries(self, queue: str, front: Front) -> Iterator[QueueEntry]:
        found, has_more, read = front.entries, front.has_more, 0
        seen: set[tuple[int, int]] = set()  # an arrival shifts the entries
        while True:
            for entry in found:
                if (name := (entry.task, entry.is_started and entry.first_item)) not in seen:
                    seen.add(name)
                    yield entry
            if not has_more:
                return
            read += len(found)
            found, has_more = self.backlog.entries(queue, read, min(3 * read, _MAX_ENTRIES))

    def _numbers(self, entry: QueueEntry) -> Iterator[int]:
        number = entry.first_item
        for gap in self.backlog.gaps(entry.task, number) if entry.has_gaps else ():
            yield from range(number, gap)
            number = gap + 1
        yield from range(number, entry.count + 1 if entry.has_gaps else number + entry.items)
