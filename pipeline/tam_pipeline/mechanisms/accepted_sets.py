"""A market's accepted sets, as kernels read them.

A *grade* is the workers of one effort. A *level* is the workers of one set who have the same rank
and grade: a task likes them all equally.
"""

from typing import NamedTuple

import numpy as np

from tam_pipeline.market.market import Int32s, Int64s, Market
from tam_pipeline.mechanisms.jit.compiler import READ32, READ64, helper, kernel, step
from tam_pipeline.mechanisms.jit.memory import allocate, prefetch
from tam_pipeline.mechanisms.jit.radix_sort import sort_by_key

NONE32, NONE64 = np.empty(0, np.int32), np.empty(0, np.int64)  # in place of an absent array

_SHORT_SET = 32  # workers, up to which counting is quicker than a radix sort
_AHEAD = 32  # entries between a prefetch and its use


class AcceptedSets(NamedTuple):
    """The fields of a `Market` that say whom a task accepts. Absent ones are empty."""

    set_of: Int32s
    starts: Int64s
    accepted: Int32s
    ranks: Int32s
    excluded_starts: Int64s
    excluded: Int32s


SETS = (READ32, READ64, READ32, READ32, READ64, READ32)  # a kernel takes the fields one by one


def kernel_sets(market: Market) -> AcceptedSets:
    """Returns the market's sets with empty arrays for None, since a kernel has one signature."""
    return AcceptedSets(
        NONE32 if market.set_of is None else market.set_of,
        market.starts,
        market.accepted,
        NONE32 if market.ranks is None else market.ranks,
        NONE64 if market.excluded_starts is None else market.excluded_starts,
        NONE32 if market.excluded is None else market.excluded,
    )


@step
def set_number(set_of: Int32s, task: int) -> int:
    number: int = set_of[task] if len(set_of) else task
    return number


@step
def set_range(sets: AcceptedSets, task: int) -> tuple[int, int]:
    """Returns where the task's set begins and ends in `accepted`."""
    number = set_number(sets.set_of, task)
    return sets.starts[number], sets.starts[number + 1]


@step
def excluded_range(sets: AcceptedSets, task: int) -> tuple[int, int]:
    """Returns where the task's exclusions begin and end in `excluded`."""
    if not len(sets.excluded):
        return 0, 0
    return sets.excluded_starts[task], sets.excluded_starts[task + 1]


@step
def excludes(sets: AcceptedSets, task: int, worker: int) -> bool:
    begin, end = excluded_range(sets, task)
    return holds(sets.excluded, begin, end, worker)


@step
def holds(ascending: Int32s, begin: int, end: int, worker: int) -> bool:
    """Returns whether `ascending[begin:end]` has the worker, by binary search."""
    low, high = begin, end
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] < worker:
            low = middle + 1
        else:
            high = middle
    return low < end and ascending[low] == worker


@step
def max_pairs(sets: AcceptedSets, room: Int64s, overlap: Int64s, tasks: Int32s) -> int:
    """Bounds the assignments of an item of each of `tasks`, if each worker takes `room` items."""
    offered, wanted = 0, len(tasks)
    for worker in range(len(room)):
        offered += min(room[worker], len(tasks))
    for task in tasks:
        if len(overlap) and overlap[task] > 1:
            begin, end = set_range(sets, task)
            wanted += min(overlap[task], end - begin) - 1
    return min(offered, wanted)


def best_first(market: Market) -> tuple[Int32s, Int32s]:
    """Returns `accepted` with each set sorted by level, and where each entry's level ends.

    The best rank comes first, and within it the best effort. Workers ascend within a level.
    """
    ranks = NONE32 if market.ranks is None else market.ranks
    return _best_first(market.effort, market.starts, market.accepted, ranks)


@kernel(READ64, READ64, READ32, READ32)
def _best_first(
    effort: Int64s, starts: Int64s, accepted: Int32s, ranks: Int32s
) -> tuple[Int32s, Int32s]:
    """Takes a `Market`'s arrays, and does the work of `best_first`."""
    grade, grades = grade_workers(effort)
    choices, ends = allocate(len(accepted), np.int32), allocate(len(accepted), np.int32)
    keys = allocate(_SHORT_SET, np.int64)
    for number in range(len(starts) - 1):
        begin, end = starts[number], starts[number + 1]
        if end - begin <= _SHORT_SET:
            _level_keys(accepted, ranks, grade, grades, begin, end, keys)
            _place_by_counting(keys, accepted, begin, end, choices, ends)
            continue
        long_keys, workers = allocate(end - begin, np.int64), allocate(end - begin, np.int32)
        for place in range(end - begin):
            workers[place] = accepted[begin + place]
        _level_keys(accepted, ranks, grade, grades, begin, end, long_keys)
        long_keys, workers = sort_by_key(long_keys, workers)
        for place in range(end - begin - 1, -1, -1):
            if begin + place + 1 < end and long_keys[place] != long_keys[place + 1]:
                end = begin + place + 1
            choices[begin + place], ends[begin + place] = workers[place], end
    return choices, ends


@helper
def grade_workers(effort: Int64s) -> tuple[Int32s, int]:
    """Returns each worker's grade, from 0 for the highest effort, and the number of grades."""
    keys, workers = allocate(len(effort), np.int64), allocate(len(effort), np.int32)
    for worker in range(len(effort)):
        keys[worker], workers[worker] = ~effort[worker], worker
    keys, workers = sort_by_key(keys, workers)
    grade, number = allocate(len(effort), np.int32), 0
    for place in range(len(effort)):
        number += place > 0 and keys[place] != keys[place - 1]
        grade[workers[place]] = number
    return grade, number + 1


@step
def _level_keys(
    accepted: Int32s, ranks: Int32s, grade: Int32s, grades: int, begin: int, end: int, keys: Int64s
) -> None:
    for entry in range(begin, end):
        prefetch(grade, accepted[min(entry + _AHEAD, len(accepted) - 1)])
        keys[entry - begin] = grade[accepted[entry]] + (ranks[entry] * grades if len(ranks) else 0)


@step
def _place_by_counting(
    keys: Int64s, accepted: Int32s, begin: int, end: int, choices: Int32s, ends: Int32s
) -> None:
    """Sorts a short set without a branch that depends on its keys."""
    for place in range(end - begin):
        key = keys[np.uint64(place)]
        before = up_to = begin
        for other in range(end - begin):
            other_key = keys[np.uint64(other)]
            before += other_key < key + (other < place)
            up_to += other_key <= key
        choices[before], ends[before] = accepted[begin + place], up_to
