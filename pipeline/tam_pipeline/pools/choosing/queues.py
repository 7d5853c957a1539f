"""A process's copy of the fronts of a pool's queues, in columns that no round loops over."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.market import Int64s
from tam_pipeline.market.seeds import requester_keys
from tam_pipeline.pools.choosing.audiences import Audiences
from tam_pipeline.pools.choosing.backlog import Front, QueueEntry, difficulty_of
from tam_pipeline.pools.records import Terms

# The first four are a queue's `Standing`.
PRIORITY, DIFFICULTY, TASK, ITEM, AUDIENCE, REQUESTER, SHARE, WORKLOAD, CAP = _COLUMNS = range(9)

Standing = tuple[int, int, int, int]  # of an item among its requester's; the least goes first

_UNSTARTED = 2**40  # is added to an item's number, so that it follows the started ones


class Queues:
    """Each queue has a slot, which another takes over once the queue has emptied."""

    def __init__(self, terms: Terms) -> None:
        self.audiences = Audiences()
        self.columns: Int64s = np.zeros((len(_COLUMNS), 16), np.int64)
        self.is_open = np.zeros(16, bool)
        self.fronts: dict[int, tuple[str, Front]] = {}  # by slot, with the queue's name
        self.barred: dict[str, set[int]] = {}  # the slots whose items a worker may not have
        self._terms = terms
        self._slots: dict[str, int] = {}
        self._spare: list[int] = []
        self._bars = 0

    @property
    def size(self) -> int:
        """About how many bytes it takes."""
        return 1000 * len(self.fronts) + 150 * self._bars + self.audiences.size

    def add(self, name: str, front: Front, audience: int) -> None:
        slot = self._slots[name] = self._spare.pop() if self._spare else len(self._slots)
        if slot == len(self.is_open):
            self.columns = np.hstack((self.columns, np.zeros_like(self.columns)))
            self.is_open = np.hstack((self.is_open, np.zeros_like(self.is_open)))
        self.fronts[slot], self.is_open[slot] = (name, front), True
        self._write(slot, front, audience)
        self._bars += len(front.barred)
        for worker in front.barred:
            self.barred.setdefault(worker, set()).add(slot)

    def remove(self, name: str) -> None:
        if (slot := self._slots.pop(name, None)) is None:
            return
        _, front = self.fronts.pop(slot)
        self.is_open[slot] = False
        self._spare.append(slot)
        self._bars -= len(front.barred)
        for worker in front.barred:
            self.barred[worker].remove(slot)
            if not self.barred[worker]:
                del self.barred[worker]

    def set_terms(self, terms: Terms) -> None:
        if terms is not self._terms and terms != self._terms:
            self._terms = terms
            for slot, (_, front) in self.fronts.items():
                self._write(slot, front, self.columns[AUDIENCE, slot])

    def of_requester(self, requester: str) -> NDArray[np.bool_]:
        is_theirs: NDArray[np.bool_] = self.columns[REQUESTER] == _key_of(requester)
        return is_theirs

    def standing(self, front: Front, entry: QueueEntry, item: int) -> Standing:
        difficulty = difficulty_of(front.type, entry.difficulty, self._terms)
        return -front.priority, -difficulty, entry.task, item + _UNSTARTED * (not entry.is_started)

    def _write(self, slot: int, front: Front, audience: int) -> None:
        first, share = (
            front.entries[0],
            self._terms.requesters.get(front.requester, {}).get("share"),
        )
        standing = self.standing(front, first, first.first_item)
        requester = _key_of(front.requester)
        self.columns[:, slot] = (
            *standing,
            audience,
            requester,
            share or 1,
            front.workload,
            front.cap,
        )


@lru_cache(4096)
def _key_of(requester: str) -> int:
    return int(requester_keys([requester]).view(np.int64)[0])
