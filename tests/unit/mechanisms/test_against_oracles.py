"""The kernels give what the definitions give."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import shapes
from tam_pipeline.mechanisms import assign
from tam_pipeline.mechanisms.order import task_order
from tam_pipeline.mechanisms.tam_ii import match_in_order
from tam_pipeline.rounds.market import ONE
from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import as_list, case_of, market_of, random_cases, run

NEVER_LEAP, ALWAYS_LEAP = 2**62, 0


@pytest.mark.parametrize(("count", "size"), [(300, 2), (1500, 7), (100, 24)])
def test_tam_ii_is_algorithm_1_whether_it_searches_or_leaps(count, size):
    for case in random_cases(count, size, "II"):
        expected, market = oracles.algorithm_1(case), market_of(case)
        order = task_order("tam-ii", market, case.priority, case.seed)
        assert run("tam-ii", case) == expected, case
        assert as_list(match_in_order(market, order, ALWAYS_LEAP)) == expected, case


@pytest.mark.parametrize("preferences", [2, 3, 4, 10])
@pytest.mark.parametrize("workers", [1800, 2000, 2003, 2040, 2200])
def test_leaping_changes_nothing_on_rounds_too_large_for_the_oracle(preferences, workers):
    for seed in range(3):
        market = shapes.uniform(2000, preferences, workers=workers, seed=seed)
        order = task_order("tam-ii", market, "lottery", str(seed))
        searched = match_in_order(market, order, NEVER_LEAP)
        for patience in (ALWAYS_LEAP, 3000):
            assert np.array_equal(match_in_order(market, order, patience), searched)


def test_tam_in_is_algorithm_2():
    for case in random_cases(1500, 8, "IN"):
        assert run("tam-in", case) == oracles.algorithm_2(case), case


def test_tam_in_is_algorithm_3_with_capacities_and_overlap():
    for case in random_cases(1000, 9, "IN", counts=True, overlap=True):
        assert run("tam-in", case) == oracles.algorithm_3(case), case


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize(
    ("mechanism", "oracle"),
    [
        ("greedy-value", oracles.algorithm_3),
        ("greedy-density", oracles.algorithm_3_by_density),
        ("tam-nn", oracles.algorithm_4),
    ],
)
def test_the_mechanisms_for_workloads_are_algorithms_3_and_4(mechanism, oracle, overlap):
    for case in random_cases(500, 8, "NN", overlap=overlap):
        assert run(mechanism, case) == oracle(case), case


def test_any_overlap_takes_the_best_of_many_workers():
    for number, case in enumerate(random_cases(12, 24, "IN", counts=True)):
        case = replace(case, overlap=[4 + number] * len(case.overlap))
        assert run("tam-in", case) == oracles.algorithm_3(case), case


@pytest.mark.parametrize("model", ["II", "IN"])
@pytest.mark.parametrize("counts", [False, True])
@pytest.mark.parametrize("overlap", [False, True])
def test_tam_tier_gives_each_task_the_efforts_that_its_slow_twin_does(model, counts, overlap):
    kinds = {"counts": counts, "overlap": overlap}
    for case in [*random_cases(250, 8, model, **kinds), *random_cases(6, 100, model, **kinds)]:
        pairs, expected = run("tam-tier", case), oracles.tier(case)
        assert oracles.is_feasible(case, pairs), case
        assert oracles.efforts_by_task(case, pairs) == oracles.efforts_by_task(case, expected), case


def test_tam_tier_is_tam_in_where_all_efforts_differ():
    for case in random_cases(300, 10, "IN", counts=True, overlap=True):
        case = replace(case, effort=[worker * 7 % 11 for worker in range(len(case.effort))])
        assert run("tam-tier", case) == run("tam-in", case), case


@pytest.mark.parametrize("mechanism", ["tam-in", "tam-tier", "greedy-density"])
def test_the_largest_capacity_and_overlap_cost_no_memory(mechanism):
    case = case_of(
        [[0, 1], [0, 1]], effort=[1e9, 1e9], capacity=[1e9, 1e9], overlap=[2**63 - 1] * 2
    )
    assert run(mechanism, case) == [(0, 0), (0, 1), (1, 0), (1, 1)]


@pytest.mark.parametrize("priority", ["first", "last", "lottery"])
@pytest.mark.parametrize("mechanism", ["greedy-value", "greedy-density"])
def test_tasks_go_by_falling_key_and_then_by_priority(mechanism, priority):
    random = np.random.default_rng(0)
    numbers = random.integers(1, 10 ** random.integers(1, 16, 60))
    case = case_of([[]] * 3000, effort=[], priority=priority)
    difficulty = random.choice([0, 10**9 * ONE, *numbers], 3000).tolist()
    case = replace(case, difficulty=difficulty, workload=random.choice(numbers, 3000).tolist())
    divisor = case.workload if mechanism == "greedy-density" else [1] * 3000
    expected = sorted(oracles.by_priority(case), key=lambda task: -difficulty[task] / divisor[task])
    assert task_order(mechanism, market_of(case), priority, case.seed).tolist() == expected


@pytest.mark.parametrize(("mechanism", "priority"), [("tam-nn", "first"), ("tam-in", "lottery")])
def test_a_missing_seed_is_refused(mechanism, priority):
    with pytest.raises(ValueError, match="need a seed"):
        assign(mechanism, shapes.uniform(3, 2), priority, None)
