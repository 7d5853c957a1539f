"""Local search on the order of a small round, where one badly packed worker costs much."""

import numpy as np

from tam_pipeline.market.market import Int32s, Int64s, Market
from tam_pipeline.mechanisms.jit.compiler import INTEGER, READ32, READ64, kernel, step
from tam_pipeline.mechanisms.jit.wide import Wide, plus, product
from tam_pipeline.mechanisms.order import Order

_MAX_PAIRS = 4096  # items x workers of a small round
_BUDGET = 2**21  # swaps tried x items x workers


def improve(rehearsal: Market, order: Order) -> Order:
    """Returns the order after the swaps that add value, or as it is if the round is not small."""
    pairs = len(order.tasks) * len(rehearsal.effort)
    if not 0 < pairs <= _MAX_PAIRS:
        return order
    best_first = np.argsort(-rehearsal.effort, kind="stable")
    workers = rehearsal.effort[best_first], rehearsal.capacity[best_first]
    tasks = rehearsal.difficulty, rehearsal.workload, rehearsal.overlap
    swapped = _climb(*workers, *tasks, order.tasks, _BUDGET // pairs)

    def alike_together(tasks: Int32s) -> Int64s:
        return np.lexsort((rehearsal.overlap[tasks], rehearsal.workload[tasks]))

    # Items of one size pack alike, so difficulty and priority can decide among them as before.
    swapped[alike_together(swapped)] = order.tasks[alike_together(order.tasks)]
    return Order(swapped, swapped)


@kernel(READ64, READ64, READ64, READ64, READ64, READ32, INTEGER)
def _climb(
    effort: Int64s,
    capacity: Int64s,
    difficulty: Int64s,
    workload: Int64s,
    overlap: Int64s,
    start: Int32s,
    tries: int,
) -> Int32s:
    """Sweeps over all pairs of places, the nearest first, until a sweep keeps no swap."""
    order, room = start.copy(), capacity.copy()
    best = _first_fit(effort, capacity, room, difficulty, workload, overlap, order)
    improved = True
    while improved:
        improved = False
        for gap in range(1, len(order)):
            for place in range(len(order) - gap):
                if not tries:
                    return order
                tries -= 1
                order[place], order[place + gap] = order[place + gap], order[place]
                value = _first_fit(effort, capacity, room, difficulty, workload, overlap, order)
                if value > best:
                    best, improved = value, True
                else:
                    order[place], order[place + gap] = order[place + gap], order[place]
    return order


@step
def _first_fit(
    effort: Int64s,
    capacity: Int64s,
    room: Int64s,
    difficulty: Int64s,
    workload: Int64s,
    overlap: Int64s,
    order: Int32s,
) -> Wide:
    """Returns a rehearsal's value. The workers come best first, and `room` is scratch space."""
    for worker in range(len(room)):
        room[worker] = capacity[worker]
    value = (0, 0)
    for task in order:
        wanted = overlap[task]
        for worker in range(len(room)):
            if room[worker] >= workload[task]:
                room[worker] -= workload[task]
                value = plus(value, product(difficulty[task], effort[worker]))
                wanted -= 1
                if not wanted:
                    break
    return value
