"""The order in which tasks are served."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import shapes
from tam_pipeline.market.market import ONE
from tam_pipeline.mechanisms import assign
from tam_pipeline.mechanisms.order import by_falling, by_priority, task_keys
from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import case_of, market_of, sharing_cases


@pytest.mark.parametrize("priority", ["first", "last", "lottery"])
@pytest.mark.parametrize("key", ["difficulty", "density"])
def test_tasks_go_by_falling_key_and_then_by_priority(key, priority):
    random = np.random.default_rng(0)
    numbers = random.integers(1, 10 ** random.integers(1, 16, 60))
    case = case_of([[]] * 3000, effort=[], priority=priority)
    difficulty = random.choice([0, 10**9 * ONE, *numbers], 3000).tolist()
    case = replace(case, difficulty=difficulty, workload=random.choice(numbers, 3000).tolist())
    divisor = case.workload if key == "density" else [1] * 3000
    expected = sorted(oracles.by_priority(case), key=lambda task: -difficulty[task] / divisor[task])
    market = market_of(case)
    order = by_falling(by_priority(market, priority, case.seed), task_keys(market, key))
    assert order.tasks.tolist() == expected


@pytest.mark.parametrize(("mechanism", "priority"), [("tam-nn", "first"), ("tam-in", "lottery")])
def test_a_missing_seed_is_refused(mechanism, priority):
    with pytest.raises(ValueError, match="need a seed"):
        assign(mechanism, shapes.uniform(3, 2), priority, None)


def test_the_items_of_batches_have_the_priority_of_tasks_written_out_in_their_place():
    for case in sharing_cases(200, 8, "IN", overlap=True):
        order = by_priority(market_of(case), case.priority, case.seed)
        assert order.items.tolist() == oracles.by_priority(oracles.written_out(case)), case


@pytest.mark.parametrize("whole", [0, 10**9])
def test_fair_turns_are_compared_exactly(whole):
    share = [10**6, 10**6 - 1, 10**6 - 2, 3, 999_999]
    served = [whole * part + part - 1 for part in share[:3]] + [
        whole * 3 + 1,
        whole * 999_999 + 333_333,
    ]
    case = case_of([[]] * 5, effort=[], share=share, served=served)
    assert by_priority(market_of(case), "fair", None).tasks.tolist() == [3, 4, 2, 1, 0]


@pytest.mark.parametrize("priority", ["first", "last", "fair"])
def test_a_batch_costs_no_more_than_the_items_that_could_be_assigned(priority):
    market = market_of(case_of([[0]], effort=[1], capacity=[3], count=[10**9]))
    assert len(by_priority(market, priority, None, trim=True).items) <= 4
    first = 10**9 - 3 if priority == "last" else 0
    assert assign("tam-in", market, priority, None).items.tolist() == [first, first + 1, first + 2]
