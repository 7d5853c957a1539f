"""Verifying batches, rankings and fair turns."""

import json
import random

import pytest

from tam_pipeline.audit.verify.verify import verify
from tam_pipeline.market.catalog import MECHANISMS
from tests.unit.audit.samples import batched_cases, export_of, frozen, round_of


@pytest.mark.parametrize("mechanism", [n for n, m in MECHANISMS.items() if not m.one_to_one])
def test_a_true_result_verifies_in_any_order_of_rows_and_with_any_spelling_of_numbers(mechanism):
    entry = MECHANISMS[mechanism]
    for case in batched_cases(12, 6, entry.models[-1], ranked=entry.rankings):
        export = export_of(round_of(case, entry.models[-1], mechanism))
        export = json.loads(json.dumps(export), parse_int=float)
        random.Random(0).shuffle(export["result"]["assignments"])
        assert verify(export).difference is None


@pytest.mark.parametrize(
    ("row", "change", "words"),
    [
        (0, {"item": None}, 'it names no item of the batch "cats"'),
        (0, {"item": 0}, 'task "cats" has no item 0'),
        (0, {"item": 5}, 'task "cats" has no item 5'),
        (0, {"item": 1.5}, 'task "cats" has no item 1.5'),
        (-1, {"item": 1}, 'task "essay" has no item 1'),
        (2, {"item": 1}, 'item 1 of task "cats" already has worker "ada"'),
        (0, {"item": 4}, 'gives item 1 of task "cats" ["bo"], but the replay gives it ["ada", "b'),
        (0, {"rank": 1}, "[0].rank is 1, but the replay gives null"),
        (-1, {"rank": 2}, "rank is 2, but the replay gives 1"),
    ],
)
def test_a_false_item_or_rank_is_named(row, change, words):
    export = frozen("batches")
    export["result"]["assignments"][row] |= change
    assert words in verify(export).difference


@pytest.mark.parametrize(("ranking", "ok"), [([["ada", "bo"]], True), (["ada", "bo"], False)])
def test_under_tam_tier_an_equal_worker_may_stand_in_only_at_the_same_rank(ranking, ok):
    workers = [{"id": "ada"}, {"id": "bo"}]
    export = export_of({"workers": workers, "tasks": [{"id": "t", "ranking": ranking}]})
    (row,) = export["result"]["assignments"]
    row |= {"worker": "bo" if row["worker"] == "ada" else "ada", "rank": len(ranking)}
    assert verify(export).ok == ok
