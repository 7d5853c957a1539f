"""Runs every mechanism that takes a round, and compares each with the optimum."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from tam_pipeline.audit.compare.lie_search import Assigner, LieSearch
from tam_pipeline.audit.compare.lies import Lie, search_lies
from tam_pipeline.audit.compare.optimum import Optimum, load_solver, optimum, total, worth
from tam_pipeline.audit.compare.requester_lies import RequesterLie, search_requester_lies
from tam_pipeline.audit.records import OPTIONAL
from tam_pipeline.market.catalog import MECHANISMS, MechanismName
from tam_pipeline.market.draws import entrants, tickets_needed
from tam_pipeline.market.fields import DRAW_FIELDS
from tam_pipeline.market.limits import DEFAULT_LIMITS, Limits
from tam_pipeline.market.market import ONE, Market, Pairs
from tam_pipeline.market.seeds import branch_of, draw_seed
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.mechanisms import assign


@dataclass(frozen=True, slots=True)
class Score:
    """How one mechanism, or the optimum, did on one round."""

    id: str | None  # of the round
    mechanism: MechanismName | Literal["optimum", "upper-bound"]
    total_value: float
    share: float  # of the optimum; unless that is proven, the true share is at least this
    proven: bool
    tasks_assigned: float | None  # items that got a worker; a mean for an untossed coin
    seconds: float
    note: str | None
    lies: LieSearch[Lie] | None = None
    requester_lies: LieSearch[RequesterLie] | None = field(default=None, metadata=OPTIONAL)


class _Run(NamedTuple):
    """A mechanism's outcomes on the honest round."""

    assigner: Assigner
    outcomes: Sequence[Pairs]
    value: int  # in millionths, added up over the outcomes
    seconds: float


def compare(
    round_: ValidRound,
    seed: str | None,
    *,
    seconds: float,
    lies: bool = False,
    requester_lies: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> list[Score]:
    """The optimum comes last. `seconds` limits the search for it, and again each one for lies.

    Without a seed, tam-nn scores the mean of its two branches, and one seed is drawn for all the
    lotteries and tickets.
    """
    round_ = round_.with_requester_keys()
    lottery = draw_seed() if seed is None else seed
    runs = {
        name: _run(round_.market, _assigner(round_, name, lottery, coin_tossed=seed is not None))
        for name in fitting_mechanisms(round_, limits)
    }
    load_solver(round_.market)
    started = time.perf_counter()
    best = optimum(round_.market, seconds)
    baseline = _baseline(round_, _at_least(best, runs), time.perf_counter() - started)

    def searched(score: Score, run: _Run | None, limit: float) -> Score:
        def assigner() -> Assigner:
            return run.assigner if run else _optimal_assigner(limit)

        honest = run.outcomes if run else [best.pairs]
        if lies:
            score = replace(score, lies=search_lies(round_, assigner(), honest, limit))
        if requester_lies:
            found = search_requester_lies(round_, assigner(), honest, limit)
            score = replace(score, requester_lies=found)
        return score

    # Half of the time goes to the optimum, which is much the slowest to run again.
    each = seconds / 2 / len(runs)
    scores = [
        searched(_score(round_, baseline, name, run, seed), run, each) for name, run in runs.items()
    ]
    return [*scores, searched(baseline, None, seconds / 2) if best.proven else baseline]


def fitting_mechanisms(round_: ValidRound, limits: Limits = DEFAULT_LIMITS) -> list[MechanismName]:
    """Returns those under which the round would not be refused."""
    market = round_.with_requester_keys().market
    needs_draws = any(getattr(market, name) is not None for name in DRAW_FIELDS)
    one_to_one = round_.given.isdisjoint(("capacity", "overlap"))
    ranked = round_.market.ranks is not None
    return [
        name
        for name, entry in MECHANISMS.items()
        if entry.takes(round_.model, one_to_one=one_to_one, ranked=ranked)
        and (tickets_needed(market) <= limits.max_pairs if entry.draws else not needs_draws)
    ]


def _assigner(round_: ValidRound, name: MechanismName, seed: str, *, coin_tossed: bool) -> Assigner:
    branches = MECHANISMS[name].branches
    if coin_tossed or not branches:
        branches = (name,)
    return lambda market: [assign(branch, market, round_.priority, seed) for branch in branches]


def _optimal_assigner(seconds: float) -> Assigner:
    deadline = time.monotonic() + seconds

    def assigner(market: Market) -> Sequence[Pairs]:
        best = optimum(market, max(deadline - time.monotonic(), 0))
        return [best.pairs] if best.proven else []

    return assigner


def _run(market: Market, assigner: Assigner) -> _Run:
    """Timed by the quickest of two or three laps, since the first may load compiled code."""
    laps: list[float] = []
    while len(laps) < 3 and sum(laps[1:]) < 1:
        started = time.perf_counter()
        outcomes = assigner(market)
        laps.append(time.perf_counter() - started)
    seconds = min(laps) / len(outcomes)
    return _Run(assigner, outcomes, sum(total(worth(market, pairs)) for pairs in outcomes), seconds)


def _at_least(best: Optimum, runs: dict[MechanismName, _Run]) -> Optimum:
    """A search that was cut short may have found less than a mechanism did."""
    for run in runs.values():
        if len(run.outcomes) == 1 and run.value > best.value:
            best = best._replace(pairs=run.outcomes[0], value=run.value)
    return best


def _baseline(round_: ValidRound, best: Optimum, seconds: float) -> Score:
    unproven = f"not proven: the best assignment found is worth {best.value / ONE:,.10g}"
    return Score(
        id=round_.id,
        mechanism="optimum" if best.proven else "upper-bound",
        total_value=best.bound / ONE,
        share=1.0,
        proven=best.proven,
        tasks_assigned=_tasks_assigned(round_.market, [best.pairs]) if best.proven else None,
        seconds=seconds,
        note=None if best.proven else unproven,
    )


def _score(
    round_: ValidRound, baseline: Score, name: MechanismName, run: _Run, seed: str | None
) -> Score:
    value = run.value / (ONE * len(run.outcomes))
    note = None
    if MECHANISMS[name].branches:
        note = "the mean of its two branches"
        if seed is not None:
            note = f"the coin chose {branch_of(name, seed)}"
    elif MECHANISMS[name].draws and seed is None and len(entrants(round_.market).keys) > 1:
        note = "one fresh draw"
    return replace(
        baseline,
        mechanism=name,
        total_value=value,
        share=value / baseline.total_value if baseline.total_value else 1.0,
        tasks_assigned=_tasks_assigned(round_.market, run.outcomes),
        seconds=run.seconds,
        note=note,
    )


def _tasks_assigned(market: Market, outcomes: Sequence[Pairs]) -> float:
    count = sum(len(np.unique(market.items_of(pairs))) for pairs in outcomes)
    return count / len(outcomes) if count % len(outcomes) else count // len(outcomes)
