"""tam-requester against its definition, and the search for a requester's profitable lie."""

import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest

from benchmarks import shapes
from tam_pipeline.audit.compare.optimum import optimum, total, worth
from tam_pipeline.market.catalog import MECHANISMS
from tam_pipeline.market.market import ONE
from tam_pipeline.mechanisms import assign, item_order
from tam_pipeline.mechanisms.tam_requester import best_responses, groups
from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import (
    as_list,
    case_of,
    market_of,
    random_cases,
    run,
    sharing_cases,
)


def requesters_in_order(case):
    """Each requester's tasks."""
    tasks_of = {}
    for task in oracles.by_priority(case):
        tasks_of.setdefault(case.requester[task], []).append(task)

    def mean_difficulty(tasks):
        weighted = sum(case.difficulty[task] * case.overlap[task] for task in tasks)
        return Fraction(weighted, sum(case.overlap[task] for task in tasks))

    return sorted(tasks_of.values(), key=mean_difficulty, reverse=True)


def best_total(case, tasks, earlier):
    """The value and size of the best set for these tasks, beside the efforts of `earlier` pairs.

    It is a plain min-cost flow by Bellman and Ford, in which earlier pairs outweigh all others.
    """
    kept = Counter((task, case.effort[worker]) for task, worker in earlier)
    arcs = {(worker, "sink"): (room // ONE, 0) for worker, room in enumerate(case.capacity)}
    for (task, effort), count in kept.items():
        arcs["source", (task, effort)] = count, 10**50
        arcs |= {
            ((task, effort), w): (1, 0) for w in case.preferences[task] if case.effort[w] == effort
        }
    for task in tasks:
        arcs["source", (task,)] = case.overlap[task], 1
        arcs |= {((task,), w): (1, case.value([(task, w)]) * 1000) for w in case.preferences[task]}
    arcs |= {(head, tail): (0, -gain) for (tail, head), (_, gain) in arcs.items()}
    weight = 0
    while True:
        best, changed = {"source": (0, [])}, True
        while changed:
            changed = False
            for (tail, head), (left, gain) in arcs.items():
                if left and tail in best and best[tail][0] + gain > best.get(head, (-(10**60),))[0]:
                    best[head], changed = (
                        (best[tail][0] + gain, [*best[tail][1], (tail, head)]),
                        True,
                    )
        gain, path = best.get("sink", (0, []))
        if gain <= 0:
            return divmod(weight - len(earlier) * 10**50, 1000)
        weight += gain
        for arc in path:
            for ends, change in ((arc, -1), (arc[::-1], 1)):
                arcs[ends] = arcs[ends][0] + change, arcs[ends][1]


def totals(case, pairs):
    """For each requester in order: the value and size of its pairs, and those of its best set."""
    earlier = []
    for tasks in requesters_in_order(case):
        own = [pair for pair in pairs if pair[0] in tasks]
        yield (case.value(own), len(own)), best_total(case, tasks, earlier)
        earlier += own


def cases_with_requesters(count, size, model="IN"):
    for case in random_cases(count, size, model, counts=True, overlap=True):
        rng = random.Random(case.seed)
        tasks = len(case.overlap)
        overlap = rng.choice([case.overlap, [1] * tasks])
        yield replace(
            case, overlap=overlap, requester=rng.choices(range(rng.randint(1, 4)), k=tasks)
        )


def profitable_lie(mechanism, case):
    """A requester's reports that serve it better than the truth, of all reports there are."""
    workers = range(len(case.effort))
    subsets = [them for size in range(len(workers) + 1) for them in combinations(workers, size)]
    for tasks in requesters_in_order(case):
        wanted = {pair for pair in case.pairs if pair[0] in tasks}
        honest = case.value(wanted.intersection(run(mechanism, case)))
        for reports in product(subsets, repeat=len(tasks)):
            told = dict(enumerate(case.preferences)) | dict(zip(tasks, reports, strict=True))
            pairs = run(mechanism, replace(case, preferences=list(told.values())))
            if case.value(wanted.intersection(pairs)) > honest:
                return reports
    return None


@pytest.fixture(params=["paths", "auctions"])
def _either_way(request, monkeypatch):
    """Small turns need no auction, unless there is no patience at all."""
    if request.param == "auctions":
        monkeypatch.setattr(groups, "PATIENCE", 0)


@pytest.mark.parametrize("model", ["II", "IN"])
@pytest.mark.usefixtures("_either_way")
def test_each_requester_gets_its_most_valuable_and_then_largest_set(model):
    for case in cases_with_requesters(200, 12, model):
        pairs = run("tam-requester", case)
        assert oracles.is_feasible(case, pairs), case
        assert all(got == best for got, best in totals(case, pairs)), case


@pytest.mark.parametrize("kind", [{}, {"overlap": True}], ids=["plain", "overlap"])
@pytest.mark.usefixtures("_either_way")
def test_a_batch_equals_its_items_written_out_with_lists_of_their_own(kind):
    for case in sharing_cases(120, 6, "IN", counts=True, **kind):
        pairs, items = run("tam-requester", case), oracles.written_out(case)
        items = replace(items, preferences=list(map(list, items.preferences)))
        assert pairs == run("tam-requester", items), case
        assert oracles.is_feasible(items, pairs), case
        assert all(got == best for got, best in totals(items, pairs)), case


def test_no_requester_gains_by_any_other_reports_though_one_does_under_tam_in():
    liars = Counter()
    for case in random_cases(60, 4, "IN", counts=True, overlap=True):
        if len(case.effort) < 4:
            case = replace(case, requester=[0, 0, 1, 1][: len(case.overlap)])
            liars.update(name for name in ("tam-requester", "tam-in") if profitable_lie(name, case))
    assert liars.keys() == {"tam-in"}


@pytest.mark.usefixtures("_either_way")
def test_what_later_requesters_accept_changes_no_earlier_effort():
    for case in cases_with_requesters(150, 30):
        last, rng = requesters_in_order(case)[-1], random.Random(case.seed)
        told = [
            rng.choice(case.preferences) if t in last else own
            for t, own in enumerate(case.preferences)
        ]
        outcomes = (run("tam-requester", one) for one in (case, replace(case, preferences=told)))
        honest, lying = ([pair for pair in pairs if pair[0] not in last] for pairs in outcomes)
        assert oracles.levels_by_task(case, honest) == oracles.levels_by_task(case, lying), case


@pytest.mark.usefixtures("_either_way")
def test_products_that_doubles_cannot_tell_apart_are_compared_exactly():
    big = 10**15
    for swap in (1, -1):
        case = case_of([[0, 1], [0, 1, 2]], effort=[1] * 3, requester=[0, 0])
        case = replace(case, difficulty=[big, big - 1][::swap], effort=[big - 1, big, 0])
        assert run("tam-requester", case) == ([(0, 1), (1, 0)] if swap == 1 else [(0, 0), (1, 1)])


def test_mean_difficulties_that_doubles_cannot_tell_apart_are_compared_exactly():
    big = 10**15
    case = case_of([[0], [], [0], []], effort=[1], requester=[0, 0, 1, 1])
    case = replace(case, difficulty=[big, big - 1] * 2, overlap=[10**6, 1, 10**6 + 1, 1])
    assert run("tam-requester", case) == [(2, 0)]


@pytest.mark.parametrize(("priority", "served"), [("first", [0, 1]), ("last", [3, 4])])
def test_a_batch_that_is_short_of_workers_completes_its_items_by_priority(priority, served):
    case = case_of(
        [[0, 1]], effort=[1, 1], capacity=[2, 2], overlap=[2], count=[5], priority=priority
    )
    assert run("tam-requester", case) == list(product(served, [0, 1]))


def large_market(seed, *, requesters):
    """Large enough for a turn to start again from an auction's prices."""
    rng, tasks = np.random.default_rng(seed), 1500 * requesters
    market = shapes.uniform(tasks, 8, workers=tasks // (1 + seed % 2), seed=seed)
    market = shapes.with_values(market, grades=(None, 40, 6)[seed % 3], seed=seed)
    return market._replace(
        capacity=rng.integers(1, 2 + 4 * (seed % 2), len(market.effort)) * ONE,
        overlap=rng.integers(1, 2 + seed % 2, tasks),
        requester=rng.integers(requesters, size=tasks, dtype=np.int32),
    )


@pytest.mark.parametrize("seed", range(6))
def test_one_large_requester_gets_the_optimum(seed):
    market = large_market(seed, requesters=1)
    market = market._replace(
        difficulty=market.difficulty // 1000 * 1000, effort=market.effort // 1000 * 1000
    )
    pairs = assign("tam-requester", market, "first", None)
    assert shapes.is_feasible(market, pairs)
    assert total(worth(market, pairs)) == optimum(market, seconds=0).bound


@pytest.mark.parametrize("seed", range(6))
def test_large_requesters_get_from_auctions_what_paths_alone_would_give(seed, monkeypatch):
    market = large_market(seed, requesters=2)
    if seed >= 3:  # over many orders of magnitude
        spread = np.random.default_rng(seed).uniform(0, 34, len(market.difficulty))
        market = market._replace(difficulty=np.exp(spread).astype(np.int64))
    order = item_order(MECHANISMS["tam-requester"].runs, market, "first", None)

    def totals_of(pairs):
        values = market.difficulty[pairs.tasks].astype(object) * market.effort[pairs.workers]
        owners = market.requester[pairs.tasks]
        return [(values[owners == one].sum(), (owners == one).sum()) for one in range(2)]

    monkeypatch.setattr(groups, "PATIENCE", 0)
    pairs = assign("tam-requester", market, "first", None)
    assert shapes.is_feasible(market, pairs)
    monkeypatch.setattr(groups, "PATIENCE", 10**9)
    assert totals_of(pairs) == totals_of(best_responses(market, order, pairs))


@pytest.mark.usefixtures("_either_way")
def test_best_responses_follow_the_recorded_efforts_of_earlier_requesters():
    rule = MECHANISMS["tam-requester"].runs
    for case in sharing_cases(150, 6, "IN", counts=True, overlap=True):
        market, items = market_of(case), oracles.written_out(case)
        order = item_order(rule, market, case.priority, case.seed)
        for mechanism in ("tam-requester", "tam-tier"):
            recorded = assign(mechanism, market, case.priority, case.seed)
            found = as_list(best_responses(market, order, recorded), market)
            expected = totals(items, as_list(recorded, market))
            for tasks, (got, best) in zip(requesters_in_order(items), expected, strict=True):
                own = [pair for pair in found if pair[0] in tasks]
                assert (items.value(own), len(own)) == best, case
                if got != best:
                    break
