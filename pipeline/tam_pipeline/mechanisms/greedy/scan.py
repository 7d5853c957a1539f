"""Serial dictatorship on unsorted lists: each item reads all of its list for the best workers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.mechanisms.accepted_sets import set_number
from tam_pipeline.mechanisms.jit.compiler import READ32, READ64, helper, kernel, step
from tam_pipeline.mechanisms.jit.memory import allocate, prefetch
from tam_pipeline.mechanisms.jit.radix_sort import in_task_order

_WORKER = np.dtype([("effort", np.int64), ("room", np.int64)], align=True)
_AHEAD = 8  # tasks between one stage of prefetching and the next
_CACHED_WORKERS = 200_000  # fewer than this stay in the cache anyway
_IN_FLIGHT = 16  # workers of one task that are worth prefetching

Workers = NDArray[Any]  # of _WORKER, by worker


@kernel(READ32, READ64, READ32, READ64, READ64, READ64, READ64, READ32, READ32)
def pick_by_scanning(
    set_of: Int32s,
    starts: Int64s,
    accepted: Int32s,
    effort: Int64s,
    capacity: Int64s,
    workload: Int64s,
    overlap: Int64s,
    tasks: Int32s,
    items: Int32s,
) -> tuple[Int32s, Int32s]:
    """Takes a `Market`'s arrays and an `Order`. An empty `set_of` gives each task its own set.

    Returns the assigned items and their workers, sorted.
    """
    records = _worker_records(effort, capacity)
    most = 0
    for place in range(len(tasks)):
        task = tasks[place]
        number = set_number(set_of, task)
        most += min(overlap[task], starts[number + 1] - starts[number])
    assigned, workers = allocate(most, np.int64), allocate(most, np.int32)
    heap = allocate(len(effort) if most else 0, np.int64)
    count = 0
    for place in range(len(tasks)):
        if place + 3 * _AHEAD < len(tasks):
            far, near = tasks[place + 3 * _AHEAD], tasks[place + 2 * _AHEAD]
            prefetch(starts, set_number(set_of, far))
            number = set_number(set_of, near)
            prefetch(accepted, starts[number])
            prefetch(accepted, starts[number + 1] - 1)
            prefetch(workload, near)
            prefetch(overlap, near)
            if len(records) > _CACHED_WORKERS:
                soon = set_number(set_of, tasks[place + _AHEAD // 2])
                for pair in range(starts[soon], min(starts[soon + 1], starts[soon] + _IN_FLIGHT)):
                    prefetch(records, accepted[pair])
        task = tasks[place]
        number = set_number(set_of, task)
        begin, end, load = starts[number], starts[number + 1], workload[task]
        if overlap[task] == 1:
            total = _pick_one(records, accepted, begin, end, load, workers, count)
        else:
            total = _pick_many(
                records, accepted, begin, end, load, overlap[task], heap, workers, count
            )
        for pair in range(count, total):
            assigned[pair] = items[place]
            records[workers[pair]].room -= load
        count = total
    return in_task_order(assigned[:count], workers[:count])


@helper
def _worker_records(effort: Int64s, capacity: Int64s) -> Workers:
    records = allocate(len(effort), _WORKER)
    for worker in range(len(effort)):
        records[worker].effort, records[worker].room = effort[worker], capacity[worker]
    return records


@step
def _effort_for(records: Workers, worker: int, load: int) -> int:
    """Returns its effort, or -1 if it has no room. A branch here could not be predicted."""
    record = records[np.uint32(worker)]
    effort: int = record.effort | ((record.room - load) >> 63)
    return effort


@step
def _pick_one(
    records: Workers, accepted: Int32s, begin: int, end: int, load: int, picked: Int32s, count: int
) -> int:
    """Appends the best worker with room to `picked[:count]`, and returns the new count."""
    best, best_effort = -1, -1
    for pair in range(begin, end):
        worker = accepted[np.uint64(pair)]
        effort = _effort_for(records, worker, load)
        best = worker if effort > best_effort else best
        best_effort = max(effort, best_effort)
    if best < 0:
        return count
    picked[count] = best
    return count + 1


@step
def _pick_many(
    records: Workers,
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
        _keep_highest(heap, size, _effort_for(records, accepted[pair], load))
    cutoff = max(heap[0], 0) if size else 0
    at_cutoff = 0  # how many workers of exactly that effort are among the best
    for place in range(size):
        at_cutoff += heap[place] == cutoff
    for pair in range(begin, end):
        effort = _effort_for(records, accepted[pair], load)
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
