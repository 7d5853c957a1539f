"""tam-tier: like TAM-IN, but earlier tasks move among workers of equal effort to make room.

Source: this project; docs/reference/mechanisms.md has the proofs.
Guarantee: truthful; at least half of the optimum, and the optimum when all efforts are equal.
Cost: one search for each seat that takes a move; about pairs x log(tasks) on random rounds.
Ties: the harder task, then priority. Which of several equal workers a task gets is not specified.

No move crosses from one effort to another, so each *grade* of equal workers can be filled on its
own, from the best down, by the tasks that still want workers.
"""

import numpy as np

from tam_pipeline.mechanisms.augmenting_paths import Seating, empty_seating, seat_bid, taken_seats
from tam_pipeline.mechanisms.jit.compiler import READ32, READ64, helper, kernel
from tam_pipeline.mechanisms.jit.memory import allocate, filled, prefetch
from tam_pipeline.mechanisms.jit.radix_sort import in_task_order, sort_by_key
from tam_pipeline.mechanisms.order import task_order
from tam_pipeline.rounds.catalog import Priority
from tam_pipeline.rounds.market import ONE, Int32s, Int64s, Market, Pairs

_AHEAD = 8  # tasks between one stage of prefetching and the next


def assign(market: Market, priority: Priority, seed: str | None) -> Pairs:
    order = task_order("tam-tier", market, priority, seed)
    effort, capacity, _, _, overlap, starts, accepted = market
    return Pairs(*_fill_grades(effort, capacity, overlap, starts, accepted, order))


@kernel(READ64, READ64, READ64, READ64, READ32, READ32)
def _fill_grades(
    effort: Int64s,
    capacity: Int64s,
    overlap: Int64s,
    starts: Int64s,
    accepted: Int32s,
    order: Int32s,
) -> tuple[Int32s, Int32s]:
    # The seating knows workers by rank, which keeps each grade together in memory.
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
    choices, bidders = _split_by_grade(starts, accepted, order, rank, grade, grade_ends)
    seating = empty_seating(choices, sizes, demand_by_rank, len(choices))
    wanted = allocate(len(order), np.int32)
    for place in range(len(order)):
        wanted[place] = min(overlap[order[place]], len(effort))
    task_of_bid = allocate(len(seating.bids), np.int32)
    bid = begin = 0
    for grade_end in grade_ends:
        while begin < grade_end:
            place, end = bidders[begin], begin + 1
            while end < grade_end and bidders[end] == place:
                end += 1
            if wanted[place]:
                got = seat_bid(seating, bid, begin, end, wanted[place])
                wanted[place] -= got
                task_of_bid[bid] = order[place]
                bid += got > 0
            begin = end
    return _seated_pairs(seating, rank, task_of_bid)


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
    choices, bidders = allocate(len(accepted), np.int32), allocate(len(accepted), np.int32)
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
            choices[choice], bidders[choice] = rank[worker], place
    return choices, bidders


@helper
def _seated_pairs(seating: Seating, rank: Int32s, task_of_bid: Int32s) -> tuple[Int32s, Int32s]:
    tasks, workers = allocate(len(seating.seats), np.int64), allocate(len(seating.seats), np.int32)
    count = 0
    for worker in range(len(rank)):
        for seat in taken_seats(seating, rank[worker]):
            tasks[count], workers[count] = task_of_bid[seating.seats[seat].bid], worker
            count += 1
    return in_task_order(tasks[:count], workers[:count])
