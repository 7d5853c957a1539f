"""Long exclusions are applied to a copy of their set where that saves work, and change nothing."""

import random
from dataclasses import replace

import numpy as np
import pytest

from tam_pipeline.mechanisms import exclusions
from tam_pipeline.mechanisms.exclusions import apply_long_exclusions
from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import Narrowed, case_of, market_of, run

WORKERS = range(80)


@pytest.fixture
def case():
    """Only the second and the last task exclude many workers and have many items."""
    rng = random.Random(0)
    excluded = [[3], WORKERS[:40], WORKERS[30:], WORKERS[::2]]
    return case_of(
        [Narrowed(WORKERS, them) for them in excluded],
        effort=[1] * len(WORKERS),
        count=[20, 30, 1, 30],
        priority="fair",
        ranks=[{worker: rng.randint(1, 3) for worker in WORKERS}, None] * 2,
    )


def test_only_large_batches_with_long_exclusions_get_a_set_of_their_own(case):
    case = replace(case, ranks=case.ranks[::-1])
    market = apply_long_exclusions(market_of(case))
    assert np.diff(market.excluded_starts).tolist() == [1, 0, 50, 0]
    assert [market.accepted_by(task).tolist() for task in range(4)] == case.preferences
    ranks = market.ranks_of(*np.array(case.pairs, np.int32).T)
    assert ranks.tolist() == [case.rank(*pair) for pair in case.pairs]


def test_the_copies_stay_within_their_budget(case, monkeypatch):
    monkeypatch.setattr(exclusions, "_GROWTH", 0)
    monkeypatch.setattr(exclusions, "_FREE_COPIES", 79)
    market = market_of(case)
    assert len(apply_long_exclusions(market).accepted) == len(market.accepted) + 40


def test_the_mechanisms_give_what_their_oracles_do(case):
    items = oracles.written_out(case)
    assert run("tam-in", case) == oracles.serial_dictatorship(items, items.difficulty)
    assert run("tam-tier", case) == run("tam-tier", items)
    expected = oracles.levels_by_task(items, oracles.tier(items))
    assert oracles.levels_by_task(items, run("tam-tier", case)) == expected
    listed = replace(items, ranks=None, preferences=list(map(list, items.preferences)))
    assert run("tam-ii", replace(case, ranks=None)) == run("tam-ii", listed)
