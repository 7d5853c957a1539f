"""Serial dictatorship on sorted sets, for rankings, exclusions and long sets that tasks share.

Each set is sorted best first, so an item wants its first workers who have room for it. A segment
tree of the workers' room finds those without reading the full ones.
"""

import numpy as np

from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.mechanisms.accepted_sets import SETS, AcceptedSets, excluded_range, set_range
from tam_pipeline.mechanisms.jit.compiler import FLAG, INTEGER, READ32, READ64, WRITE64, kernel
from tam_pipeline.mechanisms.jit.memory import allocate, filled
from tam_pipeline.mechanisms.jit.radix_sort import sort_by_key
from tam_pipeline.mechanisms.max_tree import BARRED, NOWHERE, bar, highest, max_tree, next_at_least


@kernel(*SETS, READ32, READ32, WRITE64, READ64, READ64, READ32, READ32, INTEGER, FLAG)
def pick_from_sorted_sets(
    set_of: Int32s,
    starts: Int64s,
    accepted: Int32s,
    ranks: Int32s,
    excluded_starts: Int64s,
    excluded: Int32s,
    choices: Int32s,
    level_ends: Int32s,
    room: Int64s,
    workload: Int64s,
    overlap: Int64s,
    tasks: Int32s,
    items: Int32s,
    max_pairs: int,
    most_room_first: bool,
) -> tuple[Int32s, Int32s]:
    """Takes `AcceptedSets`, what `best_first` returns, a `Market`'s columns and an `Order`.

    `room` is a copy of the capacities, which it uses up. `max_pairs` bounds the assignments.
    Returns the assigned items and their workers, sorted.
    """
    sets = AcceptedSets(set_of, starts, accepted, ranks, excluded_starts, excluded)
    rooms, flags = max_tree(choices, room), np.zeros(len(room), np.uint8)
    keys, workers = allocate(max_pairs, np.int64), allocate(max_pairs, np.int32)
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
        barred_begin, barred_end = excluded_range(sets, task)
        bar(flags, excluded, barred_begin, barred_end, BARRED)
        while position < end:
            pick = position if flags[choices[position]] < BARRED else NOWHERE
            if most_room_first:
                pick = highest(rooms, flags, position, level_ends[position], load)
            if pick == NOWHERE:
                position = level_ends[position] if most_room_first else position + 1
                resume[task] = position if count == first else resume[task]
            else:
                worker = choices[pick]
                room[worker], flags[worker] = room[worker] - load, BARRED
                keys[count], workers[count] = items[place] * len(room) + worker, worker
                count += 1
                if count - first == overlap[task]:
                    break
            position = next_at_least(rooms, position, end, load)
        bar(flags, excluded, barred_begin, barred_end, 0)
        bar(flags, workers, first, count, 0)
    keys, workers = sort_by_key(keys[:count], workers[:count])
    assigned = allocate(len(keys), np.int32)
    for pair in range(len(keys)):
        assigned[pair] = keys[pair] // len(room)
    return assigned, workers
