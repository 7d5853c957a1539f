"""tam-tier: serial dictatorship with ties: earlier tasks move among equal workers to make room.

Source: this project; docs/reference/mechanisms.md has the proofs.
Guarantee: truthful; at least half of the optimum, and the optimum when all efforts are equal.
Cost: one search for each slot that takes a move; about pairs x log(tasks) on random rounds.
Ties: the harder task, then priority. Which of several equal workers a task gets is not specified.

No move crosses from one effort to another, so each *grade* of equal workers can be filled on its
own, from the best down, as a b-matching of the tasks that still want workers.
"""

import numpy as np

from tam_pipeline.mechanisms.augmenting_paths import (
    BMatching,
    empty_matching,
    match_node,
    taken_slots,
)
from tam_pipeline.mechanisms.jit.compiler import READ32, READ64, helper, kernel
from tam_pipeline.mechanisms.jit.memory import allocate, filled, prefetch
from tam_pipeline.mechanisms.jit.radix_sort import in_task_order, sort_by_key
from tam_pipeline.rounds.market import ONE, Int32s, Int64s, Market, Pairs

_AHEAD = 8  # tasks between one stage of prefetching and the next


def assign(market: Market, order: Int32s) -> Pairs:
    sides = market.effort, market.capacity, market.overlap
    return Pairs(*_fill_grades(*sides, market.starts, market.accepted, order))


@kernel(READ64, READ64, READ64, READ64, READ32, READ32)
def _fill_grades(
    effort: Int64s,
    capacity: Int64s,
    overlap: Int64s,
    starts: Int64s,
    accepted: Int32s,
    order: Int32s,
) -> tuple[Int32s, Int32s]:
    """Takes a `Market`'s columns and the order of its tasks. Returns the columns of `Pairs`."""
    # The matching knows workers by rank, which keeps each grade together in memory.
    rank, grade = _rank_workers(effort)
    sizes, grade_ends = filled(len(effort), 0), filled(len(effort) + 1, 0)
    demand, demand_by_rank = filled(len(effort), 0), allocate(len(effort), np.int32)
    for worker in accepted:
        demand[np.uint32(worker)] += 1
    for worker in range(len(effort)):
        demand_by_rank[rank[worker]] = demand[worker]
        sizes[rank[worker]] = min(capacity[worker] // ONE, demand[worker])
        grade_ends[grade[worker] + 1] += demand[worker]
    for number in range(len(effort)):
        grade_ends[number + 1] += grade_ends[number]
    choices, places = _split_by_grade(starts, accepted, order, rank, grade, grade_ends)
    matching = empty_matching(choices, sizes, demand_by_rank, len(choices))
    wanted = allocate(len(order), np.int32)
    for place in range(len(order)):
        wanted[place] = min(overlap[order[place]], len(effort))
    task_of_node = allocate(len(matching.nodes), np.int32)
    node = begin = 0
    for grade_end in grade_ends:
        while begin < grade_end:
            place, end = places[begin], begin + 1
            while end < grade_end and places[end] == place:
                end += 1
            if wanted[place]:
                got = match_node(matching, node, begin, end, wanted[place])
                wanted[place] -= got
                task_of_node[node] = order[place]
                node += got > 0
            begin = end
    return _matched_pairs(matching, rank, task_of_node)


@helper
def _rank_workers(effort: Int64s) -> tuple[Int32s, Int32s]:
    """Each worker's place by falling effort, and the number of its grade, both from 0."""
    keys, workers = allocate(len(effort), np.int64), allocate(len(effort), np.int32)
    for worker in range(len(effort)):
        keys[worker], workers[worker] = ~effort[worker], worker
    keys, workers = sort_by_key(keys, workers)
    rank, grade = allocate(len(effort), np.int32), allocate(len(effort), np.int32)
    number = 0
    for place in range(len(effort)):
        number += place > 0 and keys[place] != keys[place - 1]
        rank[workers[place]], grade[workers[place]] = place, number
    return rank, grade


@helper
def _split_by_grade(
    starts: Int64s, accepted: Int32s, order: Int32s, rank: Int32s, grade: Int32s, cursors: Int32s
) -> tuple[Int32s, Int32s]:
    """All pairs by grade, then task order: each one's worker's rank, and its task's place.

    `cursors` come as the beginning of each grade, and are left at its end.
    """
    choices, places = allocate(len(accepted), np.int32), allocate(len(accepted), np.int32)
    for place in range(len(order)):
        if place + 2 * _AHEAD < len(order):
            prefetch(starts, order[place + 2 * _AHEAD])
            prefetch(accepted, starts[order[place + _AHEAD]])
            prefetch(accepted, starts[order[place + _AHEAD] + 1] - 1)
        task = order[place]
        for pair in range(starts[task], starts[task + 1]):
            worker = accepted[pair]
            choice = cursors[grade[worker]]
            cursors[grade[worker]] += 1
            choices[choice], places[choice] = rank[worker], place
    return choices, places


@helper
def _matched_pairs(
    matching: BMatching, rank: Int32s, task_of_node: Int32s
) -> tuple[Int32s, Int32s]:
    tasks, workers = (
        allocate(len(matching.slots), np.int64),
        allocate(len(matching.slots), np.int32),
    )
    count = 0
    for worker in range(len(rank)):
        for slot in taken_slots(matching, rank[worker]):
            tasks[count], workers[count] = task_of_node[matching.slots[slot].node], worker
            count += 1
    return in_task_order(tasks[:count], workers[:count])
