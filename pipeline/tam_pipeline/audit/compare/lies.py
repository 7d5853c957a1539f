"""Searching for a task that gains by reporting other workers than those it really accepts."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np

from tam_pipeline.results.writer import pair_values
from tam_pipeline.rounds.market import ONE, Market, Pairs
from tam_pipeline.rounds.valid_round import ValidRound

# A way to assign. It returns its equally likely outcomes, or none if it ran out of time.
Assigner = Callable[[Market], Sequence[Pairs]]
_Report = Sequence[int]


@dataclass(frozen=True, slots=True)
class Lie:
    """A false report that pays."""

    task: str
    report: list[str]  # the workers that it would claim to accept
    honest_value: float
    lying_value: float  # counting only workers that it really accepts


@dataclass(frozen=True, slots=True)
class LieSearch:
    """What a search for lies found, and how far it got."""

    liars: int  # tasks for which a profitable lie was found
    reports_tried: int
    exhaustive: bool  # every other task is known to have none
    example: Lie | None  # the first that was found


def search_lies(
    round_: ValidRound, assigner: Assigner, honest: Sequence[Pairs], seconds: float
) -> LieSearch:
    """Tasks take turns, each with its likeliest lies first, until none is left or time is up."""
    market = round_.market
    everyone = tuple(range(len(market.effort)))
    turns = deque((task, _reports(market, task, everyone)) for task in _could_gain(market, honest))
    lies, tried, skipped = [], 0, False
    deadline = time.monotonic() + seconds
    while turns and time.monotonic() < deadline:
        task, reports = turns.popleft()
        if (report := next(reports, None)) is None:
            continue
        outcomes = assigner(market.with_report(task, report))
        tried += bool(outcomes)
        skipped |= not outcomes
        before, after = _true_value(market, task, honest), _true_value(market, task, outcomes)
        if after > before:
            names = [round_.worker_ids[worker] for worker in sorted(report)]
            scale = ONE * len(honest)
            lies.append(Lie(round_.task_ids[task], names, before / scale, after / scale))
        else:
            turns.append((task, reports))
    return LieSearch(len(lies), tried, not turns and not skipped, lies[0] if lies else None)


def _could_gain(market: Market, honest: Sequence[Pairs]) -> list[int]:
    """A task that always has the best of its workers that could hold it needs no search."""
    fitting = market.pairs_that_fit()
    owners, efforts = fitting.tasks, market.effort[fitting.workers]
    best_first = np.lexsort((-efforts, owners))
    among_the_best = np.arange(len(owners)) - owners.searchsorted(owners) < market.overlap[owners]
    shortfall = np.zeros(len(market.overlap), object)
    np.add.at(shortfall, owners[among_the_best], efforts[best_first][among_the_best] * len(honest))
    for pairs in honest:
        np.subtract.at(shortfall, pairs.tasks, market.effort[pairs.workers])
    return list(np.flatnonzero(shortfall).tolist())


def _reports(market: Market, task: int, everyone: _Report) -> Iterator[_Report]:
    """Each false report once: the task's best few, then any part of the truth, then anything."""
    truth = sorted(market.accepted_by(task).tolist(), key=lambda worker: -market.effort[worker])
    for size in range(1, len(truth)):
        yield truth[:size]
    yield from (part for part in _subsets(truth) if list(part) != truth[: len(part)])
    true = set(truth)
    yield from (report for report in _subsets(everyone) if not true.issuperset(report))


def _subsets(workers: _Report) -> Iterator[_Report]:
    """But for the empty one, which can gain nothing."""
    return chain.from_iterable(combinations(workers, n) for n in range(1, len(workers) + 1))


def _true_value(market: Market, task: int, outcomes: Sequence[Pairs]) -> int:
    """In millionths, added up over the outcomes. A worker that it does not accept is worth 0."""
    true = set(market.accepted_by(task).tolist())
    got = [
        w for pairs in outcomes for w in pairs.workers[pairs.tasks == task].tolist() if w in true
    ]
    return int(sum(pair_values(market.difficulty[task : task + 1], market.effort[got]).tolist()))
