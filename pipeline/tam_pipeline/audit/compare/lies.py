"""Searching for a task that gains by reporting other workers or ranks than the true ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, combinations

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
from tam_pipeline.audit.levels import levels
from tam_pipeline.audit.records import OPTIONAL
from tam_pipeline.market.market import ONE, Int32s, Market, Pairs
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.results.writer import pair_values

_Workers = Sequence[int]
_Report = Sequence[_Workers]  # the workers at each rank; a plain set has just one


@dataclass(frozen=True, slots=True)
class Lie:
    """A false report that pays: in value or, if the task has a ranking, by its true ranks."""

    task: str
    report: list[str]  # the workers that it would claim to accept
    honest_value: float
    lying_value: float  # counting only workers that it really accepts
    item: int | None = field(default=None, metadata=OPTIONAL)  # of a batch, from 1
    ranking: list[list[str]] | None = field(default=None, metadata=OPTIONAL)  # the report, by rank
    honest_ranks: list[int] | None = field(default=None, metadata=OPTIONAL)  # of what it gets
    lying_ranks: list[int] | None = field(default=None, metadata=OPTIONAL)


def search_lies(
    round_: ValidRound, assigner: Assigner, results: Sequence[Pairs], seconds: float
) -> LieSearch[Lie]:
    """Searches each item's reports, likeliest lies first. `results` are the honest ones."""
    market = round_.market
    honest = Outcomes(market, results)

    def candidates() -> Iterator[Iterator[Trial[Lie]]]:
        runs = zip(market.first_items.tolist(), market.counts.tolist(), strict=True)
        for task, (first, count) in enumerate(runs):
            best = best_levels(market, task)
            for item in range(first, first + count) if not is_capped(market, task) else ():
                hopeful = could_gain(market, task, best, honest, item)
                yield _trials(round_, assigner, honest, item) if hopeful else iter(())

    return take_turns(candidates(), seconds)


def _trials(
    round_: ValidRound, assigner: Assigner, honest: Outcomes, item: int
) -> Iterator[Trial[Lie]]:
    market = round_.market
    task, number = market.task_and_item(item)
    ranked, before = market.is_ranked(task), _Gain(market, task, honest.workers_of(item))
    for report in _reports(market, task):
        ranks = [rank for rank, tied in enumerate(report, 1) for _ in tied] if ranked else None
        claimed = with_report(market, item, list(chain(*report)), ranks)
        outcomes, lie = Outcomes(claimed, assigner(claimed)), None
        after = _Gain(market, task, outcomes.workers_of(item))
        if after.liking > before.liking if ranked else after.value > before.value:
            names, scale = round_.worker_ids, ONE * honest.count
            lie = Lie(
                task=round_.task_ids[task],
                report=[names[worker] for worker in sorted(chain(*report))],
                honest_value=before.value / scale,
                lying_value=after.value / scale,
                item=number + 1 if round_.batch_size(task) else None,
            )
            if ranked:
                ranking = [[names[worker] for worker in sorted(tied)] for tied in report]
                lie = replace(
                    lie, ranking=ranking, honest_ranks=before.ranks, lying_ranks=after.ranks
                )
        yield Trial(bool(outcomes.count), lie)


class _Gain:
    """What workers are really worth to a task. One whom it does not accept counts for nothing."""

    def __init__(self, market: Market, task: int, workers: Int32s) -> None:
        true = np.array([w for w in workers.tolist() if market.accepts(task, w)], np.int32)
        self.value = int(sum(pair_values(market.difficulty[[task]], market.effort[true]).tolist()))
        best_first = sorted(levels(market, task, true))
        self.ranks = [rank for rank, _ in best_first]
        # The better best worker wins, then the better second best, and any worker beats none.
        self.liking = [(-rank, -minus_effort) for rank, minus_effort in best_first]


def _reports(market: Market, task: int) -> Iterator[_Report]:
    """Yields each false report once: its best few, any part of the truth, any set, any ranking."""
    accepted, everyone = market.accepted_by(task), range(len(market.effort))
    best_first = sorted(zip(levels(market, task, accepted), accepted.tolist(), strict=True))
    truth = [worker for _, worker in best_first]
    for size in range(1, len(truth)):
        yield [truth[:size]]
    yield from ([part] for part in _subsets(truth) if list(part) != truth[: len(part)])
    true = set(truth)
    yield from ([report] for report in _subsets(everyone) if not true.issuperset(report))
    if not market.is_ranked(task):
        return
    ranks = sorted({rank for (rank, _), _ in best_first})
    honest = [tuple(sorted(w for (own, _), w in best_first if own == rank)) for rank in ranks]
    if len(honest) > 1:
        yield [truth]
    for workers in _subsets(everyone):
        yield from (found for found in _rankings(workers) if len(found) > 1 and found != honest)


def _subsets(workers: _Workers) -> Iterator[_Workers]:
    """But for the empty one, which can gain nothing."""
    return chain.from_iterable(combinations(workers, n) for n in range(1, len(workers) + 1))


def _rankings(workers: _Workers) -> Iterator[list[_Workers]]:
    """Yields every order of these workers, with ties."""
    if not workers:
        yield []
    for top in _subsets(workers):
        for rest in _rankings([worker for worker in workers if worker not in top]):
            yield [top, *rest]
