"""Every mechanism that takes a round, beside the optimum: what honesty costs, and what it buys."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from tam_pipeline.audit.compare.lies import LieSearch, Rule, search_lies
from tam_pipeline.audit.compare.optimum import Optimum, load_solver, optimum, total, worth
from tam_pipeline.mechanisms import assign
from tam_pipeline.rounds.catalog import MECHANISMS, MechanismName
from tam_pipeline.rounds.market import ONE, Market, Pairs
from tam_pipeline.rounds.seeds import coin, draw_seed
from tam_pipeline.rounds.valid_round import ValidRound


@dataclass(frozen=True, slots=True)
class Score:
    id: str | None  # of the round
    mechanism: MechanismName | Literal["optimum", "upper-bound"]
    total_value: float
    share: float  # of the optimum; unless that is proven, the true share is at least this
    proven: bool
    tasks_assigned: float | None  # that got a worker; a mean for an untossed coin
    seconds: float
    note: str | None
    lies: LieSearch | None = None


class _Run(NamedTuple):
    rule: Rule
    outcomes: Sequence[Pairs]
    value: int  # in millionths, added up over the outcomes
    seconds: float


def compare(
    round_: ValidRound, seed: str | None, *, seconds: float, lies: bool = False
) -> list[Score]:
    """The optimum comes last. `seconds` limits the search for it, and again that for lies.

    Without a seed, tam-nn scores the mean of its two branches, and one lottery is drawn for all.
    """
    lottery = draw_seed() if seed is None else seed
    runs = {
        name: _run(round_.market, _rule(round_, name, lottery, coin_tossed=seed is not None))
        for name in fitting_mechanisms(round_)
    }
    load_solver(round_.market)
    started = time.perf_counter()
    best = optimum(round_.market, seconds)
    yardstick = _yardstick(round_, _at_least(best, runs), time.perf_counter() - started)
    scores = [_score(yardstick, name, run, seed) for name, run in runs.items()]
    if not lies:
        return [*scores, yardstick]

    # Half of the time goes to the optimum, which is much the slowest to run again.
    each = seconds / 2 / len(runs)
    for at, run in enumerate(runs.values()):
        scores[at] = replace(scores[at], lies=search_lies(round_, run.rule, run.outcomes, each))
    if best.proven:
        found = search_lies(round_, _optimal_rule(seconds / 2), [best.pairs], seconds / 2)
        yardstick = replace(yardstick, lies=found)
    return [*scores, yardstick]


def fitting_mechanisms(round_: ValidRound) -> list[MechanismName]:
    one_to_one = round_.given.isdisjoint(("capacity", "overlap"))
    return [name for name, m in MECHANISMS.items() if m.takes(round_.model, one_to_one=one_to_one)]


def _rule(round_: ValidRound, name: MechanismName, seed: str, *, coin_tossed: bool) -> Rule:
    both: Sequence[MechanismName] = ("greedy-value", "greedy-density")
    branches = both if name == "tam-nn" and not coin_tossed else (name,)
    return lambda market: [assign(branch, market, round_.priority, seed) for branch in branches]


def _optimal_rule(seconds: float) -> Rule:
    deadline = time.monotonic() + seconds

    def rule(market: Market) -> Sequence[Pairs]:
        best = optimum(market, max(deadline - time.monotonic(), 0))
        return [best.pairs] if best.proven else []

    return rule


def _run(market: Market, rule: Rule) -> _Run:
    """Timed by the quickest of three laps, since the first may load compiled code."""
    laps = []
    for _ in range(3):
        started = time.perf_counter()
        outcomes = rule(market)
        laps.append(time.perf_counter() - started)
    seconds = min(laps) / len(outcomes)
    return _Run(rule, outcomes, sum(total(worth(market, pairs)) for pairs in outcomes), seconds)


def _at_least(best: Optimum, runs: dict[MechanismName, _Run]) -> Optimum:
    """A search that was cut short may have found less than a mechanism did."""
    for run in runs.values():
        if len(run.outcomes) == 1 and run.value > best.value:
            best = best._replace(pairs=run.outcomes[0], value=run.value)
    return best


def _yardstick(round_: ValidRound, best: Optimum, seconds: float) -> Score:
    unproven = f"not proven: the best assignment found is worth {best.value / ONE:,.10g}"
    return Score(
        id=round_.id,
        mechanism="optimum" if best.proven else "upper-bound",
        total_value=best.bound / ONE,
        share=1.0,
        proven=best.proven,
        tasks_assigned=_tasks_assigned([best.pairs]) if best.proven else None,
        seconds=seconds,
        note=None if best.proven else unproven,
    )


def _score(yardstick: Score, name: MechanismName, run: _Run, seed: str | None) -> Score:
    value = run.value / (ONE * len(run.outcomes))
    coin_note = "the mean of its two branches" if seed is None else f"the coin chose {coin(seed)}"
    return replace(
        yardstick,
        mechanism=name,
        total_value=value,
        share=value / yardstick.total_value if yardstick.total_value else 1.0,
        tasks_assigned=_tasks_assigned(run.outcomes),
        seconds=run.seconds,
        note=coin_note if name == "tam-nn" else None,
    )


def _tasks_assigned(outcomes: Sequence[Pairs]) -> float:
    count = sum(len(np.unique(pairs.tasks)) for pairs in outcomes)
    return count / len(outcomes) if count % len(outcomes) else count // len(outcomes)
