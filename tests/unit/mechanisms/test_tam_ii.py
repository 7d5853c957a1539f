"""TAM-II returns what Algorithm 1 does."""

import numpy as np
import pytest

from benchmarks import shapes
from tam_pipeline.mechanisms.order import task_order
from tam_pipeline.mechanisms.tam_ii import match_in_order
from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import as_list, market_of, random_cases, run

NEVER_SPECULATE, ALWAYS_SPECULATE = 2**62, 0


@pytest.mark.parametrize(("count", "size"), [(300, 2), (1500, 7), (100, 24)])
def test_tam_ii_is_algorithm_1_whether_it_searches_or_speculates(count, size):
    for case in random_cases(count, size, "II"):
        expected, market = oracles.algorithm_1(case), market_of(case)
        order = task_order("difficulty", market, case.priority, case.seed)
        assert run("tam-ii", case) == expected, case
        assert as_list(match_in_order(market, order, ALWAYS_SPECULATE)) == expected, case


@pytest.mark.parametrize("preferences", [2, 3, 4, 10])
@pytest.mark.parametrize("workers", [1800, 2000, 2003, 2040, 2200])
def test_speculating_changes_nothing_on_rounds_too_large_for_the_oracle(preferences, workers):
    for seed in range(3):
        market = shapes.uniform(2000, preferences, workers=workers, seed=seed)
        order = task_order("difficulty", market, "lottery", str(seed))
        searched = match_in_order(market, order, NEVER_SPECULATE)
        for budget in (ALWAYS_SPECULATE, 3000):
            assert np.array_equal(match_in_order(market, order, budget), searched)
