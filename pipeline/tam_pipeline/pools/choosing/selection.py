"""Choosing a pool's next round: the items that will get a worker, in the order of serving.

Under a pool's mechanisms, an item that gets nobody changes nothing for any other. So items are
taken from the front of the order in growing batches, and the mechanism is tried on them. Losers are
dropped, and so are the queues whose workers the trial has used up. The result is that of a round
with the whole backlog.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tam_pipeline.market.fields import as_column
from tam_pipeline.market.limits import UNLIMITED
from tam_pipeline.market.market import ONE, Int32s, Pairs
from tam_pipeline.market.seeds import rule_of
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.mechanisms import assign
from tam_pipeline.pools.choosing.backlog import Backlog
from tam_pipeline.pools.choosing.candidates import Candidates, FreeWorker, read_description
from tam_pipeline.pools.choosing.order import Demand, Item, Order
from tam_pipeline.pools.choosing.round_writer import RoundWriter
from tam_pipeline.pools.inputs.terms import TAKES_WORKLOADS
from tam_pipeline.pools.records import Terms
from tam_pipeline.validation.validate import check_round

# A round ends at the item that passes one of these, and the next round goes on from there.
MAX_OFFERS = 100_000
MAX_SIZE = 4_000_000  # in about the ids that its lists and accepted sets hold

_FIRST_BATCH = 1024  # items, at most
_GROWTH = 4
_MAX_FORMAT_1_PAIRS = 10**6  # its hash takes time for each one


class Chosen(NamedTuple):
    """A pool's next round."""

    round: ValidRound
    partial: bool  # it was cut short, so more could be offered


@dataclass(slots=True)
class _Group:
    """The items of all requesters that could go to the same workers."""

    workers: int
    places: int  # at most so many more of them can get a worker
    trials: int  # that `places` takes into account
    listed: bool
    size: int  # that each adds to a round, apart from a list


def choose_round(
    pool: str,
    terms: Terms,
    workers: Mapping[str, FreeWorker],
    backlog: Backlog,
    seed: str | None,
    max_offers: int = MAX_OFFERS,
) -> Chosen | None:
    """Returns None if nothing can be offered. The round must be solved with the same seed."""
    return _Selection(pool, terms, Candidates(workers), seed, max_offers).choose(backlog)


class _Selection:
    """The state of one choice."""

    def __init__(
        self, pool: str, terms: Terms, candidates: Candidates, seed: str | None, max_offers: int
    ) -> None:
        self._pool = pool
        self._terms = terms
        self._mechanism = terms.mechanism
        self._rule = rule_of(self._mechanism, seed)
        self._seed = seed
        self._max_offers = max_offers
        self._candidates = candidates
        self._usable = candidates.room.copy()  # at least the room that later items can get
        self._room_left = sum(candidates.room.tolist())
        self._groups: dict[Demand, _Group] = {}
        self._trials = 0
        self._items: list[Item] = []
        self._partial = False

    def choose(self, backlog: Backlog) -> Chosen | None:
        types = self._terms.task_types
        difficulties = as_column("difficulty", list(types.values())).tolist() if types else []
        fair = self._terms.priority == "fair"
        by_type = dict(zip(types, difficulties, strict=True))
        order = iter(Order(backlog, self._candidates, self._wanted, self._rule.key, fair, by_type))
        round_ = None
        while self._room_left and self._take(order):
            round_, workers = self._build()
            self._learn(assign(self._mechanism, round_.market, "first", self._seed), workers)
        if round_ is None:
            return None
        if len(round_.task_ids) > len(self._items):
            round_, _ = self._build()
        return Chosen(round_, self._partial)

    def _wanted(self, demand: Demand) -> bool:
        group = self._groups.get(demand)
        if group is None or group.trials < self._trials:
            workers = self._candidates.match(*demand)
            places = int(np.minimum(self._usable[workers] // demand[1], self._max_offers + 1).sum())
            if group is None:
                group = self._groups[demand] = _new_group(demand, len(workers), places)
            group.places, group.trials = min(group.places, places), self._trials
        return group.places > 0

    def _take(self, order: Iterator[Item]) -> bool:
        """Adds about as many items as would fill the room that is left. Returns whether any."""
        least = _GROWTH**self._trials
        start, load = len(self._items), 0
        size = _Size(self._groups, self._items)
        self._partial = size.reaches(self._max_offers)
        while not self._partial and (item := next(order, None)):
            self._items.append(item)
            self._groups[item.demand].places -= 1
            load += size.add(item) * item.demand[1]
            taken = len(self._items) - start
            filled = load >= self._room_left and taken >= least
            if filled or size.reaches(self._max_offers) or taken == _FIRST_BATCH * least:
                break
        return len(self._items) > start

    def _learn(self, pairs: Pairs, workers: Int32s) -> None:
        """Drops the items that got nobody, and notes whom no later item can get."""
        self._trials += 1
        items, candidates = self._items, self._candidates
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
        self._items = [item for item, count in zip(items, got, strict=True) if count]

    def _build(self) -> tuple[ValidRound, Int32s]:
        """Returns the round, and the candidates' numbers of its workers."""
        # A round of n places uses at most n workers, so an item never needs more than its best n.
        places = _Size(self._groups, self._items).offers
        demands = dict.fromkeys(item.demand for item in self._items)
        best = {demand: self._candidates.match(*demand)[:places].copy() for demand in demands}
        workers = np.unique(np.concatenate(list(best.values())))
        writer = RoundWriter(self._candidates, workers, TAKES_WORKLOADS[self._mechanism])
        accepts = {demand: writer.accepts(demand, chosen) for demand, chosen in best.items()}
        document = {
            "mechanism": self._mechanism,
            "priority": "first",
            "metadata": {"pool": self._pool},
            "tasks": [writer.task(item, accepts[item.demand]) for item in self._items],
            "workers": writer.workers(),
        }
        round_ = check_round(document, UNLIMITED)
        is_large = len(self._items) * len(workers) > _MAX_FORMAT_1_PAIRS
        return round_.in_format(2) if is_large else round_, workers


def _new_group(demand: Demand, workers: int, places: int) -> _Group:
    (description, barred), _ = demand
    listed = read_description(description).ranks is not None
    return _Group(workers, places, 0, listed, 0 if listed else len(description) // 8 + len(barred))


class _Size:
    """Bounds how large a round of some items is, once it is exported."""

    def __init__(self, groups: Mapping[Demand, _Group], items: list[Item]) -> None:
        self._groups = groups
        self._counted: set[Demand] = set()
        self._rules = self._lists = self._listed = self.offers = 0
        for item in items:
            self.add(item)

    def add(self, item: Item) -> int:
        """Returns the most offers that the item can get."""
        group = self._groups[item.demand]
        offers = min(item.entry.missing, group.workers)
        self.offers += offers
        self._rules += group.size
        if group.listed or item.demand not in self._counted:
            self._counted.add(item.demand)
            self._lists += 1
            self._listed += group.workers
        return offers

    def reaches(self, max_offers: int) -> bool:
        ids = min(self._listed, self._lists * self.offers)  # a list is cut to the round's places
        return self.offers >= max_offers or self._rules + ids >= MAX_SIZE
