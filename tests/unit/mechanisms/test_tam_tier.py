"""tam-tier returns what its definition does."""

from dataclasses import replace

import pytest

from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import random_cases, run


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
