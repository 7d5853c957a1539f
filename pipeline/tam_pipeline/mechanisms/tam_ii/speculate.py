"""Settles most of a block at once: guess now, and prove afterwards.

Each task in turn takes its last-listed worker without a search, and whatever that forces is done
at once: a task with one worker left takes it, and so does a worker with one task left when none
can stay idle. A choice that strands someone is impossible, so the task tries its next.

No task thus passes over a worker that it could have had. So if the tasks that remain after some
prefix of the guesses can all be matched, that prefix is exactly what searching would have given.
On random rounds the first wrong guess comes close to the end.
"""

from typing import NamedTuple

import numpy as np

from tam_pipeline.mechanisms.jit.compiler import INTEGER, READ32, READ64, helper, kernel, step
from tam_pipeline.mechanisms.jit.memory import allocate, filled
from tam_pipeline.mechanisms.tam_ii.graph import NOBODY, SETTLED, Graph, Matching
from tam_pipeline.mechanisms.tam_ii.select_tasks import keep
from tam_pipeline.rounds.market import Int32s, Int64s

_GONE = 1 << 30  # added to the count of a task or worker that is out of play
_FIRST_DOUBT = 64  # the first proof leaves out at least one guess in this many


def leap(graph: Graph, matching: Matching, order: Int32s) -> int:
    """Settle what can be proved in the block of the last task of `order`.

    Gives 0 if that was anything, or else the number of pairs that were read in vain.
    """
    within = int(matching.block[matching.worker_of[order[-1]]])
    held = matching.worker_of[order]
    tasks = order[(held != NOBODY) & (matching.block[held] == within)]
    guessed_tasks, guessed_workers, pairs = _guess(*graph, matching.block, within, tasks)
    doubted = max(2 * (len(tasks) - len(guessed_tasks)), len(tasks) // _FIRST_DOUBT, 1)
    while (trusted := len(tasks) - doubted) > 0:
        if _adopt(graph, matching, tasks, guessed_tasks[:trusted], guessed_workers[:trusted]):
            return 0
        doubted *= 2
    return pairs


def _adopt(
    graph: Graph, matching: Matching, members: Int32s, tasks: Int32s, workers: Int32s
) -> bool:
    """Settle these pairs, if the other members of their block can be matched around them."""
    within = int(matching.block[workers[0]])
    block = matching.block.copy()
    block[workers] = SETTLED
    guessed = np.zeros(len(matching.worker_of), np.bool_)
    guessed[tasks] = True
    others = members[~guessed[members]]
    their_workers = keep(graph.starts, graph.accepted, others, block, within)[0][others]
    if NOBODY in their_workers:
        return False
    matching.task_of[matching.block == within] = NOBODY
    matching.task_of[workers], matching.worker_of[tasks] = tasks, workers
    matching.task_of[their_workers], matching.worker_of[others] = others, their_workers
    matching.block[:] = block
    return True


class _Board(NamedTuple):
    options: Int32s  # by task: the workers that it has left
    demand: Int32s  # by worker: the tasks that it has left
    tasks: Int32s  # with `workers`, the guesses in the order in which they were made
    workers: Int32s
    forced: Int32s  # a stack of tasks and ~workers that have one partner left
    tally: Int64s  # see below


_MADE = 0  # guesses that stand
_PENDING = 1  # height of `forced`
_SPARE = 2  # workers that someone still accepts, less the tasks that remain
_ALLOWANCE = 3  # pairs that may still be read in taking guesses back


@kernel(READ64, READ32, READ32, READ32, READ32, INTEGER, READ32)
def _guess(
    starts: Int64s,
    accepted: Int32s,
    suitor_starts: Int32s,
    suitors: Int32s,
    block: Int32s,
    within: int,
    members: Int32s,
) -> tuple[Int32s, Int32s, int]:
    """Guess for a block's tasks, from the last, until one is stuck. Also gives its pairs' count."""
    graph = Graph(starts, accepted, suitor_starts, suitors)
    board = _set_up(graph, block, within, members)
    pairs = board.tally[_ALLOWANCE]
    none_spare = False
    for place in range(len(members) - 1, -1, -1):
        if not none_spare and board.tally[_SPARE] == 0:
            none_spare = True
            for worker in range(len(block)):
                if board.demand[worker] == 1:
                    _push(board, ~worker)
        if not _follow_forced(graph, board, none_spare):
            break
        task = members[place]
        if board.options[task] < _GONE and not _choose(graph, board, task, none_spare):
            break
    return board.tasks[: board.tally[_MADE]], board.workers[: board.tally[_MADE]], pairs


@helper
def _set_up(graph: Graph, block: Int32s, within: int, members: Int32s) -> _Board:
    # Counts of those out of play go down and up with the rest, which saves a test for each pair.
    options, demand = filled(len(graph.starts) - 1, 2 * _GONE - 1), allocate(len(block), np.int32)
    for worker in range(len(block)):
        demand[worker] = 0 if block[worker] == within else _GONE
    tasks, workers = allocate(len(members), np.int32), allocate(len(members), np.int32)
    forced = allocate(len(members) + len(block), np.int32)
    board = _Board(options, demand, tasks, workers, forced, np.zeros(4, np.int64))
    for task in members:
        count = 0
        for pair in range(graph.starts[task], graph.starts[task + 1]):
            demand[graph.accepted[pair]] += 1
            count += demand[graph.accepted[pair]] < _GONE
        options[task] = count
        board.tally[_ALLOWANCE] += graph.starts[task + 1] - graph.starts[task]
        if count == 1:
            _push(board, task)
    for count in demand:
        board.tally[_SPARE] += 0 < count < _GONE
    board.tally[_SPARE] -= len(members)
    return board


@step
def _choose(graph: Graph, board: _Board, task: int, none_spare: bool) -> bool:
    """Give the task its last-listed worker that strands nobody, if there is one."""
    made = board.tally[_MADE]
    for pair in range(graph.starts[task + 1] - 1, graph.starts[task] - 1, -1):
        worker = graph.accepted[pair]
        if board.demand[worker] < _GONE and board.tally[_ALLOWANCE] >= 0:
            if _pair(graph, board, task, worker, none_spare) and _follow_forced(
                graph, board, none_spare
            ):
                return True
            board.tally[_PENDING] = 0
            while board.tally[_MADE] > made:
                _take_back(graph, board)
    return False


@step
def _follow_forced(graph: Graph, board: _Board, none_spare: bool) -> bool:
    """Make every pair that is forced. False if that strands someone."""
    while board.tally[_PENDING]:
        board.tally[_PENDING] -= 1
        task = board.forced[board.tally[_PENDING]]
        worker = ~task
        if task >= 0 and board.options[task] == 1:
            worker = _first_in_play(graph.accepted, graph.starts[task], board.demand)
        elif task < 0 and board.demand[worker] == 1:
            task = _first_in_play(graph.suitors, graph.suitor_starts[worker], board.options)
        else:
            continue
        if not _pair(graph, board, task, worker, none_spare):
            return False
    return True


@step
def _pair(graph: Graph, board: _Board, task: int, worker: int, none_spare: bool) -> bool:
    """Take both out of play, and note whom that forces. False if it strands someone."""
    board.tasks[board.tally[_MADE]], board.workers[board.tally[_MADE]] = task, worker
    board.tally[_MADE] += 1
    board.options[task] += _GONE
    board.demand[worker] += _GONE
    stranded = False
    for pair in range(graph.starts[task], graph.starts[task + 1]):
        other = graph.accepted[pair]
        board.demand[other] -= 1
        if board.demand[other] == 0:
            board.tally[_SPARE] -= 1
        elif board.demand[other] == 1 and none_spare:
            _push(board, ~other)
    for pair in range(graph.suitor_starts[worker], graph.suitor_starts[worker + 1]):
        other = graph.suitors[pair]
        board.options[other] -= 1
        if board.options[other] == 0:
            stranded = True
        elif board.options[other] == 1:
            _push(board, other)
    return not stranded and board.tally[_SPARE] >= 0


@step
def _take_back(graph: Graph, board: _Board) -> None:
    """Undo the latest `_pair`."""
    board.tally[_MADE] -= 1
    task, worker = board.tasks[board.tally[_MADE]], board.workers[board.tally[_MADE]]
    for pair in range(graph.starts[task], graph.starts[task + 1]):
        board.tally[_SPARE] += board.demand[graph.accepted[pair]] == 0
        board.demand[graph.accepted[pair]] += 1
        board.tally[_ALLOWANCE] -= 1
    for pair in range(graph.suitor_starts[worker], graph.suitor_starts[worker + 1]):
        board.options[graph.suitors[pair]] += 1
        board.tally[_ALLOWANCE] -= 1
    board.options[task] -= _GONE
    board.demand[worker] -= _GONE


@step
def _push(board: _Board, entry: int) -> None:
    board.forced[board.tally[_PENDING]] = entry
    board.tally[_PENDING] += 1


@step
def _first_in_play(partners: Int32s, place: int, counts: Int32s) -> int:
    while counts[partners[place]] >= _GONE:
        place += 1
    partner: int = partners[place]
    return partner
