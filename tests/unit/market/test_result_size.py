"""The bound on a result's bytes always holds, and is close to the truth."""

import random

import pytest

from tam_pipeline.market.result_size import result_bound
from tam_pipeline.solving import solve_round
from tam_pipeline.validation.validate import check_round
from tests.unit.market.samples import random_round, round_of

AWKWARD = "\x01" * 250


def test_no_result_passes_the_bound_whether_rough_or_tight():
    for seed in range(600):
        valid = check_round(random_round(random.Random(seed)))
        assert len(solve_round(valid).json) <= min(result_bound(valid, 0), valid.result_bytes), seed


@pytest.mark.parametrize(
    ("workers", "tasks"),
    [
        ([{}] * 3000, [{}] * 3000),
        ([{}] * 10, [{}] * 3000),
        ([{}] * 3000, [{"id": AWKWARD, "overlap": 10**9}]),
        ([{"id": AWKWARD}, *[{}] * 3000], [{"overlap": 10**9}]),
        ([{"capacity": 5}] * 500, [{"count": 10**6, "overlap": 10**9}]),
        ([{"capacity": 10**9}] * 500, [{"count": 1000, "overlap": 9, "preferences": ["w1", "w2"]}]),
        ([{"capacity": 10**9}, *[{"capacity": 0}] * 99], [{"overlap": 100}] * 2000),
        ([{"capacity": 9}] * 300, [{"workload": 1e-6}, *[{"workload": 1, "overlap": 99}] * 500]),
        ([{"capacity": 50, "effort": 1e9 / 7}] * 60, [{"count": 3000, "difficulty": 1e9 / 3}]),
        ([{"capacity": 900}] * 3, [{"count": 3000, "preferences": None, "ranking": ["w1", "w0"]}]),
    ],
)
def test_the_bound_is_within_a_third_of_the_result(workers, tasks):
    valid = check_round(round_of(workers, tasks))
    size = len(solve_round(valid).json)
    assert size <= valid.result_bytes <= size * 4 / 3
