"""The tickets follow their published recipe, and give each requester its share."""

import random
import re
from pathlib import Path

import numpy as np
import pytest

from tam_pipeline.mechanisms.tam_share.tickets import best_ticket, place_key, requester_keys, ticket
from tests.unit.mechanisms.tam_share.oracle import plain_ticket

PAGE = (Path(__file__).parents[4] / "docs/reference/mechanisms.md").read_text()


def own_ticket(seed, worker, place, requester, share):
    return ticket(place_key(seed, worker, place), requester_keys([requester])[0], share)


def test_the_best_ticket_is_the_recipes_however_the_requesters_are_listed():
    rng = random.Random(1)
    for trial in range(300):
        place = str(trial), rng.choice(["w", "\0", "árvíz" * 40]), rng.choice([1, 2, 10**9])
        shares = {name: rng.choice([1, 2, 10**6]) for name in ["", *map(str, range(trial % 30))]}
        names = rng.choices(list(shares), k=20)
        best = best_ticket(
            place_key(*place), requester_keys(names), np.array([shares[name] for name in names])
        )
        assert names[best] == min(names, key=lambda name: plain_ticket(*place, name, shares[name]))
        assert own_ticket(*place, "", shares[""]) == plain_ticket(*place, "", shares[""])[0]


def test_the_manuals_code_and_the_product_give_its_test_vectors():
    section = PAGE[PAGE.index("### Tickets") :]
    recipe = {}
    exec(re.search(r"```python\n(.*?)```", section, re.DOTALL)[1], recipe)
    rows = re.findall(
        r"^\| `(.+?)` \| `(.+?)` \| (\d+) \| (?:`(.+?)`|none) \| (\d+) \| (\d+) \|$", section, re.M
    )
    assert len(rows) >= 5
    for seed, worker, place, requester, share, expected in rows:
        arguments = seed, worker, int(place), requester, int(share)
        assert own_ticket(*arguments) == int(expected)
        assert recipe["ticket"](*arguments) == plain_ticket(*arguments)


@pytest.mark.parametrize("shares", [[1, 1], [1, 2, 7], [10**6, 500_000, 1000], [1] * 50 + [50]])
@pytest.mark.parametrize("varying", range(3), ids=["seed", "worker", "number"])
def test_each_requester_wins_in_proportion_to_its_share(shares, varying):
    draws, keys, shares = (
        20_000,
        requester_keys(list(map(str, range(len(shares))))),
        np.array(shares),
    )
    places = (
        [(str(n), "w", 1), ("s", f"w{n}", 1), ("s", "w", n + 1)][varying] for n in range(draws)
    )
    wins = np.bincount([best_ticket(place_key(*p), keys, shares) for p in places], None, len(keys))
    expected = draws * shares / shares.sum()
    assert (abs(wins - expected) < 5 * np.sqrt(expected * (1 - expected / draws))).all()
