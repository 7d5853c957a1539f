"""Serial dictatorship on sorted sets, for rankings, exclusions and long sets that tasks share."""

import numpy as np

from tam_pipeline.mechanisms.accepted_sets import SETS, AcceptedSets, excluded_range, set_range
from tam_pipeline.mechanisms.jit.compiler import FLAG, INTEGER, READ32, READ64, kernel, step
from tam_pipeline.mechanisms.jit.memory import allocate, filled
from tam_pipeline.mechanisms.jit.radix_sort import in_task_order, sort_by_key
from tam_pipeline.mechanisms.max_tree import (
    BARRED,
    NOWHERE,
    Flags,
    MaxTree,
    highest,
    max_tree,
    next_at_least,
)
from tam_pipeline.rounds.market import Int32s, Int64s


@kernel(*SETS, READ32, READ32, READ64, READ64, READ64, READ32, READ32, INTEGER, FLAG)
def pick_from_sorted_sets(
    set_of: Int32s,
    starts: Int64s,
    accepted: Int32s,
    ranks: Int32s,
    excluded_starts: Int64s,
    excluded: Int32s,
    choices: Int32s,
    level_ends: Int32s,
    capacity: Int64s,
    workload: Int64s,
    overlap: Int64s,
    tasks: Int32s,
    items: Int32s,
    max_pairs: int,
    most_room_first: bool,
) -> tuple[Int32s, Int32s]:
    """Takes `AcceptedSets`, what `best_first` returns, a `Market`'s columns and an `Order`.

    Returns the assigned items and their workers, sorted.
    """
    sets = AcceptedSets(set_of, starts, accepted, ranks, excluded_starts, excluded)
    rooms, flags = max_tree(choices, capacity.copy()), np.zeros(len(capacity), np.uint8)
    got_items, got_workers = allocate(max_pairs, np.int32), allocate(max_pairs, np.int64)
    resume = filled(len(overlap), 0)  # by task: no worker before this position can take an item
    count = 0
    for place in range(len(tasks)):
        task = tasks[place]
        begin, end = set_range(sets, task)
        load, first = workload[task], count
        position = next_at_least(rooms, max(begin, resume[task]), end, load)
        resume[task] = position
        if position == end:
            continue
        barred = excluded_range(sets, task)
        _flag(flags, excluded, barred, BARRED)
        while position < end:
            pick = position if flags[choices[position]] < BARRED else NOWHERE
            if most_room_first:
                pick = highest(rooms, flags, position, level_ends[position], load)
            if pick == NOWHERE:
                position = level_ends[position] if most_room_first else position + 1
                resume[task] = position if count == first else resume[task]
            else:
                _take(rooms, flags, choices[pick], load)
                got_items[count], got_workers[count] = items[place], choices[pick]
                count += 1
                if count - first == overlap[task]:
                    break
            position = next_at_least(rooms, position, end, load)
        _flag(flags, excluded, barred, 0)
        _flag(flags, got_workers, (first, count), 0)
    workers, by_worker = sort_by_key(got_workers[:count], got_items[:count])
    return in_task_order(by_worker.astype(np.int64), workers.astype(np.int32))


@step
def _take(rooms: MaxTree, flags: Flags, worker: int, load: int) -> None:
    rooms.scores[worker] -= load
    flags[worker] = BARRED


@step
def _flag(flags: Flags, workers: Int32s | Int64s, span: tuple[int, int], flag: int) -> None:
    for index in range(*span):
        flags[workers[index]] = flag
