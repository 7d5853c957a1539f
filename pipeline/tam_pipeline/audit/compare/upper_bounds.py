"""Values that no assignment can pass, for rounds whose optimum is out of reach.

Values are in millionths. Where a bound takes pairs, they are those that fit, in task order.
"""

import math
import time
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.market import ONE, Market, Pairs

_PRICING_STEPS = 300
_STEP_DECAY = 0.98
_ROUNDING_MARGIN = 1e-9  # far above the error of adding doubles, so that the bound stays one


def priced_bound(market: Market, pairs: Pairs, values: Any, seconds: float) -> int:
    """Lagrangian relaxation: sell each worker's room at a price, in place of rationing it.

    At any prices, the tasks' best profits and the price of all room add up to a bound. Raising the
    price of overbooked workers, and lowering the others, brings it near the linear relaxation's.
    """
    deadline, workers = time.monotonic() + seconds, len(market.effort)
    counts = market.counts[pairs.tasks]  # at any prices, a batch's items all buy alike
    worth, loads = (
        values.astype(float) * counts,
        market.workload[pairs.tasks] * counts.astype(float),
    )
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
    counts = market.counts[pairs.tasks].tolist()
    for group in groups(pairs.tasks):
        wanted = market.overlap[pairs.tasks[group[0]]]
        best = sorted((values[at] for at in group), reverse=True)[:wanted]
        bound_by_tasks += sum(best) * counts[group[0]]
    loads = market.workload[pairs.tasks].tolist()
    for group in groups(pairs.workers):
        capacity = int(market.capacity[pairs.workers[group[0]]])
        filled_with_the_densest = max(values[at] * capacity // loads[at] for at in group)
        bound_by_workers += min(
            filled_with_the_densest, sum(values[at] * counts[at] for at in group)
        )
    return min(bound_by_tasks, bound_by_workers)


def sorted_bound(market: Market) -> int:
    """As if any task could have any worker, in part or many times. It needs no pairs.

    Then the best is to pour the tasks of the most difficulty per workload into the best workers.
    """
    tasks = np.arange(len(market.overlap))
    places = np.minimum(market.overlap, market.fitting_counts(tasks)) * market.counts
    columns = market.difficulty.tolist(), market.workload.tolist(), places.tolist()
    demands = sorted(zip(*columns, strict=True), key=lambda row: Fraction(*row[:2]), reverse=True)
    unit = int(np.gcd.reduce(market.workload))  # every load is a multiple of it
    usable = market.capacity // unit * unit
    supplies = sorted(zip(market.effort.tolist(), usable.tolist(), strict=True))
    products = effort = room = 0
    for difficulty, workload, wanted in demands:
        load, poured = workload * wanted, 0
        while load and (room or supplies):
            if not room:
                effort, room = supplies.pop()
            part = min(load, room)
            load, room, poured = load - part, room - part, poured + part * effort
        products += -(-poured * difficulty // workload)
    if int(np.gcd.reduce(market.difficulty)) * int(np.gcd.reduce(market.effort)) % ONE:
        products += market.max_assignments * ONE // 2  # each pair's value may be rounded up
    return products // ONE


def groups(owners: Any) -> list[list[int]]:
    """The positions of each owner."""
    groups: dict[int, list[int]] = {}
    for at, owner in enumerate(owners.tolist()):
        groups.setdefault(owner, []).append(at)
    return list(groups.values())
