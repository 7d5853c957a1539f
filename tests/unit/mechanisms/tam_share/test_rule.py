"""tam-share against a plain reading of its rule, and against what it must equal."""

import random
from collections import Counter

import pytest

from tam_pipeline.errors import TooLarge
from tam_pipeline.market.draws import tickets_needed
from tam_pipeline.rounds.store.packing import pack, unpack
from tam_pipeline.validation.validate import check_round
from tests.unit.market.samples import problems_of, result_of, round_of
from tests.unit.mechanisms.tam_share.oracle import plain_draws, random_round, solved


def rounds(count, most, **kinds):
    rng = random.Random(most)
    return (random_round(rng, most, **kinds) for _ in range(count))


@pytest.mark.parametrize("most", [4, 12])
def test_it_follows_the_plain_rule_within_the_tickets_that_were_counted(most):
    for round_ in rounds(300, most):
        draws = list(plain_draws(round_))
        assert solved(round_) == sorted(draw[:3] for draw in draws), round_
        market = check_round(round_).market
        at_most = market.max_assignments * len(round_["tasks"])
        assert sum(len(draw.entrants) for draw in draws) <= tickets_needed(market) <= at_most


def test_a_stored_round_gives_the_same_result():
    for round_ in rounds(100, 6):
        stored = unpack(pack(check_round(round_)))
        assert solved(round_, stored) == solved(round_)
        assert check_round(stored.document()).input_sha256 == stored.input_sha256


@pytest.mark.parametrize("requester", ["a", None])
def test_with_one_requester_it_gives_what_tam_in_gives(requester):
    for round_ in rounds(200, 7, requesters=[requester], new_fields=False):
        assert solved(round_) == solved(round_ | {"mechanism": "tam-in", "requesters": None})


def test_a_round_of_only_the_winning_items_gives_the_same_pairs():
    """A pool stores its rounds so, and in the order in which a requester's items are served."""
    for round_ in rounds(200, 6, new_fields=False):
        round_["priority"] = "first"
        pairs, tasks = solved(round_), {task["id"]: task for task in round_["tasks"]}
        winners = [
            task | {"id": f"{name}/{item}", "count": None}
            for name, task in tasks.items()
            for item in sorted({item for won, item, _ in pairs if won == name})
        ]
        expected = sorted((f"{name}/{item}", 1, worker) for name, item, worker in pairs)
        assert solved(round_ | {"tasks": winners}) == expected


def test_a_task_priority_moves_no_other_requester():
    for round_ in rounds(100, 8, requesters=["a", "b"], new_fields=False):
        tasks = [
            task | {"overlap": 1, "exclude": None, "preferences": "*"} for task in round_["tasks"]
        ]
        raised = [
            task | {"priority": at * (task["requester"] == "a")} for at, task in enumerate(tasks)
        ]
        rival = {task["id"] for task in tasks if task["requester"] == "b"}
        before, after = (solved(round_ | {"tasks": side}) for side in (tasks, raised))
        assert [row for row in before if row[0] in rival] == [
            row for row in after if row[0] in rival
        ]


def test_places_follow_the_shares_whatever_the_difficulties_and_served():
    tasks = [
        {"requester": "hard", "difficulty": 100, "count": 8000},
        {"requester": "easy", "difficulty": 1, "count": 8000},
        *({"difficulty": 1, "count": 4000} for _ in range(2)),
    ]
    requesters = {"easy": {"share": 2, "served": 10**9}}
    round_ = round_of([{"capacity": 80}] * 100, tasks, mechanism="tam-share", requesters=requesters)
    got = Counter(pair["task"] for pair in result_of(round_ | {"seed": 1})["assignments"])
    assert got.keys() == {"t0", "t1", "t2"}
    for task, expected in {"t0": 2000, "t1": 4000, "t2": 2000}.items():
        assert abs(got[task] - expected) < 225  # five standard deviations


def test_a_batch_that_a_worker_cannot_have_is_passed_over_whole():
    """Item by item, this would take 4e10 steps."""
    batches = [{"count": 500_000, "max_per_worker": 1}] * 2
    round_ = round_of(
        [{"capacity": 3}] * 40_000, batches, mechanism="tam-share", priority="lottery"
    )
    assert len(solved(round_ | {"seed": "1"})) == 80_000


def test_a_round_that_needs_too_many_tickets_is_refused():
    tasks = [{"requester": name, "count": 100} for name in range(1, 21)]
    round_ = round_of([{"capacity": 5}] * 10, tasks, mechanism="tam-share")
    assert tickets_needed(check_round(round_).market) == 1000
    (problem,) = problems_of(round_, TooLarge, max_pairs=999)
    assert "1,000 tickets" in problem
    assert "TAM_MAX_PAIRS" in problem


def test_neither_one_requesters_many_tasks_nor_idle_places_count_as_tickets():
    many = round_of([{"capacity": 10**9}] * 50, [{}] * 1000, mechanism="tam-share")
    few = round_of([{}] * 1000, [{"requester": name} for name in "abc"], mechanism="tam-share")
    assert [tickets_needed(check_round(one).market) for one in (many, few)] == [1000, 9]
