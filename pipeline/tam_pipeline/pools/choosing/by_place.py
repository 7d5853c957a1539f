"""Choosing a round under tam-share: each free place is drawn among all who could use it.

This is the mechanism itself, on the whole backlog. An item that gets nobody changes nothing for any
other, so a round of the winners alone has the same result.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from tam_pipeline.market.market import ONE, Int64s
from tam_pipeline.mechanisms.tam_share.tickets import best_ticket, place_key
from tam_pipeline.pools.choosing.candidates import Accepts
from tam_pipeline.pools.choosing.queues import AUDIENCE, CAP, REQUESTER, SHARE, TASK
from tam_pipeline.pools.choosing.size import Bounds, Size
from tam_pipeline.pools.choosing.waiting import Demand, Item, Slots, Waiting

_COUNTS_AT_ONCE = 20_000
# A round says whom a cap kept from each item, and ends before those lists outweigh its offers.
_SPARE_EXCLUSIONS, _EXCLUSIONS_AN_OFFER = 1000, 20


@dataclass(slots=True, eq=False)
class _Pick:
    """An item that has been read from its queue."""

    item: Item
    workers: set[str] = field(default_factory=set)  # whom it has won
    passed_over: int | None = None  # how many of its task's capped workers came before it was full


@dataclass(slots=True)
class _Queue:
    """A queue, as far as it has been read."""

    unread: Iterator[Item]
    picks: deque[_Pick] = field(default_factory=deque)  # that want more workers

    def pick(self, at: int) -> _Pick | None:
        if at == len(self.picks) and (item := next(self.unread, None)):
            self.picks.append(_Pick(item))
        return self.picks[at] if at < len(self.picks) else None


class Draws:
    """The state of one choice."""

    def __init__(self, waiting: Waiting, seed: str, bounds: Bounds) -> None:
        self.places: dict[int, int] = {}  # that each candidate has filled
        self._waiting = waiting
        self._seed = seed
        self._max_tickets = bounds.tickets
        self._size = Size(waiting.candidates, bounds)
        self._columns = columns = waiting.queues.columns
        self._standings = columns[:AUDIENCE].copy()  # no queue's next item stands better
        self._queues: dict[int, _Queue] = {}
        self._winners: list[_Pick] = []
        self._entrants: set[tuple[str, Demand]] = set()  # each needs a ticket for each place
        self._tickets = self._exclusions = 0
        self._capped_tasks = np.unique(columns[TASK][waiting.is_open & (columns[CAP] > 0)]).tolist()
        self._taken: dict[int, dict[int, int]] = {}  # by candidate and task
        self._passed_over: dict[int, list[str]] = {}  # by task: who got other work while at its cap

    def run(self) -> list[Item]:
        """Returns the items that get a worker, in the order in which requesters serve them."""
        for worker, slots in self._waiting.by_candidate():
            self._fill(worker, slots)
            if self.is_partial:
                break
        return sorted(map(self._as_won, self._winners), key=lambda item: item.standing[2:])

    @property
    def is_partial(self) -> bool:
        offers = self._size.offers
        return (
            self._size.is_reached
            or max(self._tickets, (offers + 1) * (len(self._entrants) + 1)) > self._max_tickets
            or self._exclusions > _SPARE_EXCLUSIONS + _EXCLUSIONS_AN_OFFER * offers
        ) and offers > 0

    def _fill(self, worker: int, slots: Slots) -> None:
        candidates = self._waiting.candidates
        name, passed = candidates.ids[worker], dict[int, int]()  # items that have them, by slot
        taken = self._taken_by(worker) if self._columns[CAP][slots].any() else {}
        slots, at_cap = self._under_caps(slots, taken)
        for place in range(1, candidates.room[worker] // ONE + 1):
            slots, won = self._draw(place_key(self._seed, name, place), slots, passed)
            if won is None:
                break
            for task in at_cap:
                self._passed_over.setdefault(task, []).append(name)
            self.places[worker], at_cap = place, []
            task = self._give(won, name, passed)
            if self.is_partial:
                break
            if cap := self._columns[CAP, won]:
                taken[task] = taken.get(task, 0) + 1
                if taken[task] >= cap:
                    slots, at_cap = self._under_caps(slots, {task: taken[task]})
        for slot in passed:  # the next worker can have the items that this one passed
            if picks := self._queues[slot].picks:
                self._standings[:, slot] = picks[0].item.standing

    def _draw(
        self, place: tuple[int, int], slots: Slots, passed: dict[int, int]
    ) -> tuple[Slots, int | None]:
        """Returns the queues that may have more for this worker, and the one that wins."""
        while len(slots):
            self._tickets += len(slots)
            requesters = self._columns[REQUESTER][slots]
            best = best_ticket(place, requesters.view(np.uint64), self._columns[SHARE][slots])
            own = slots[requesters == requesters[best]]
            while len(own):
                slot = _least(own, self._standings)
                if slot not in self._queues:
                    self._queues[slot] = _Queue(self._waiting.items(slot))
                queue = self._queues[slot]
                if (pick := queue.pick(passed.get(slot, 0))) is None:
                    self._waiting.is_open[slot] = bool(queue.picks)
                    own, slots = own[own != slot], slots[slots != slot]
                elif len(own) == 1 or pick.item.standing <= tuple(self._standings[:, slot]):
                    return slots, slot
                else:
                    self._standings[:, slot] = pick.item.standing
        return slots, None

    def _give(self, slot: int, worker: str, passed: dict[int, int]) -> int:
        """Returns the task whose item gets the worker."""
        picks, at = self._queues[slot].picks, passed.setdefault(slot, 0)
        pick = picks[at]
        item, passed_over = pick.item, len(self._passed_over.get(pick.item.entry.task, ()))
        if not pick.workers:
            self._winners.append(pick)
            self._entrants.add((item.requester, item.demand))
            self._size.add_item(item)
            self._exclusions += passed_over
        self._size.add_offers(item, 1)
        pick.workers.add(worker)
        if len(pick.workers) < item.missing:
            passed[slot] += 1
        else:
            pick.passed_over = passed_over
            del picks[at]
        return item.entry.task

    def _under_caps(self, slots: Slots, taken: dict[int, int]) -> tuple[Slots, list[int]]:
        """Returns the queues whose caps allow the worker more, and the tasks of the others."""
        if not taken:
            return slots, []
        tasks, caps = self._columns[TASK][slots], self._columns[CAP][slots]
        known, counts = np.array(sorted(taken.items()), np.int64).T
        at = known.searchsorted(tasks).clip(max=len(known) - 1)
        is_reached = (caps > 0) & (known[at] == tasks) & (counts[at] >= caps)
        return slots[~is_reached], list(set(tasks[is_reached].tolist()))

    def _taken_by(self, worker: int) -> dict[int, int]:
        if worker not in self._taken:
            stop = worker + 1 + min(_COUNTS_AT_ONCE // len(self._capped_tasks), 1000)
            names = self._waiting.candidates.ids[worker:stop]
            counts = self._waiting.backlog.taken(names, self._capped_tasks)
            self._taken = dict(enumerate(counts, worker))
        return self._taken[worker]

    def _as_won(self, pick: _Pick) -> Item:
        """A round's items share no cap, so each excludes those whom the cap kept from it."""
        capped = self._passed_over.get(pick.item.entry.task, [])[: pick.passed_over]
        if not capped:
            return pick.item
        (description, barred), workload = pick.item.demand
        accepts = Accepts(description, barred.union(capped) - pick.workers)
        return pick.item._replace(demand=(accepts, workload))


def _least(slots: Slots, columns: Int64s) -> int:
    for column in columns:
        if len(slots) == 1:
            break
        values = column[slots]
        slots = slots[values == values.min()]
    return int(slots[0])
