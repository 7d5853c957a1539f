"""The items and workers that a search for an augmenting path reaches. It reads each set once."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tam_pipeline.audit.levels import Level, levels
from tam_pipeline.market.market import Int32s, Market


class Holder(NamedTuple):
    """An item that has a worker, and the rank at which it does."""

    task: int
    item: int  # in the whole round
    rank: int


def reachable(
    market: Market,
    missed: Sequence[int],
    holders: Mapping[int, Sequence[Holder]],
    held: Container[tuple[int, int]],
) -> tuple[dict[int, int], list[int]]:
    """Returns the items reached from the missed workers, each with its task, and the workers.

    Those workers were full at the explained item's turn, and no later path can pass through them.
    So the final result, whose items and workers are in `held`, shows what the mechanism met then.
    """
    effort, sets = market.effort.tolist(), market.sets_of(np.arange(len(market.overlap))).tolist()
    queue, reached, tasks = list(missed), set(missed), {}
    unreached: dict[int, dict[Level, list[int]]] = {}  # by set
    tried: set[tuple[int, Level]] = set()
    for worker in queue:
        for task, item, rank in holders.get(worker, ()):
            tasks[item], level = task, (rank, -effort[worker])
            mover = item if market.overlap[task] > 1 else ~task  # else its batch's items move alike
            if (mover, level) in tried:
                continue
            tried.add((mover, level))
            if sets[task] not in unreached:
                unreached[sets[task]] = _by_level(market, task)
            barred = []
            for other in unreached[sets[task]][level]:
                if other in reached:
                    continue
                if (item, other) in held or not market.accepts(task, other):
                    barred.append(other)
                else:
                    reached.add(other)
                    queue.append(other)
            unreached[sets[task]][level] = barred
    return tasks, sorted(reached)


def accept_no_others(market: Market, tasks: Iterable[int], workers: Sequence[int]) -> bool:
    """Returns whether these tasks accept only these workers."""
    outside = np.ones(len(market.effort), np.bool_)
    outside[list(workers)] = False
    sets = market.sets_of(np.arange(len(market.overlap))).tolist()
    others: dict[int, int] = {}  # by set: how many of its members are outside

    def count_outside(workers: Int32s) -> int:
        return int(np.count_nonzero(outside[workers]))

    for task in tasks:
        if sets[task] not in others:
            others[sets[task]] = count_outside(market.members(task))
        if others[sets[task]] > count_outside(market.excluded_by(task)):
            return False
    return True


def _by_level(market: Market, task: int) -> dict[Level, list[int]]:
    members, found = market.members(task), defaultdict(list)
    for level, worker in zip(levels(market, task, members), members.tolist(), strict=True):
        found[level].append(worker)
    return found
