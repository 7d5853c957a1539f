"""The greedy mechanisms return what Algorithms 2 to 4 do."""

from dataclasses import replace

import pytest

from tam_pipeline.mechanisms import greedy
from tam_pipeline.mechanisms.order import by_falling, by_priority
from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import (
    as_list,
    case_of,
    market_of,
    random_cases,
    run,
    sharing_cases,
)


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


@pytest.mark.parametrize("mechanism", ["tam-in", "tam-tier", "greedy-density"])
def test_the_largest_capacity_and_overlap_cost_no_memory(mechanism):
    case = case_of(
        [[0, 1], [0, 1]], effort=[1e9, 1e9], capacity=[1e9, 1e9], overlap=[2**63 - 1] * 2
    )
    assert run(mechanism, case) == [(0, 0), (0, 1), (1, 0), (1, 1)]


def test_a_batch_with_a_shared_set_gets_what_algorithm_4_gives_its_items():
    for case in sharing_cases(200, 5, "NN", overlap=True):
        assert run("tam-nn", case) == oracles.algorithm_4(oracles.written_out(case)), case


@pytest.mark.parametrize("most_room_first", [False, True])
@pytest.mark.parametrize("ranked", [False, True])
@pytest.mark.parametrize(("count", "size"), [(100, 6), (10, 150)])
def test_each_item_takes_the_best_ranks_and_efforts_with_room(count, size, ranked, most_room_first):
    for case in sharing_cases(count, size, "NN", ranked=ranked, overlap=True):
        market, items = market_of(case), oracles.written_out(case)
        order = by_falling(by_priority(market, case.priority, case.seed), market.difficulty)
        pairs = greedy.assign(market, order, most_room_first=most_room_first)
        assert as_list(pairs, market) == oracles.serial_dictatorship(
            items, items.difficulty, most_room_first=most_room_first
        ), case
