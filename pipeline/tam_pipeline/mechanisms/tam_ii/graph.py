"""What the passes of TAM-II share: the graph, and a matching of all selected tasks."""

from typing import NamedTuple

import numpy as np

from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.mechanisms.b_matching import Matched
from tam_pipeline.mechanisms.jit.compiler import INTEGER, READ32, READ64, kernel
from tam_pipeline.mechanisms.jit.memory import allocate, filled, prefetch

NOBODY = -1
FIXED = -1  # in place of a block: this worker's pair is final
SURPLUS = 0  # the only block that may have idle workers
TIGHT = 1  # the block of the workers for whom the first pass could make no room

_AHEAD = 16  # pairs between one stage of prefetching and the next


class Graph(NamedTuple):
    """The accepted pairs, as adjacency lists in both directions."""

    starts: Int64s
    accepted: Int32s
    reverse_starts: Int32s
    reverse: Int32s  # the selected tasks that accept each worker, laid out like `accepted`


class Matching(NamedTuple):
    """A matching of the selected tasks, and blocks as in the Dulmage-Mendelsohn decomposition.

    However the tasks are matched around the fixed pairs, each stays in its block.
    So a search never needs to leave the block in which it starts.
    """

    worker_of: Int32s  # by task
    task_of: Int32s  # by worker
    block: Int32s  # by worker


def first_matching(matched: Matched, tasks: Int32s, count: int) -> Matching:
    """Returns the first pass's result, with `tasks`, out of `count`, in place of its `places`."""
    worker_of = np.full(count, NOBODY, np.int32)
    task_of = np.full(len(matched.distance), NOBODY, np.int32)
    worker_of[tasks], task_of[matched.workers] = matched.workers, tasks
    return Matching(worker_of, task_of, np.where(matched.dead, np.int32(TIGHT), np.int32(SURPLUS)))


@kernel(READ64, READ32, READ32, INTEGER)
def transpose(
    starts: Int64s, accepted: Int32s, worker_of: Int32s, workers: int
) -> tuple[Int32s, Int32s]:
    """Returns the reverse adjacency of the tasks that have a worker."""
    ends = filled(workers + 1, 0)
    for task in range(len(worker_of)):
        if worker_of[task] != NOBODY:
            for pair in range(starts[task], starts[task + 1]):
                ends[accepted[pair]] += 1
    for worker in range(workers):
        ends[worker + 1] += ends[worker]
    reverse = allocate(np.int64(ends[workers]), np.int32)
    last = len(accepted) - 1
    for task in range(len(worker_of)):
        if worker_of[task] != NOBODY:
            for pair in range(starts[task], starts[task + 1]):
                prefetch(ends, accepted[min(pair + 2 * _AHEAD, last)])
                prefetch(reverse, ends[accepted[min(pair + _AHEAD, last)]] - 1)
                ends[accepted[pair]] -= 1
                reverse[ends[accepted[pair]]] = task
    return ends, reverse


@kernel(READ32)
def matched_pairs(worker_of: Int32s) -> tuple[Int32s, Int32s]:
    """Returns the tasks that have a worker, in rising order, and those workers."""
    tasks, workers = allocate(len(worker_of), np.int32), allocate(len(worker_of), np.int32)
    count = 0
    for task in range(len(worker_of)):
        tasks[count], workers[count] = task, worker_of[task]
        count += worker_of[task] != NOBODY
    return tasks[:count], workers[:count]
