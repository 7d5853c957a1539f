"""Searching for a requester that gains by misreporting any of its tasks at once.

Each item of a batch may report on its own, since a requester could write the batch out.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from tam_pipeline.audit.compare.lies import Assigner, LieSearch, Trial, could_gain, take_turns
from tam_pipeline.rounds.market import ONE, Market, Pairs
from tam_pipeline.rounds.valid_round import ValidRound

_Reports = dict[int, Sequence[int]]  # the workers whom each of some items claims to accept


@dataclass(frozen=True, slots=True)
class Report:
    """The workers that one task, or one item of a batch, would claim to accept."""

    task: str
    item: int | None  # from 1
    workers: list[str]


@dataclass(frozen=True, slots=True)
class RequesterLie:
    """False reports that pay their requester. Its other tasks stay honest."""

    requester: str | None  # None for a task that names none
    reports: list[Report]
    honest_value: float
    lying_value: float  # counting only workers that its tasks really accept


def search_requester_lies(
    round_: ValidRound, assigner: Assigner, seconds: float
) -> LieSearch[RequesterLie]:
    """Leaves out requesters with a ranking, since nothing says how ranks add up over tasks."""
    market = round_.market.written_out()
    if not (honest := assigner(market)):
        return LieSearch(0, 0, False, None)
    owners = market.requesters
    hopeful = set(owners[could_gain(market, honest)].tolist())
    ranked = set()
    if market.ranks is not None:
        pairs = market.pairs_that_fit()
        ranked = set(owners[pairs.tasks[market.ranks_of(pairs.tasks, pairs.workers) > 0]].tolist())
    items_of = defaultdict(list)
    for item, owner in enumerate(owners.tolist()):
        if owner in hopeful and owner not in ranked:
            items_of[owner].append(item)
    trials = (_trials(round_, market, assigner, honest, items) for items in items_of.values())
    found = take_turns(trials, seconds)
    return replace(found, exhaustive=found.exhaustive and not ranked)


def _trials(
    round_: ValidRound,
    market: Market,
    assigner: Assigner,
    honest: Sequence[Pairs],
    items: Sequence[int],
) -> Iterator[Trial[RequesterLie]]:
    before, scale = _true_value(market, items[0], honest), ONE * ONE * len(honest)
    for reports in _false_reports(market, items):
        claimed = market
        for item, workers in reports.items():
            claimed = claimed.with_report(item, workers)
        outcomes, lie = assigner(claimed), None
        if (after := _true_value(market, items[0], outcomes)) > before:
            named = [_named(round_, item, workers) for item, workers in reports.items()]
            requester = round_.requesters_by_task().get(named[0].task)
            lie = RequesterLie(requester, named, before / scale, after / scale)
        yield Trial(bool(outcomes), lie)


def _false_reports(market: Market, items: Sequence[int]) -> Iterator[_Reports]:
    """Yields each false combination once: those that only hide workers first, fewest items first."""
    for inventing in (False, True):
        able = [item for item in items if inventing or len(market.accepted_by(item))]
        for count in range(1, len(able) + 1):
            for liars in combinations(able, count):
                yield from _combined(market, liars, may_invent=inventing, must_invent=inventing)


def _combined(
    market: Market, liars: Sequence[int], *, may_invent: bool, must_invent: bool
) -> Iterator[_Reports]:
    """Yields a false report for each of these items. To *invent* is to add a worker to the truth."""
    if not liars:
        yield {}
        return
    truth = tuple(market.accepted_by(liars[0]).tolist())
    workers = range(len(market.effort)) if may_invent else truth
    for size in range(len(workers), -1, -1):
        for report in combinations(workers, size):
            owed = must_invent and set(report).issubset(truth)
            if report != truth and not (owed and len(liars) == 1):
                for others in _combined(market, liars[1:], may_invent=may_invent, must_invent=owed):
                    yield {liars[0]: report, **others}


def _true_value(market: Market, item: int, outcomes: Sequence[Pairs]) -> int:
    """Returns the exact value to this item's requester, added up over the outcomes."""
    owners, value = market.requesters, 0
    for pairs in outcomes:
        own = owners[pairs.tasks] == owners[item]
        for task, worker in zip(
            pairs.tasks[own].tolist(), pairs.workers[own].tolist(), strict=True
        ):
            if market.accepts(task, worker):
                value += int(market.difficulty[task]) * int(market.effort[worker])
    return value


def _named(round_: ValidRound, item: int, workers: Sequence[int]) -> Report:
    market = round_.market
    task = int(np.searchsorted(market.first_items, item, "right")) - 1
    is_batch = market.count is not None and market.count[task] > 1
    number = item - int(market.first_items[task]) + 1 if is_batch else None
    return Report(round_.task_ids[task], number, [round_.worker_ids[w] for w in workers])
