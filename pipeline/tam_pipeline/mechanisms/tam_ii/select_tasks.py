"""The first pass of TAM-II: the greedy basis of a transversal matroid, by augmenting paths."""

import numpy as np

from tam_pipeline.mechanisms.augmenting_paths import (
    DEAD,
    HIGH_DEGREE,
    empty_matching,
    match_node,
    taken_slots,
)
from tam_pipeline.mechanisms.jit.compiler import INTEGER, READ32, READ64, helper, kernel
from tam_pipeline.mechanisms.jit.memory import allocate, filled, prefetch
from tam_pipeline.mechanisms.tam_ii.graph import NOBODY, SURPLUS, TIGHT
from tam_pipeline.rounds.market import Int32s, Int64s

_AHEAD = 8  # tasks between one stage of prefetching and the next


@kernel(READ64, READ32, READ32, READ32, INTEGER)
def select_tasks(
    starts: Int64s, accepted: Int32s, order: Int32s, block: Int32s, within: int
) -> tuple[Int32s, Int32s, Int32s]:
    """Returns a `Matching` of each task in `order` that fits in the block `within`."""
    choices, ends, demand = _adjacency(starts, accepted, order, len(block))
    sizes = allocate(len(block), np.int32)
    for worker in range(len(block)):
        sizes[worker] = block[worker] == within
    matching = empty_matching(choices, sizes, demand, len(order))
    selected = allocate(len(order), np.int32)
    node = begin = 0
    for place in range(len(order)):
        selected[node] = order[place]
        node += match_node(matching, node, begin, ends[place], 1)
        begin = ends[place]
    worker_of, task_of = filled(len(starts) - 1, NOBODY), filled(len(block), NOBODY)
    blocks = allocate(len(block), np.int32)
    for worker in range(len(block)):
        blocks[worker] = TIGHT if matching.distance[worker] == DEAD else SURPLUS
        for slot in taken_slots(matching, worker):
            task_of[worker] = selected[matching.slots[slot].node]
            worker_of[task_of[worker]] = worker
    return worker_of, task_of, blocks


@helper
def _adjacency(
    starts: Int64s, accepted: Int32s, order: Int32s, workers: int
) -> tuple[Int32s, Int32s, Int32s]:
    """Returns the tasks' choices in their order, where each task's end, and long lists' demand."""
    pairs = 0
    for task in order:
        pairs += starts[task + 1] - starts[task]
    choices, ends = allocate(pairs, np.int32), allocate(len(order), np.int32)
    demand, end = filled(workers, 0), 0
    for place in range(len(order)):
        if place + 2 * _AHEAD < len(order):
            prefetch(starts, order[place + 2 * _AHEAD])
            prefetch(accepted, starts[order[place + _AHEAD]])
        first, last = starts[order[place]], starts[order[place] + 1]
        for pair in range(first, last):
            choices[end] = accepted[pair]
            end += 1
        if last - first > HIGH_DEGREE:
            for pair in range(first, last):
                demand[accepted[pair]] += 1
        ends[place] = end
    return choices, ends, demand
