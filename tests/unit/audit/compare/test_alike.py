"""The optimum and its bounds on batches and shared sets."""

import pytest

from tam_pipeline.audit.compare import optimum as searching
from tam_pipeline.audit.compare.optimum import optimum, total, worth
from tam_pipeline.audit.compare.upper_bounds import easy_bound, priced_bound, sorted_bound
from tam_pipeline.market.market import Market
from tests.unit.audit.compare.test_compare import AMPLE, scores
from tests.unit.audit.samples import batched_cases
from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import as_list, market_of


@pytest.mark.parametrize("model", ["II", "IN", "NN"])
def test_the_optimum_of_batches_is_that_of_their_items_written_out(model, monkeypatch):
    for number, case in enumerate(batched_cases(30, 4, model)):
        market, items = market_of(case), oracles.written_out(case)
        monkeypatch.setattr(searching, "_MERGE_FROM", 10**9)
        plain = optimum(market_of(items), AMPLE)
        monkeypatch.setattr(searching, "_MERGE_FROM", number % 2 * 10**9)
        best = optimum(market, AMPLE)
        assert oracles.is_feasible(items, as_list(best.pairs, market)), case
        assert total(worth(market, best.pairs)) == best.value <= plain.bound, case
        assert plain.value <= min(best.bound, sorted_bound(market)), case
        assert best.proven or max(case.difficulty + case.effort) == 10**15
        if len((pairs := market.pairs_that_fit()).tasks):
            priced = market, pairs, worth(market, pairs)
            assert plain.value <= min(easy_bound(*priced), priced_bound(*priced, 0.001)), case


def wide_round(difficulty):
    workers = [{"id": n, "effort": 1 + n % 7, "capacity": 1} for n in range(3000)]
    tasks = [{"id": n, "difficulty": difficulty(n), "preferences": "*"} for n in range(8000)]
    return {"workers": workers, "tasks": tasks}


@pytest.mark.parametrize("kinds", [3, 8000])
def test_a_set_that_thousands_of_tasks_share_is_never_copied_for_each(kinds, monkeypatch):
    def pairs_that_fit(market, expand=Market.pairs_that_fit):
        assert market.pair_count < 10_000
        return expand(market)

    monkeypatch.setattr(Market, "pairs_that_fit", pairs_that_fit)
    found = scores(wide_round(lambda n: 1 + n % kinds), seconds=0.01, lies=True)
    assert found["tam-in"].total_value == found["optimum"].total_value
    assert found["optimum"].tasks_assigned == 3000
