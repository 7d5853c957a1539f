"""The pass that all greedy mechanisms share: each task in turn picks its best workers with room.

The paper sorts all pairs by value. A value is the task's key times the worker's effort, so every
worker meets tasks in the order of their keys, and every task meets workers in the order of their
efforts. Serving whole tasks by key keeps both orders, and so gives the same pairs.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.mechanisms.jit.compiler import READ32, READ64, helper, kernel, step
from tam_pipeline.mechanisms.jit.memory import allocate, prefetch
from tam_pipeline.mechanisms.jit.radix_sort import in_task_order
from tam_pipeline.rounds.market import Int32s, Int64s, Market, Pairs

_OFFER = np.dtype([("effort", np.int64), ("room", np.int64)], align=True)
_AHEAD = 8  # tasks between one stage of prefetching and the next
_CACHED_OFFERS = 200_000  # fewer than this are near at hand anyway
_IN_FLIGHT = 16  # offers of one task that are worth prefetching

Offers = NDArray[Any]  # of _OFFER, by worker


def pick_in_turn(market: Market, order: Int32s) -> Pairs:
    """Each task takes its `overlap` best accepted workers with room, the first listed if equal."""
    effort, capacity, _, workload, overlap, starts, accepted = market
    return Pairs(*_pick_in_turn(effort, capacity, workload, overlap, starts, accepted, order))


@kernel(READ64, READ64, READ64, READ64, READ64, READ32, READ32)
def _pick_in_turn(
    effort: Int64s,
    capacity: Int64s,
    workload: Int64s,
    overlap: Int64s,
    starts: Int64s,
    accepted: Int32s,
    order: Int32s,
) -> tuple[Int32s, Int32s]:
    offers = _offers(effort, capacity)
    most = 0
    for task in range(len(order)):
        most += min(overlap[task], starts[task + 1] - starts[task])
    tasks, workers = allocate(most, np.int64), allocate(most, np.int32)
    heap = allocate(len(effort) if most else 0, np.int64)
    count = 0
    for place in range(len(order)):
        if place + 3 * _AHEAD < len(order):
            far, near = order[place + 3 * _AHEAD], order[place + 2 * _AHEAD]
            prefetch(starts, far)
            prefetch(accepted, starts[near])
            prefetch(accepted, starts[near + 1] - 1)
            prefetch(workload, near)
            prefetch(overlap, near)
            if len(offers) > _CACHED_OFFERS:
                soon = order[place + _AHEAD // 2]
                for pair in range(starts[soon], min(starts[soon + 1], starts[soon] + _IN_FLIGHT)):
                    prefetch(offers, accepted[pair])
        task = order[place]
        begin, end, load = starts[task], starts[task + 1], workload[task]
        if overlap[task] == 1:
            total = _pick_one(offers, accepted, begin, end, load, workers, count)
        else:
            total = _pick_many(
                offers, accepted, begin, end, load, overlap[task], heap, workers, count
            )
        for pair in range(count, total):
            tasks[pair] = task
            offers[workers[pair]].room -= load
        count = total
    return in_task_order(tasks[:count], workers[:count])


@helper
def _offers(effort: Int64s, capacity: Int64s) -> Offers:
    offers = allocate(len(effort), _OFFER)
    for worker in range(len(effort)):
        offers[worker].effort, offers[worker].room = effort[worker], capacity[worker]
    return offers


@step
def _effort_for(offers: Offers, worker: int, load: int) -> int:
    """The worker's effort, or -1 if it has no room. A branch here could not be predicted."""
    offer = offers[np.uint32(worker)]
    effort: int = offer.effort | ((offer.room - load) >> 63)
    return effort


@step
def _pick_one(
    offers: Offers, accepted: Int32s, begin: int, end: int, load: int, picked: Int32s, count: int
) -> int:
    """Append the best worker with room to `picked[:count]`, and give the new count."""
    best, best_effort = -1, -1
    for pair in range(begin, end):
        worker = accepted[np.uint64(pair)]
        effort = _effort_for(offers, worker, load)
        best = worker if effort > best_effort else best
        best_effort = max(effort, best_effort)
    if best < 0:
        return count
    picked[count] = best
    return count + 1


@step
def _pick_many(
    offers: Offers,
    accepted: Int32s,
    begin: int,
    end: int,
    load: int,
    wanted: int,
    heap: Int64s,
    picked: Int32s,
    count: int,
) -> int:
    """The same for the `wanted` best, which are appended as listed."""
    size = min(wanted, end - begin)
    for place in range(size):
        heap[place] = -1
    for pair in range(begin, end):
        _keep_highest(heap, size, _effort_for(offers, accepted[pair], load))
    cutoff = max(heap[0], 0) if size else 0
    at_cutoff = 0  # how many workers of exactly that effort are among the best
    for place in range(size):
        at_cutoff += heap[place] == cutoff
    for pair in range(begin, end):
        effort = _effort_for(offers, accepted[pair], load)
        if effort > cutoff or (effort == cutoff and at_cutoff > 0):
            at_cutoff -= effort == cutoff
            picked[count] = accepted[pair]
            count += 1
    return count


@step
def _keep_highest(heap: Int64s, size: int, effort: int) -> None:
    """`heap[:size]` holds the highest efforts so far, with the lowest of them at its root."""
    if effort <= heap[0]:
        return
    place, child = 0, 1
    while child < size:
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= effort:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = effort
