"""Searching for a requester that gains by misreporting any of its items at once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from tam_pipeline.audit.compare.lie_search import (
    Assigner,
    LieSearch,
    Outcomes,
    Trial,
    best_levels,
    could_gain,
    is_capped,
    take_turns,
    with_report,
)
from tam_pipeline.audit.records import OPTIONAL
from tam_pipeline.market.market import ONE, Integers, Market, Pairs
from tam_pipeline.market.valid_round import ValidRound

_Reports = dict[int, Sequence[int]]  # the workers whom each of some items claims to accept


@dataclass(frozen=True, slots=True)
class Report:
    """The workers that one task, or one item of a batch, would claim to accept."""

    task: str
    workers: list[str]
    item: int | None = field(default=None, metadata=OPTIONAL)  # from 1


@dataclass(frozen=True, slots=True)
class RequesterLie:
    """False reports that pay their requester. Its other tasks stay honest."""

    requester: str | None  # None for a task that names none
    reports: list[Report]
    honest_value: float
    lying_value: float  # counting only workers that its tasks really accept


def search_requester_lies(
    round_: ValidRound, assigner: Assigner, results: Sequence[Pairs], seconds: float
) -> LieSearch[RequesterLie]:
    """Leaves out requesters with a ranking, since nothing says how ranks add up over tasks."""
    market = round_.market
    honest, first, counts = Outcomes(market, results), market.first_items, market.counts
    tasks_of, skipped = defaultdict(list), []
    for task, owner in enumerate(market.requesters.tolist()):
        tasks_of[owner].append(task)

    def trials(tasks: list[int]) -> Iterator[Trial[RequesterLie]]:
        if any(map(market.is_ranked, tasks)):
            skipped.append(tasks)
        elif any(
            could_gain(market, t, best_levels(market, t), honest, first[t], counts[t])
            for t in tasks
        ):
            sizes = {t: 1 if is_capped(market, t) else counts[t] for t in tasks}
            items = [item for t in tasks for item in range(first[t], first[t] + sizes[t])]
            yield from _trials(round_, assigner, honest, items)

    found = take_turns(map(trials, tasks_of.values()), seconds)
    return replace(found, exhaustive=found.exhaustive and not skipped)


def _trials(
    round_: ValidRound, assigner: Assigner, honest: Outcomes, items: Sequence[int]
) -> Iterator[Trial[RequesterLie]]:
    market = round_.market
    before, scale = _true_value(market, items[0], honest), ONE * ONE * honest.count
    for reports in _false_reports(market, items):
        claimed = market
        for item, workers in reports.items():
            claimed = with_report(claimed, item, workers)
        outcomes, lie = Outcomes(claimed, assigner(claimed)), None
        if (after := _true_value(market, items[0], outcomes)) > before:
            named = [_named(round_, item, workers) for item, workers in reports.items()]
            requester = round_.requesters_by_task().get(named[0].task)
            lie = RequesterLie(requester, named, before / scale, after / scale)
        yield Trial(bool(outcomes.count), lie)


def _false_reports(market: Market, items: Sequence[int]) -> Iterator[_Reports]:
    """Yields each false combination once. Those that only hide workers come first."""
    accepted = market.accepted_counts(_tasks_of(market, np.array(items)))
    for inventing in (False, True):
        able = items if inventing else np.array(items)[accepted > 0].tolist()
        for count in range(1, len(able) + 1):
            for liars in combinations(able, count):
                yield from _combined(market, liars, may_invent=inventing, must_invent=inventing)


def _combined(
    market: Market, liars: Sequence[int], *, may_invent: bool, must_invent: bool
) -> Iterator[_Reports]:
    """Yields a false report for each item. To *invent* is to add a worker to the truth."""
    if not liars:
        yield {}
        return
    truth = tuple(market.accepted_by(market.task_and_item(liars[0])[0]).tolist())
    workers = range(len(market.effort)) if may_invent else truth
    for size in range(len(workers), -1, -1):
        for report in combinations(workers, size):
            owed = must_invent and set(report).issubset(truth)
            if report != truth and not (owed and len(liars) == 1):
                for others in _combined(market, liars[1:], may_invent=may_invent, must_invent=owed):
                    yield {liars[0]: report, **others}


def _true_value(market: Market, item: int, outcomes: Outcomes) -> int:
    """Returns the exact value to this item's requester, added up over the outcomes."""
    owners, tasks = market.requesters, _tasks_of(market, outcomes.items)
    own = owners[tasks] == owners[market.task_and_item(item)[0]]
    return sum(
        int(market.difficulty[task]) * int(market.effort[worker])
        for task, worker in zip(tasks[own].tolist(), outcomes.workers[own].tolist(), strict=True)
        if market.accepts(task, worker)
    )


def _tasks_of(market: Market, items: Integers) -> Integers:
    return market.first_items.searchsorted(items, "right") - 1


def _named(round_: ValidRound, item: int, workers: Sequence[int]) -> Report:
    task, number = round_.market.task_and_item(item)
    names = [round_.worker_ids[worker] for worker in workers]
    is_item = round_.batch_size(task) and not is_capped(round_.market, task)
    return Report(round_.task_ids[task], names, number + 1 if is_item else None)
