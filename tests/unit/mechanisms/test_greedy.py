"""The greedy mechanisms return what Algorithms 2 to 4 do."""

from dataclasses import replace

import pytest

from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import case_of, random_cases, run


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
