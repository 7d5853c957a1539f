"""The facts behind one item's outcome, read off a verified result.

A task that is no batch is one item. Items are numbered through the whole round.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.audit.explain.alternating_paths import Holder, accept_no_others, reachable
from tam_pipeline.audit.explain.explanation import (
    Bottleneck,
    Draws,
    FairTurn,
    Got,
    PassedOver,
    RequesterPlace,
)
from tam_pipeline.audit.levels import levels
from tam_pipeline.market.catalog import Rule
from tam_pipeline.market.market import ONE, Pairs
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.mechanisms import item_order
from tam_pipeline.mechanisms.order import task_keys
from tam_pipeline.mechanisms.tam_requester import difficulty_sums, mean_difficulty_keys
from tam_pipeline.results.writer import pair_values


class Missed(NamedTuple):
    """A worker whom the item would rather have had. They sort best first."""

    rank: int
    minus_effort: int
    worker: int


class Facts:
    """What one item met at its turn: its place, the workers that it missed, and who had them."""

    def __init__(
        self, round_: ValidRound, pairs: Pairs, rule: Rule, seed: str | None, item: int
    ) -> None:
        market = self._market = round_.market
        self._round, self._pairs, self._items = round_, pairs, market.items_of(pairs)
        self._item, self._task = item, market.task_and_item(item)[0]
        order = item_order(rule, market, round_.priority, seed)
        self._place = np.argsort(order.items)
        self.position = int(self._place[item]) + 1
        self._so_far = order.tasks[: self.position]
        self._by_requester = rule.explanation == "requester"
        self._outranks = self._outranking(rule)
        self.outranked_by = int(self._outranks[self._so_far].sum())
        owners = market.requesters if self._by_requester else np.arange(len(market.overlap))
        self._own = owners == owners[self._task]
        self._got = pairs.workers[self._items == item]
        self._missed = self._better_workers()
        self._holders = self._earlier_holders()

    def got(self, names: Mapping[int, str] | None) -> list[Got]:
        """Best first. `names` stand in for the workers' ids."""
        market, name = self._market, names or self._round.worker_ids
        values = pair_values(market.difficulty[[self._task]], market.effort[self._got]).tolist()
        rows = zip(levels(market, self._task, self._got), self._got.tolist(), values, strict=True)
        return [
            Got(worker, -minus_effort / ONE, value / ONE, rank or None)
            for (rank, minus_effort), worker, value in sorted(
                (level, name[worker], value) for level, worker, value in rows
            )
        ]

    def passed_over(self, names: Mapping[int, str] | None, *, everything: bool) -> list[PassedOver]:
        """Best first. `names` stand in for the workers' ids, and then hide their order too."""
        market, name = self._market, names or self._round.worker_ids
        capacity, workload = market.capacity.tolist(), market.workload.tolist()
        outranks, own = self._outranks.tolist(), self._own.tolist()
        counts_own = self._by_requester or self._round.batch_size(self._task)

        def describe(rank: int, minus_effort: int, worker: int) -> PassedOver:
            too_small = capacity[worker] < workload[self._task]
            holders = [holder.task for holder in self._holders.get(worker, ())]
            to_blame = [] if too_small else holders
            outranked_by, own_tasks = (sum(kind[t] for t in to_blame) for kind in (outranks, own))
            return PassedOver(
                worker=name[worker],
                effort=-minus_effort / ONE,
                cause="too_small" if too_small else "taken",
                capacity=capacity[worker] / ONE,
                room_left=(capacity[worker] - sum(workload[task] for task in holders)) / ONE,
                outranked_by=outranked_by,
                lost_ties_to=len(to_blame) - outranked_by - own_tasks,
                taken_by=self._task_ids(to_blame) if everything else None,
                own_tasks=own_tasks if counts_own else None,
                rank=rank or None,
            )

        return [describe(*one) for one in self._told(names)]

    def draws(self) -> Draws | None:
        """Returns how its requester stood in the draws, if there were any."""
        return None

    def requester_place(self) -> RequesterPlace | None:
        """Returns its requester's place, if whole requesters are served one after another."""
        if not self._by_requester:
            return None
        owners = self._market.requesters
        total, weight = (sums[owners[self._task]] for sums in difficulty_sums(self._market))
        return RequesterPlace(
            position=len(np.unique(owners[self._so_far])),
            requesters=len(np.unique(owners)),
            mean_difficulty=total / (weight * ONE),
            outranked_by=len(np.unique(owners[self._outranks])),
        )

    def fair_turn(self) -> FairTurn | None:
        """Returns its turn or, if whole requesters are served, its requester's lowest."""
        if self._round.priority != "fair":
            return None
        market, task = self._market, self._task
        owner, listed_before = market.requesters[task], 0
        if not self._by_requester:
            earlier = np.clip(self._item - market.first_items, 0, market.counts)
            listed_before = int((earlier * market.overlap)[market.requesters == owner].sum())
        served = 0 if market.served is None else int(market.served[owner])
        share = 1 if market.share is None else int(market.share[owner])
        return FairTurn((served + listed_before) / share, served, listed_before, share)

    def bottleneck(self, *, everything: bool) -> Bottleneck | None:
        """For the mechanisms that move tasks. None if no other task stood in the way."""
        held = set(zip(self._items.tolist(), self._pairs.workers.tolist(), strict=True))
        missed = [one.worker for one in self._missed]
        holders, workers = reachable(self._market, missed, self._holders, held)
        if not holders:
            return None
        in_order = sorted(holders, key=self._place.tolist().__getitem__)
        tasks = [*map(holders.__getitem__, in_order), self._task]
        return Bottleneck(
            tasks=len(tasks),
            workers=len(workers),
            room=sum(self._market.room_in_items[workers].tolist()),
            accept_no_others=accept_no_others(self._market, set(tasks), workers),
            task_ids=self._task_ids(tasks) if everything else None,
            worker_ids=[self._round.worker_ids[w] for w in workers] if everything else None,
        )

    def _told(self, names: Mapping[int, str] | None) -> list[Missed]:
        return sorted(self._missed, key=lambda m: (*m[:2], names[m.worker]) if names else m)

    def _task_ids(self, tasks: list[int]) -> list[str]:
        """Names a batch once, however many of its items are meant."""
        return [self._round.task_ids[task] for task in dict.fromkeys(tasks)]

    def _outranking(self, rule: Rule) -> NDArray[np.bool_]:
        """Returns, by task, whether being ahead of this one was no matter of priority."""
        market, task = self._market, self._task
        if rule.explanation == "planned":
            columns = np.stack((market.difficulty, market.workload, market.overlap), axis=1)
            return np.asarray((columns != columns[task]).any(axis=1))
        keys = mean_difficulty_keys(market) if self._by_requester else task_keys(market, rule.key)
        return np.asarray(keys > keys[task])

    def _better_workers(self) -> list[Missed]:
        """Returns those that beat the worst it got; or, if it is short, all that it lacks."""
        market, task = self._market, self._task
        others = np.setdiff1d(market.accepted_by(task), self._got)
        rows = zip(levels(market, task, others), others.tolist(), strict=True)
        if len(self._got) < market.overlap[task]:
            return [Missed(*level, worker) for level, worker in rows]
        if self._by_requester and not market.difficulty[task]:
            return []  # all are worth nothing to it, so it may have been given any
        worst = max(levels(market, task, self._got))
        return [Missed(*level, worker) for level, worker in rows if level < worst]

    def _earlier_holders(self) -> Mapping[int, list[Holder]]:
        """Returns, for each worker, the earlier items that have it, in their order.

        If whole requesters are served, its own requester's other items count as earlier.
        """
        pairs, places = self._pairs, self._place[self._items]
        competing = places < self._place[self._item]
        if self._by_requester:
            competing |= self._own[pairs.tasks] & (self._items != self._item)
        (rows,) = competing.nonzero()
        rows = rows[places[rows].argsort()]
        tasks, workers = pairs.tasks[rows], pairs.workers[rows]
        columns = workers, tasks, self._items[rows], self._market.ranks_of(tasks, workers)
        holders = defaultdict(list)
        for worker, *holder in zip(*(column.tolist() for column in columns), strict=True):
            holders[worker].append(Holder(*holder))
        return holders
