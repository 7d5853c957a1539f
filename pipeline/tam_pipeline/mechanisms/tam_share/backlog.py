"""The items that still want workers, and which of them each requester would give a place to.

An item is known by its *position* in the order, so a requester's next item has the least position.
A *queue* is the tasks of one requester that share an accepted set. It keeps a heap of each task's
first unfilled item: a task's items fill up in their order.

While a worker's places are drawn, each requester has a heap of *candidates*: the top of each queue
that accepts the worker, and the next item of each task that the worker has been given. So a batch
that excludes the worker, or has reached its `max_per_worker`, is passed over in one step.
"""

from typing import NamedTuple

import numpy as np

from tam_pipeline.market.market import Int32s, Int64s
from tam_pipeline.mechanisms.accepted_sets import AcceptedSets, excludes, set_number
from tam_pipeline.mechanisms.jit.compiler import helper, step
from tam_pipeline.mechanisms.jit.memory import allocate, filled
from tam_pipeline.mechanisms.jit.radix_sort import sort_by_key
from tam_pipeline.mechanisms.tam_share.heaps import Heaps, heaps_for, pop, push, size, top

_END = -1  # in place of a position


class Backlog(NamedTuple):
    """All that changes as places are drawn."""

    task_at: Int32s  # by position
    following: Int32s  # by position: the next of the same task
    held: Int32s  # by position: the item's workers so far
    unfilled: Int32s  # by task: the position of its first item that wants a worker
    queue_of: Int32s  # by task: its queue's heap
    queues: Heaps
    candidates: Heaps
    given: Int32s  # by task: how many of its items the present worker has
    lifted: Int32s  # a count, and then the tasks that are off their queues for the present worker


class OpenQueues(NamedTuple):
    """Set s has the queues `rows[starts[s] : ends[s]]`, each as its heap and its requester."""

    starts: Int32s
    ends: Int32s
    rows: Int32s


@helper
def full_backlog(
    set_of: Int32s, sets: int, requester_of: Int32s, task_at: Int32s, candidates: Heaps
) -> tuple[Backlog, OpenQueues]:
    tasks = len(requester_of)
    queue_of, starts = _number_queues(set_of, sets, requester_of)
    queues, heap_of = heaps_for(queue_of, starts[-1])
    unfilled, following = filled(tasks, _END), allocate(len(task_at), np.int32)
    for position in range(len(task_at) - 1, -1, -1):
        task = task_at[position]
        following[position], unfilled[task] = unfilled[task], position
    rows = np.empty((starts[-1], 2), np.int32)
    for task in range(tasks):
        queue = queue_of[task]
        queue_of[task] = rows[queue, 0] = heap_of[queue]
        rows[queue, 1] = requester_of[task]
        push(queues, heap_of[queue], unfilled[task])
    held, given, lifted = filled(len(task_at), 0), filled(tasks, 0), filled(tasks + 1, 0)
    return (
        Backlog(task_at, following, held, unfilled, queue_of, queues, candidates, given, lifted),
        OpenQueues(starts, starts[1:].copy(), rows),
    )


@step
def give(backlog: Backlog, own: int, overlap: Int64s, max_per_worker: Int64s) -> int:
    """Gives the present worker to the top of a heap of candidates, and returns that position."""
    position = _take_top(backlog, own)
    task, following = backlog.task_at[position], backlog.following[position]
    backlog.given[task] += 1
    backlog.held[position] += 1
    if backlog.held[position] == overlap[task]:
        backlog.unfilled[task] = following
    is_capped = len(max_per_worker) > 0 and backlog.given[task] == max_per_worker[task]
    if following != _END and not is_capped:
        push(backlog.candidates, own, following)
    return position


@step
def has_candidate(backlog: Backlog, own: int, sets: AcceptedSets, worker: int) -> bool:
    """Drops the candidates on top that exclude the worker, and returns whether any is left."""
    while size(backlog.candidates, own):
        if not excludes(sets, backlog.task_at[top(backlog.candidates, own)], worker):
            return True
        _take_top(backlog, own)
    return False


@step
def put_back(backlog: Backlog) -> None:
    """Returns the unfinished tasks to their queues, once a worker's places are all drawn."""
    for at in range(backlog.lifted[0]):
        task = backlog.lifted[at + 1]
        backlog.given[task] = 0
        if backlog.unfilled[task] != _END:
            push(backlog.queues, backlog.queue_of[task], backlog.unfilled[task])
    backlog.lifted[0] = 0


@step
def _take_top(backlog: Backlog, own: int) -> int:
    position = pop(backlog.candidates, own)
    task = backlog.task_at[position]
    if not backlog.given[task]:  # so it is its queue's top, and the next takes its place
        queue = backlog.queue_of[task]
        pop(backlog.queues, queue)
        backlog.lifted[0] += 1
        backlog.lifted[backlog.lifted[0]] = task
        if size(backlog.queues, queue):
            push(backlog.candidates, own, top(backlog.queues, queue))
    return position


@helper
def _number_queues(set_of: Int32s, sets: int, requester_of: Int32s) -> tuple[Int32s, Int32s]:
    """Returns each task's queue, and each set's first. A set's queues are consecutive."""
    keys, tasks = allocate(len(requester_of), np.int64), allocate(len(requester_of), np.int32)
    for task in range(len(tasks)):
        keys[task] = np.int64(set_number(set_of, task)) << 32 | requester_of[task]
        tasks[task] = task
    if len(set_of):
        keys, tasks = sort_by_key(keys, tasks)
    queue_of, starts = allocate(len(tasks), np.int32), filled(sets + 1, 0)
    queue = -1
    for at in range(len(tasks)):
        if at == 0 or keys[at] != keys[at - 1]:
            queue += 1
            starts[set_number(set_of, tasks[at]) + 1] += 1
        queue_of[tasks[at]] = queue
    for number in range(sets):
        starts[number + 1] += starts[number]
    return queue_of, starts
