"""tam-tier returns what its definition does."""

from dataclasses import replace

import pytest

from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import case_of, random_cases, run, sharing_cases


@pytest.mark.parametrize("model", ["II", "IN"])
@pytest.mark.parametrize("counts", [False, True])
@pytest.mark.parametrize("overlap", [False, True])
def test_tam_tier_gives_each_task_the_efforts_that_its_slow_twin_does(model, counts, overlap):
    kinds = {"counts": counts, "overlap": overlap}
    for case in [*random_cases(250, 8, model, **kinds), *random_cases(6, 100, model, **kinds)]:
        pairs, expected = run("tam-tier", case), oracles.tier(case)
        assert oracles.is_feasible(case, pairs), case
        assert oracles.levels_by_task(case, pairs) == oracles.levels_by_task(case, expected), case


def test_tam_tier_is_tam_in_where_all_efforts_differ():
    for case in random_cases(300, 10, "IN", counts=True, overlap=True):
        case = replace(case, effort=[worker * 7 % 11 for worker in range(len(case.effort))])
        assert run("tam-tier", case) == run("tam-in", case), case


@pytest.mark.parametrize("ranked", [False, True])
@pytest.mark.parametrize(
    "kinds", [{}, {"counts": True, "overlap": True}], ids=["single", "several"]
)
@pytest.mark.parametrize(("model", "count", "size"), [("IN", 120, 6), ("II", 8, 90), ("IN", 3, 90)])
def test_with_shared_sets_and_batches_each_item_gets_the_levels_that_the_slow_twin_gives_it(
    model, count, size, kinds, ranked
):
    for case in sharing_cases(count, size, model, ranked=ranked, **kinds):
        pairs, items = run("tam-tier", case), oracles.written_out(case)
        assert oracles.is_feasible(items, pairs), case
        expected = oracles.levels_by_task(items, oracles.tier(items))
        assert oracles.levels_by_task(items, pairs) == expected, case


@pytest.mark.parametrize("size", [12, 150])
def test_while_there_is_room_each_task_takes_the_least_loaded_of_its_workers(size):
    for case in sharing_cases(10, size, "II"):
        case = replace(case, capacity=[10**15] * len(case.effort))
        got, items = dict(run("tam-tier", case)), oracles.written_out(case)
        load = [0] * len(case.effort)
        for item in oracles.by_priority(items):
            if accepted := items.preferences[item]:
                assert load[got[item]] == min(load[worker] for worker in accepted), case
                load[got[item]] += 1


def test_an_earlier_task_moves_within_its_rank_and_never_below_it():
    tied = case_of([[0, 1], [0]], effort=[1, 1], ranks=[{0: 1, 1: 1}, None])
    assert run("tam-tier", tied) == [(0, 1), (1, 0)]
    assert run("tam-tier", replace(tied, ranks=[{0: 1, 1: 2}, None])) == [(0, 0)]
