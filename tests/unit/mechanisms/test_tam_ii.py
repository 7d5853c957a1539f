"""TAM-II returns what Algorithm 1 does."""

from dataclasses import replace

import pytest

from benchmarks import shapes
from tam_pipeline.mechanisms import tam_ii
from tam_pipeline.mechanisms.order import by_priority
from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import as_list, market_of, random_cases, run, sharing_cases

NEVER_SPECULATE, ALWAYS_SPECULATE = 2**62, 0


@pytest.mark.parametrize(("count", "size"), [(300, 2), (1500, 7), (100, 24)])
def test_tam_ii_is_algorithm_1_whether_it_searches_or_speculates(count, size):
    for case in random_cases(count, size, "II"):
        expected, market = oracles.algorithm_1(case), market_of(case)
        order = by_priority(market, case.priority, case.seed)
        assert run("tam-ii", case) == expected, case
        assert as_list(tam_ii.assign(market, order, ALWAYS_SPECULATE)) == expected, case


@pytest.mark.parametrize("preferences", [2, 3, 4, 10])
@pytest.mark.parametrize("workers", [1800, 2000, 2003, 2040, 2200])
def test_speculating_changes_nothing_on_rounds_too_large_for_the_oracle(preferences, workers):
    for seed in range(3):
        market = shapes.uniform(2000, preferences, workers=workers, seed=seed)
        order = by_priority(market, "lottery", str(seed))
        searched = tam_ii.assign(market, order, NEVER_SPECULATE)
        for budget in (ALWAYS_SPECULATE, 3000):
            assert as_list(tam_ii.assign(market, order, budget)) == as_list(searched)


@pytest.fixture(params=[0, 10**9], ids=["never copied", "copied if searches are long"])
def shared_sets(request, monkeypatch):
    monkeypatch.setattr(tam_ii, "_CHEAP_EXPANSION", 0)
    monkeypatch.setattr(tam_ii, "_MAX_EXPANSION", request.param)


def test_with_shared_sets_and_batches_it_is_algorithm_1_on_the_items(shared_sets):
    for case in sharing_cases(200, 6, "II"):
        assert run("tam-ii", case) == oracles.algorithm_1(oracles.written_out(case)), case


@pytest.mark.parametrize(("count", "size"), [(100, 20), (25, 120)])
def test_sharing_changes_nothing_on_rounds_too_large_for_the_oracle(shared_sets, count, size):
    for case in sharing_cases(count, size, "II"):
        items = oracles.written_out(case)
        listed = replace(items, preferences=list(map(list, items.preferences)))
        assert run("tam-ii", case) == run("tam-ii", listed), case
