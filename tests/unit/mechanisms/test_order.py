"""The order in which tasks are served."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import shapes
from tam_pipeline.mechanisms import assign
from tam_pipeline.mechanisms.order import task_order
from tam_pipeline.rounds.market import ONE
from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import case_of, market_of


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
    assert task_order(key, market_of(case), priority, case.seed).tolist() == expected


@pytest.mark.parametrize(("mechanism", "priority"), [("tam-nn", "first"), ("tam-in", "lottery")])
def test_a_missing_seed_is_refused(mechanism, priority):
    with pytest.raises(ValueError, match="need a seed"):
        assign(mechanism, shapes.uniform(3, 2), priority, None)
