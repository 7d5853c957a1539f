"""Searching for a task that gains by reporting other workers than those it really accepts."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, combinations
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from tam_pipeline.results.writer import pair_values
from tam_pipeline.rounds.market import ONE, Market, Pairs
from tam_pipeline.rounds.valid_round import ValidRound

# A way to assign. It returns its equally likely outcomes, or none if it ran out of time.
Assigner = Callable[[Market], Sequence[Pairs]]
_Report = Sequence[int]
_L = TypeVar("_L")  # a kind of lie


@dataclass(frozen=True, slots=True)
class Lie:
    """A false report that pays."""

    task: str
    report: list[str]  # the workers that it would claim to accept
    honest_value: float
    lying_value: float  # counting only workers that it really accepts


@dataclass(frozen=True, slots=True)
class LieSearch(Generic[_L]):
    """What a search for lies found, and how far it got. A liar is a task, or else a requester."""

    liars: int  # for which a profitable lie was found
    reports_tried: int
    exhaustive: bool  # every other one is known to have none
    example: _L | None  # the first that was found


class Trial(NamedTuple, Generic[_L]):
    """How one false report fared."""

    decided: bool  # or the assigner ran out of time
    lie: _L | None  # if it paid


def search_lies(
    round_: ValidRound, assigner: Assigner, honest: Sequence[Pairs], seconds: float
) -> LieSearch[Lie]:
    """Searches each task's reports, with its likeliest lies first."""
    market = round_.market
    everyone = tuple(range(len(market.effort)))

    def trials(task: int) -> Iterator[Trial[Lie]]:
        before, scale = _true_value(market, task, honest), ONE * len(honest)
        for report in _reports(market, task, everyone):
            outcomes, lie = assigner(market.with_report(task, report)), None
            if (after := _true_value(market, task, outcomes)) > before:
                names = [round_.worker_ids[worker] for worker in sorted(report)]
                lie = Lie(round_.task_ids[task], names, before / scale, after / scale)
            yield Trial(bool(outcomes), lie)

    return take_turns(map(trials, could_gain(market, honest)), seconds)


def take_turns(candidates: Iterable[Iterator[Trial[_L]]], seconds: float) -> LieSearch[_L]:
    """Runs one trial of each in turn, until each has a lie or no trial left, or time is up."""
    turns, lies, tried, skipped = deque(candidates), [], 0, False
    deadline = time.monotonic() + seconds
    while turns and time.monotonic() < deadline:
        trials = turns.popleft()
        if (trial := next(trials, None)) is None:
            continue
        tried += trial.decided
        skipped |= not trial.decided
        if trial.lie is None:
            turns.append(trials)
        else:
            lies.append(trial.lie)
    return LieSearch(len(lies), tried, not turns and not skipped, lies[0] if lies else None)


def could_gain(market: Market, honest: Sequence[Pairs]) -> list[int]:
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
