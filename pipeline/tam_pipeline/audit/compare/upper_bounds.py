"""Values that no assignment can pass, for rounds whose optimum is out of reach.

Each takes the pairs that fit, in task order, and their values in millionths.
"""

import math
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.rounds.market import Market, Pairs

_PRICING_STEPS = 300
_STEP_DECAY = 0.98
_ROUNDING_MARGIN = 1e-9  # far above the error of adding doubles, so that the bound stays one


def priced_bound(market: Market, pairs: Pairs, values: Any, seconds: float) -> int:
    """Lagrangian relaxation: sell each worker's room at a price, in place of rationing it.

    At any prices, the tasks' best profits and the price of all room add up to a bound. Raising the
    price of overbooked workers, and lowering the others, brings it near the linear relaxation's.
    """
    deadline, workers = time.monotonic() + seconds, len(market.effort)
    worth, loads = values.astype(float), market.workload[pairs.tasks].astype(float)
    asked = np.bincount(pairs.workers, loads, workers)
    room = np.minimum(market.capacity, asked)
    # Steps are in proportion to what a unit of that worker's room is worth on average.
    steps = np.bincount(pairs.workers, worth, workers) / np.maximum(asked, 1) / 4
    prices, best = np.zeros(workers), math.inf
    for _ in range(_PRICING_STEPS):
        profits = worth - prices[pairs.workers] * loads
        bought = _best_buys(market, pairs, profits)
        best = min(best, profits[bought].sum() + (prices * room).sum())
        if time.monotonic() >= deadline:
            break
        booked = np.bincount(pairs.workers[bought], loads[bought], workers)
        excess = np.minimum(booked / np.maximum(room, 1) - 1, 1)
        prices = np.maximum(prices + steps * excess, 0)
        steps *= _STEP_DECAY
    return math.ceil(best * (1 + _ROUNDING_MARGIN))


def _best_buys(market: Market, pairs: Pairs, profits: NDArray[np.float64]) -> NDArray[np.intp]:
    """Each task's most profitable pairs, up to its overlap, and none at a loss."""
    gainful = np.flatnonzero(profits > 0)
    if not len(gainful):
        return gainful
    tasks, gains = pairs.tasks[gainful], profits[gainful]
    if market.overlap.max() > 1:
        among_the_best = np.arange(len(tasks)) - tasks.searchsorted(tasks) < market.overlap[tasks]
        return gainful[np.lexsort((-gains, tasks))[among_the_best]]
    most = np.zeros(len(market.overlap))  # one each needs no sort
    np.maximum.at(most, tasks, gains)
    tops = np.flatnonzero(gains == most[tasks])
    return gainful[tops[np.diff(tasks[tops], prepend=-1) > 0]]


def easy_bound(market: Market, pairs: Pairs, values: Any) -> int:
    """In whole numbers: as if no worker ran out of room, or else no task out of overlap."""
    values, bound_by_tasks, bound_by_workers = values.tolist(), 0, 0
    for group in groups(pairs.tasks):
        wanted = market.overlap[pairs.tasks[group[0]]]
        bound_by_tasks += sum(sorted((values[at] for at in group), reverse=True)[:wanted])
    loads = market.workload[pairs.tasks].tolist()
    for group in groups(pairs.workers):
        capacity = int(market.capacity[pairs.workers[group[0]]])
        filled_with_the_densest = max(values[at] * capacity // loads[at] for at in group)
        bound_by_workers += min(filled_with_the_densest, sum(values[at] for at in group))
    return min(bound_by_tasks, bound_by_workers)


def groups(owners: Any) -> list[list[int]]:
    """The positions of each owner."""
    groups: dict[int, list[int]] = {}
    for at, owner in enumerate(owners.tolist()):
        groups.setdefault(owner, []).append(at)
    return list(groups.values())
