"""The facts behind one task's outcome, read off a verified result."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.audit.explain.explanation import Bottleneck, PassedOver, Turn
from tam_pipeline.mechanisms import item_order
from tam_pipeline.mechanisms.order import task_keys
from tam_pipeline.mechanisms.tam_requester import difficulty_sums, mean_difficulty_keys
from tam_pipeline.rounds.catalog import Rule
from tam_pipeline.rounds.market import ONE, Market, Pairs
from tam_pipeline.rounds.valid_round import ValidRound


def is_planned(rule: Rule, market: Market) -> bool:
    """Returns whether a plan set the order. With one workload, it is just that of difficulty."""
    return rule.explanation == "planned" and not market.has_one_workload


class Facts:
    """What one task met at its turn: its place, the workers that it missed, and who had them."""

    def __init__(
        self, round_: ValidRound, pairs: Pairs, rule: Rule, seed: str | None, task: int
    ) -> None:
        self._round, self._pairs, self._task = round_, pairs, task
        market = self._market = round_.market
        self._order = item_order(rule, market, round_.priority, seed).tasks
        self._place = np.argsort(self._order)
        self._by_requester = rule.explanation == "requester"
        self._outranks = self._outranking(rule)
        self._own = (market.requesters == market.requesters[task]) & self._by_requester
        self.position = int(self._place[task]) + 1
        self.outranked_by = int(self._outranks.sum())
        self.accepted = self._accepted_by(task)
        self._missed = self._better_workers()
        self._holders = self._earlier_holders()

    def passed_over(self, names: Mapping[int, str] | None, *, everything: bool) -> list[PassedOver]:
        """Best first. `names` stand in for the workers' ids, and then hide their order too."""
        market, task_ids = self._market, self._round.task_ids
        effort, capacity = market.effort.tolist(), market.capacity.tolist()
        workload, outranks = market.workload.tolist(), self._outranks.tolist()
        name = names or self._round.worker_ids

        def describe(worker: int) -> PassedOver:
            too_small = capacity[worker] < workload[self._task]
            holders = self._holders.get(worker, [])
            to_blame = [] if too_small else holders
            outranked_by = sum(outranks[task] for task in to_blame)
            own_tasks = int(self._own[to_blame].sum())
            return PassedOver(
                worker=name[worker],
                effort=effort[worker] / ONE,
                cause="too_small" if too_small else "taken",
                capacity=capacity[worker] / ONE,
                room_left=(capacity[worker] - sum(workload[task] for task in holders)) / ONE,
                outranked_by=outranked_by,
                lost_ties_to=len(to_blame) - outranked_by - own_tasks,
                taken_by=[task_ids[task] for task in to_blame] if everything else None,
                own_tasks=own_tasks,
            )

        missed = sorted(self._missed, key=name.__getitem__) if names else self._missed
        return [describe(worker) for worker in sorted(missed, key=lambda w: -effort[w])]

    def turn(self) -> Turn | None:
        """Returns its requester's place, if whole requesters take turns."""
        if not self._by_requester:
            return None
        owners = self._market.requesters
        total, weight = (sums[owners[self._task]] for sums in difficulty_sums(self._market))
        return Turn(
            position=len(np.unique(owners[self._order[: self.position]])),
            requesters=len(np.unique(owners)),
            mean_difficulty=total / (weight * ONE),
            outranked_by=len(np.unique(owners[self._outranks])),
        )

    def bottleneck(self, *, everything: bool) -> Bottleneck | None:
        """For the mechanisms that move tasks. None if no other task stood in the way."""
        tasks, workers = self._reachable()
        if not tasks:
            return None
        in_order = sorted({*tasks, self._task}, key=self._place.tolist().__getitem__)
        return Bottleneck(
            tasks=len(in_order),
            workers=len(workers),
            room=sum(self._market.capacity[workers].tolist()) // ONE,
            accept_no_others=all(map(set(workers).issuperset, map(self._accepted_by, in_order))),
            task_ids=[self._round.task_ids[t] for t in in_order] if everything else None,
            worker_ids=[self._round.worker_ids[w] for w in workers] if everything else None,
        )

    def _outranking(self, rule: Rule) -> NDArray[np.bool_]:
        """Returns which tasks went ahead of it for another reason than priority."""
        market, task = self._market, self._task
        if is_planned(rule, market):
            columns = np.stack((market.difficulty, market.workload, market.overlap), axis=1)
            unlike = (columns != columns[task]).any(axis=1)
            return np.asarray(unlike & (self._place < self._place[task]))
        keys = mean_difficulty_keys(market) if self._by_requester else task_keys(market, rule.key)
        return np.asarray(keys > keys[task])

    def _reachable(self) -> tuple[set[int], list[int]]:
        """The earlier tasks and the workers that alternating paths reach from the missed workers.

        Those workers were full at the task's turn, and no later path can pass through them. So
        the final result shows what the mechanism met then.
        """
        effort = self._market.effort.tolist()
        held = set(zip(self._pairs.tasks.tolist(), self._pairs.workers.tolist(), strict=True))
        queue, reached = list(self._missed), set(self._missed)
        tried: set[tuple[int, int]] = set()  # a task, and the effort at which it would move
        for worker in queue:
            grade = effort[worker]
            for task in self._holders.get(worker, ()):
                if (task, grade) in tried:
                    continue
                tried.add((task, grade))
                for other in self._accepted_by(task):
                    if (
                        other not in reached
                        and effort[other] == grade
                        and (task, other) not in held
                    ):
                        reached.add(other)
                        queue.append(other)
        return {task for task, _ in tried}, sorted(reached)

    def _better_workers(self) -> list[int]:
        """Those that beat the worst it got; or, if it is short of workers, all that it lacks."""
        effort = self._market.effort
        got = self._pairs.workers[self._pairs.tasks == self._task]
        others = np.setdiff1d(np.array(self.accepted, np.int32), got)
        if len(got) == self._market.overlap[self._task]:
            others = others[effort[others] > effort[got].min()]
            if self._by_requester and not self._market.difficulty[self._task]:
                return []  # all are worth nothing to it, so it may have been given any
        return list(others.tolist())

    def _earlier_holders(self) -> Mapping[int, list[int]]:
        """For each worker, the earlier tasks that have it, in their order.

        If whole requesters take turns, its own requester's other tasks count as earlier.
        """
        places = self._place[self._pairs.tasks]
        competing = (places < self._place[self._task]) | self._own[self._pairs.tasks]
        earlier = np.argsort(places)[: np.count_nonzero(competing)]
        earlier = earlier[self._pairs.tasks[earlier] != self._task]
        rows: Iterable[tuple[int, int]] = zip(
            self._pairs.tasks[earlier].tolist(), self._pairs.workers[earlier].tolist(), strict=True
        )
        holders = defaultdict(list)
        for task, worker in rows:
            holders[worker].append(task)
        return holders

    def _accepted_by(self, task: int) -> list[int]:
        return list(self._market.accepted_by(task).tolist())
