"""Choosing a round under the mechanisms that serve the items in order.

Under them, an item that gets nobody changes nothing for any other. So items are taken from the
front of the order in growing batches, and the mechanism is tried on them. Losers are dropped, and
so are the queues whose workers the trial has used up. The result is that of the whole backlog.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tam_pipeline.market.market import ONE, Int32s, Pairs
from tam_pipeline.market.seeds import rule_of
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.mechanisms import assign
from tam_pipeline.pools.choosing.order import Order
from tam_pipeline.pools.choosing.round_writer import RoundWriter
from tam_pipeline.pools.choosing.size import Bounds, Size
from tam_pipeline.pools.choosing.waiting import Demand, Item, Waiting
from tam_pipeline.pools.records import Terms

_FIRST_BATCH = 1024  # items, at most
_GROWTH = 4


@dataclass(slots=True)
class _Group:
    """The items of all requesters that could go to the same workers."""

    workers: int
    places: int  # at most so many more of them can get a worker
    trials: int  # that `places` takes into account


class Trials:
    """The state of one choice."""

    def __init__(
        self, waiting: Waiting, terms: Terms, writer: RoundWriter, seed: str, bounds: Bounds
    ) -> None:
        self._mechanism = terms.mechanism
        self._rule = rule_of(self._mechanism, seed)
        self._writer = writer
        self._seed = seed
        self._bounds = bounds
        self._candidates = candidates = waiting.candidates
        self._usable = candidates.room.copy()  # at least the room that later items can get
        self._room_left = sum(candidates.room.tolist())
        self._groups: dict[Demand, _Group] = {}
        self._trials = 0
        self.items: list[Item] = []
        self.is_partial = False
        draws = seed if terms.priority == "fair" else None
        self.order = Order(waiting, self._wanted, self._rule.key, draws)

    def run(self) -> ValidRound | None:
        """Returns the round of the items that get a worker, if there are any."""
        round_, order = None, iter(self.order)
        while self._room_left and not self.is_partial and self._take(order):
            round_, workers = self._build()
            self._learn(assign(self._mechanism, round_.market, "first", self._seed), workers)
        has_losers = round_ and len(round_.task_ids) > len(self.items)
        return self._build()[0] if has_losers else round_

    def _wanted(self, demand: Demand) -> bool:
        group = self._groups.get(demand)
        if group is None or group.trials < self._trials:
            workers = self._candidates.match(*demand)
            fitting = np.minimum(self._usable[workers] // demand[1], self._bounds.offers + 1)
            places = int(fitting.sum())
            if group is None:
                group = self._groups[demand] = _Group(len(workers), places, 0)
            group.places, group.trials = min(group.places, places), self._trials
        return group.places > 0

    def _take(self, order: Iterator[Item]) -> bool:
        """Adds about as many items as would fill the room that is left. Returns whether any."""
        least = _GROWTH**self._trials
        start, load, size = len(self.items), 0, self._size()
        self.is_partial = size.is_reached and start > 0
        while not self.is_partial and (item := next(order, None)):
            if item.missing * item.entry.offer_bytes > self._bounds.bytes:
                item = item._replace(missing=math.ceil(self._bounds.bytes / item.entry.offer_bytes))
            self.items.append(item)
            self._groups[item.demand].places -= 1
            load += self._add(size, item) * item.demand[1]
            taken = len(self.items) - start
            filled = load >= self._room_left and taken >= least
            if filled or size.is_reached or taken == _FIRST_BATCH * least:
                break
        return len(self.items) > start

    def _learn(self, pairs: Pairs, workers: Int32s) -> None:
        """Drops the items that got nobody, and notes whom no later item can get."""
        self._trials += 1
        items, candidates = self.items, self._candidates
        holders = workers[pairs.workers]
        left = candidates.room.copy()
        np.subtract.at(left, holders, np.array([item.demand[1] for item in items])[pairs.tasks])
        got = np.bincount(pairs.tasks, minlength=len(items)).tolist()
        losers = {item.demand for item, count in zip(items, got, strict=True) if not count}
        if self._rule.explanation == "greedy":
            self._usable = left
        else:
            # Earlier items move between equal workers, so a full worker may yet be had. But not if
            # all their equals are full too, nor once an item has failed to make room there.
            self._usable[~np.isin(candidates.effort, candidates.effort[left >= ONE])] = 0
            for demand in losers:
                self._usable[candidates.match(*demand)] = 0
        self._room_left = sum(left[self._usable > 0].tolist())
        if candidates.workloads and (end := self._first_past_quota(pairs.tasks, holders)):
            got[end:], self.is_partial = [0] * (len(got) - end), True
        self.items = [item for item, count in zip(items, got, strict=True) if count]

    def _first_past_quota(self, items: Int32s, holders: Int32s) -> int | None:
        """A capacity for workloads cannot express a quota, so the round ends before passing one."""
        rows, counts = self._candidates.rows, Counter[int]()
        for item, worker in sorted(zip(items.tolist(), holders.tolist(), strict=True)):
            counts[worker] += 1
            if counts[worker] > (rows[worker].quota or math.inf):
                return int(item)
        return None

    def _build(self) -> tuple[ValidRound, Int32s]:
        """Returns the round, and the candidates' numbers of its workers."""
        # A round of n places uses at most n workers, so an item never needs more than its best n.
        places = self._size().offers
        demands = dict.fromkeys(item.demand for item in self.items)
        best = {demand: self._candidates.match(*demand)[:places].copy() for demand in demands}
        workers = np.unique(np.concatenate(list(best.values())))
        room = self._candidates.room[workers]
        return self._writer.write(self.items, best.__getitem__, workers, room), workers

    def _size(self) -> Size:
        size = Size(self._candidates, self._bounds)
        for item in self.items:
            self._add(size, item)
        return size

    def _add(self, size: Size, item: Item) -> int:
        """Returns the most offers that the item can get."""
        offers = min(item.missing, self._groups[item.demand].workers)
        size.add_item(item)
        size.add_offers(item, offers)
        return offers
