"""What the searches for a task's lie and for a requester's have in common.

Each item of a batch reports on its own, since its requester could write the batch out. Items are
numbered through the whole round, and a false report changes no number.
"""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from tam_pipeline.audit.levels import Level, levels
from tam_pipeline.market.market import Int32s, Market, Pairs

# A way to assign. It returns its equally likely outcomes, or none if it ran out of time.
Assigner = Callable[[Market], Sequence[Pairs]]
_L = TypeVar("_L")  # a kind of lie


@dataclass(frozen=True, slots=True)
class LieSearch(Generic[_L]):
    """What a search for lies found, and how far it got. A liar is an item, or else a requester."""

    liars: int  # for which a profitable lie was found
    reports_tried: int
    exhaustive: bool  # every other one is known to have none
    example: _L | None  # the first that was found


class Trial(NamedTuple, Generic[_L]):
    """How one false report fared."""

    decided: bool  # or the assigner ran out of time
    lie: _L | None  # if it paid


class Outcomes:
    """A market's equally likely results, taken together and ordered by item."""

    def __init__(self, market: Market, results: Sequence[Pairs]) -> None:
        self.count, nothing = len(results), np.zeros(0, np.int32)
        items = np.concatenate([nothing, *map(market.items_of, results)], dtype=np.int64)
        by_item = items.argsort(kind="stable")
        self.items = items[by_item]
        self.workers = np.concatenate([nothing, *(pairs.workers for pairs in results)])[by_item]

    def workers_of(self, first: int, items: int = 1) -> Int32s:
        """Returns the workers of a run of items, once for each time that they got them."""
        begin, end = self.items.searchsorted((first, first + items))
        return self.workers[begin:end]


def take_turns(candidates: Iterable[Iterator[Trial[_L]]], seconds: float) -> LieSearch[_L]:
    """Runs one trial of each in turn, until each has a lie or no trial left, or time is up."""
    deadline, waiting = time.monotonic() + seconds, iter(candidates)
    turns: deque[Iterator[Trial[_L]]] = deque()
    lies: list[_L] = []
    tried, exhaustive = 0, True
    while trials := next(waiting, None) or (turns.popleft() if turns else None):
        if time.monotonic() >= deadline:
            exhaustive = False
            break
        if (trial := next(trials, None)) is None:
            continue
        tried += trial.decided
        exhaustive &= trial.decided
        if trial.lie is None:
            turns.append(trials)
        else:
            lies.append(trial.lie)
    return LieSearch(len(lies), tried, exhaustive, lies[0] if lies else None)


def best_levels(market: Market, task: int) -> list[Level]:
    """Returns the levels that an item of this task would get if it had the round to itself."""
    workers = market.accepted_by(task)
    workers = workers[market.capacity[workers] >= market.workload[task]]
    ranks = market.ranks_of(np.full(len(workers), task), workers)
    best = np.lexsort((-market.effort[workers], ranks))[: market.overlap[task]]
    return levels(market, task, workers[best])


def could_gain(
    market: Market, task: int, best: list[Level], honest: Outcomes, first: int, items: int = 1
) -> bool:
    """Returns whether any of these items of a task ever lacks its best. If not, no lie pays."""
    got, times = honest.workers_of(first, items), honest.count * items
    return len(got) < len(best) * times or sorted(levels(market, task, got)) != sorted(best * times)


def is_capped(market: Market, task: int) -> bool:
    """Returns whether a batch's `max_per_worker` can bind. Writing it out would then lift that."""
    caps = market.max_per_worker
    return caps is not None and bool(0 < caps[task] < market.counts[task])


def with_report(
    market: Market, item: int, workers: Sequence[int], ranks: Sequence[int] | None = None
) -> Market:
    """Returns the market in which one item reports these workers. Its batch is split around it.

    A batch that `is_capped` reports them as a whole.
    """
    task, before = market.task_and_item(item)
    if (
        market.count is not None
        and (size := int(market.count[task])) > 1
        and not is_capped(market, task)
    ):
        parts = [part for part in (before, 1, size - before - 1) if part]
        tasks = np.insert(np.arange(len(market.count)), task, [task] * (len(parts) - 1))
        counts = market.count[tasks]
        counts[task : task + len(parts)] = parts
        market, task = market.rebatched(tasks, counts), task + bool(before)
    return market.with_report(task, workers, ranks)
