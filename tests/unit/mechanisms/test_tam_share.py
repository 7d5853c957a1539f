"""tam-share against a plain reading of its rule and of its tickets' recipe."""

import random

import pytest

from tam_pipeline.rounds.store.packing import pack, unpack
from tam_pipeline.validation.validate import check_round
from tests.unit.mechanisms.share_oracle import plain_draws, random_round, solved


@pytest.mark.parametrize("most", [4, 12])
def test_it_follows_the_plain_rule(most):
    rng = random.Random(most)
    for _ in range(400):
        round_ = random_round(rng, most)
        expected = sorted((task, item, worker) for task, item, worker, _ in plain_draws(round_))
        assert solved(round_) == expected, round_


def test_a_stored_round_gives_the_same_result():
    rng = random.Random(1)
    for _ in range(100):
        round_ = random_round(rng, 6)
        stored = unpack(pack(check_round(round_)))
        assert solved({**stored.document(), "seed": round_["seed"]}) == solved(round_)
        assert solved(round_, stored) == solved(round_)
