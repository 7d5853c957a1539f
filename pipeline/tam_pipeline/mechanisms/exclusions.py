"""Gives a set of their own to many items that exclude the same long list of workers.

A kernel reads a task's exclusions again for each of its items. For a large batch that costs more
than one copy of the set without them. Tasks with the same set and exclusions count together, so
that a batch and its items written out reach the kernels in the same form.
"""

from collections import defaultdict

import numpy as np

from tam_pipeline.market.market import Int32s, Int64s, Market

_LONG = 32  # exclusions, up to which reading them again is always cheap
_COPYING_COST = 8  # of one worker in a set, in readings of one exclusion
_GROWTH = 4  # the copies hold at most this many workers for each stored entry and item,
_FREE_COPIES = 2_000_000  # and this many more


def apply_long_exclusions(market: Market) -> Market:
    """Returns a market in which every task accepts and ranks the same workers as in this one."""
    if market.excluded_starts is None or market.excluded is None or len(market.excluded) <= _LONG:
        return market
    sizes = np.diff(market.excluded_starts)
    set_of = market.sets_of(np.arange(len(sizes))).astype(np.int32)
    alike = _alike_tasks(set_of, market.excluded_starts, market.excluded)
    if not (groups := _worth_a_copy(market, alike, sizes)):
        return market
    kept = np.ones(len(sizes), np.bool_)
    for number, tasks in enumerate(groups, len(market.starts) - 1):
        set_of[tasks], kept[tasks] = number, False
    firsts = np.array([tasks[0] for tasks in groups])
    starts, workers = market.lists(firsts)
    ranks = market.ranks_of(firsts.repeat(np.diff(starts)), workers)
    return market._replace(
        starts=np.append(market.starts, len(market.accepted) + starts[1:]),
        accepted=np.append(market.accepted, workers),
        set_of=set_of,
        ranks=None if market.ranks is None else np.append(market.ranks, ranks),
        excluded_starts=np.append(0, (sizes * kept).cumsum()),
        excluded=market.excluded[kept.repeat(sizes)],
    )


def _alike_tasks(set_of: Int32s, starts: Int64s, excluded: Int32s) -> list[list[int]]:
    """Groups the tasks that have long exclusions by their set and those exclusions."""
    (tasks,) = (np.diff(starts) > _LONG).nonzero()
    columns = tasks, set_of[tasks], starts[tasks], starts[tasks + 1]
    groups = defaultdict(list)
    for task, number, begin, end in zip(*(column.tolist() for column in columns), strict=True):
        groups[number, excluded[begin:end].tobytes()].append(task)
    return list(groups.values())


def _worth_a_copy(market: Market, groups: list[list[int]], sizes: Int64s) -> list[list[int]]:
    """Returns the groups that save the most for their copy's size, as far as memory allows."""
    if not groups:
        return groups
    counts = market.counts.tolist()
    items = np.array([sum(counts[task] for task in tasks) for tasks in groups])
    firsts = np.array([tasks[0] for tasks in groups])
    copied = market.accepted_counts(firsts)
    saving = (items - 1) * sizes[firsts] / (copied + 1)
    best = (-saving).argsort(kind="stable")
    budget = _GROWTH * (len(market.accepted) + market.item_count) + _FREE_COPIES
    chosen = best[(saving[best] > _COPYING_COST) & (copied[best].cumsum() <= budget)]
    return [groups[number] for number in chosen]
