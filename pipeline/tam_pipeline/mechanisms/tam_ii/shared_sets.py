"""The second pass of TAM-II on long sets that many tasks share, without listing their pairs.

It does what `assign_workers` does, but searches from one end only, and reads a set once in a search
however many holders have it. Dense rounds have short paths, so a search seldom reads much of one.

A block is labelled with a number, such that no task accepts a worker of a higher label than its
own. A task's candidates are then the workers of its set whose label is at least its own, which a
`MaxTree` finds. Each block owns a range of labels as large as itself and uses the highest, so that
a part that is split off can take the lower end of that range.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.mechanisms.accepted_sets import (
    SETS,
    AcceptedSets,
    excluded_range,
    excludes,
    holds,
    set_number,
    set_range,
)
from tam_pipeline.mechanisms.jit.compiler import INTEGER, READ32, WRITE32, helper, kernel, step
from tam_pipeline.mechanisms.jit.memory import allocate, filled
from tam_pipeline.mechanisms.max_tree import MaxTree, max_tree, next_at_least
from tam_pipeline.mechanisms.tam_ii.graph import FIXED, NOBODY, SURPLUS, TIGHT

_SEARCHES, _QUEUED, _READ = range(3)


class _Search(NamedTuple):
    """The matching, and the state of one breadth-first search in it."""

    sets: AcceptedSets
    tasks: Int32s  # by item
    item_of: Int32s  # by worker
    labels: MaxTree  # over `accepted` in reverse, so that the last listed come first
    queue: Int32s  # of workers
    link: Int32s  # by worker: the one whose holder would move here
    seen: Int64s  # by worker: the last search that queued them
    read: Int64s  # by set: the last search that read it
    reader: Int32s  # by set: the task for which it was read
    cursor: Int32s  # by set: where the last search stopped
    counters: Int64s


@kernel(*SETS, READ32, WRITE32, WRITE32, WRITE32, INTEGER)
def assign_in_shared_sets(
    set_of: Int32s,
    starts: Int64s,
    accepted: Int32s,
    ranks: Int32s,
    excluded_starts: Int64s,
    excluded: Int32s,
    tasks: Int32s,
    worker_of: Int32s,
    item_of: Int32s,
    block: Int32s,
    search_budget: int,
) -> int:
    """Fixes items from the last until searches have read `search_budget` workers.

    Takes `AcceptedSets`, the task of each selected item by falling priority, and the first pass's
    `Matching` of those items, which it changes. Returns how many items are left.
    """
    sets = AcceptedSets(set_of, starts, accepted, ranks, excluded_starts, excluded)
    search, lowest = _set_up(sets, tasks, item_of, block)
    labels, left = search.labels.scores, len(tasks)
    while left and search.counters[_READ] <= search_budget:
        left -= 1
        position, end = _reversed_range(sets, tasks[left])
        while True:
            own = worker_of[left]
            position = next_at_least(search.labels, position, end, labels[own])
            wanted, position = search.labels.choices[position], position + 1
            if wanted == own:
                break
            if not excludes(sets, tasks[left], wanted):
                last = _find_path(search, wanted, own)
                if last != NOBODY:
                    _flip_path(search, worker_of, last, own)
                    break
                _split_off(search, lowest, labels[own])
        labels[worker_of[left]] = FIXED
    for worker in range(len(block)):
        if labels[worker] == FIXED:
            block[worker] = FIXED
        elif labels[worker] < len(block) - 1 or block[worker] != SURPLUS:
            block[worker] = TIGHT + labels[worker]
    return left


@helper
def _set_up(
    sets: AcceptedSets, tasks: Int32s, item_of: Int32s, block: Int32s
) -> tuple[_Search, NDArray[np.int32]]:
    """Also returns the lower end of each label's range."""
    workers, count, tight = len(block), len(sets.starts) - 1, 0
    for number in block:
        tight += number == TIGHT
    labels, lowest = allocate(workers, np.int64), filled(workers + 1, 0)
    for worker in range(workers):
        labels[worker] = (tight if block[worker] == TIGHT else workers) - 1
    lowest[workers - 1] = tight if tight < workers else 0
    backwards = allocate(len(sets.accepted), np.int32)
    for entry in range(len(backwards)):
        backwards[entry] = sets.accepted[len(backwards) - 1 - entry]
    search = _Search(
        sets,
        tasks,
        item_of,
        max_tree(backwards, labels),
        allocate(workers, np.int32),
        allocate(workers, np.int32),
        np.zeros(workers, np.int64),
        np.zeros(count, np.int64),
        allocate(count, np.int32),
        filled(count, 0),
        np.zeros(3, np.int64),
    )
    return search, lowest


@step
def _reversed_range(sets: AcceptedSets, task: int) -> tuple[int, int]:
    begin, end = set_range(sets, task)
    return len(sets.accepted) - end, len(sets.accepted) - begin


@step
def _find_path(search: _Search, wanted: int, given_up: int) -> int:
    """Returns the end of an alternating path from `wanted`, or NOBODY."""
    search.counters[_SEARCHES] += 1
    search.counters[_QUEUED] = head = 0
    last = wanted if _reach(search, wanted, NOBODY, given_up) else NOBODY
    while last == NOBODY and head < search.counters[_QUEUED]:
        last = _look_ahead(search, search.queue[head], given_up)
        head += 1
    return last


@step
def _look_ahead(search: _Search, worker: int, given_up: int) -> int:
    """Queues where this worker's holder can go. Returns the end of a path, or NOBODY."""
    sets, labels, task = search.sets, search.labels, search.tasks[search.item_of[worker]]
    number, label = set_number(sets.set_of, task), labels.scores[worker]
    if search.read[number] == search.counters[_SEARCHES]:
        for index in range(*excluded_range(sets, search.reader[number])):  # the rest is queued
            other = sets.excluded[index]
            if labels.scores[other] == label and _move(search, task, worker, other, given_up):
                return int(other)
        return NOBODY
    search.read[number], search.reader[number] = search.counters[_SEARCHES], task
    begin, end = _reversed_range(sets, task)
    middle = max(begin, search.cursor[number])
    for start, stop in ((middle, end), (begin, middle)):
        position = next_at_least(labels, start, stop, label)
        while position < stop:
            if _move(search, task, worker, labels.choices[position], given_up):
                search.cursor[number] = position + 1
                return int(labels.choices[position])
            position = next_at_least(labels, position + 1, stop, label)
    return NOBODY


@step
def _move(search: _Search, task: int, worker: int, other: int, given_up: int) -> bool:
    """Tries to move the task from `worker` to `other`. Returns whether that ends a path."""
    search.counters[_READ] += 1
    if search.seen[other] == search.counters[_SEARCHES] or excludes(search.sets, task, other):
        return False
    return _reach(search, other, worker, given_up)


@step
def _reach(search: _Search, worker: int, link: int, given_up: int) -> bool:
    """Queues a worker. A path ends here if they are idle, or their holder accepts `given_up`."""
    search.seen[worker], search.link[worker] = search.counters[_SEARCHES], link
    search.queue[search.counters[_QUEUED]] = worker
    search.counters[_QUEUED] += 1
    if search.item_of[worker] == NOBODY:
        return True
    sets, task = search.sets, search.tasks[search.item_of[worker]]
    begin, end = set_range(sets, task)
    return holds(sets.accepted, begin, end, given_up) and not excludes(sets, task, given_up)


@step
def _flip_path(search: _Search, worker_of: Int32s, last: int, given_up: int) -> None:
    item_of, item, onto = search.item_of, search.item_of[given_up], given_up
    while True:
        mover = item if last == NOBODY else item_of[last]
        item_of[onto] = mover
        if mover != NOBODY:
            worker_of[mover] = onto
        if last == NOBODY:
            return
        onto, last = last, search.link[last]


@step
def _split_off(search: _Search, lowest: Int32s, label: int) -> None:
    """Makes a block of the workers that a failed search reached."""
    size = search.counters[_QUEUED]
    new = lowest[label] + size - 1
    lowest[new], lowest[label] = lowest[label], new + 1
    for place in range(size):
        search.labels.scores[search.queue[place]] = new
