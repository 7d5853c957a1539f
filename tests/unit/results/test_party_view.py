import json

import pytest

from tam_pipeline import NotFound
from tam_pipeline.results.party_view import PartyViews
from tam_pipeline.solving import solve_round
from tam_pipeline.validation.validate import check_round
from tests.unit.market.samples import round_of


def part(task=None, worker=None, requester=None):
    tasks = [
        {"requester": 7, "count": 2, "preferences": ["w0"]},
        {"requester": "kim", "preferences": ["w1"]},
        {"requester": "7", "preferences": None, "ranking": ["w2"]},
    ]
    valid = check_round(round_of([{}] * 4, tasks, metadata={"secret": 1}))
    views = PartyViews(solve_round(valid).json, lambda: valid)
    return json.loads(views.part(task, worker, requester))


def test_a_requester_sees_the_rows_of_all_their_tasks_and_nothing_else():
    own = part(requester="7")
    assert own["assignments"] == [
        {"task": "t0", "worker": "w0", "value": 1.0, "item": 1},
        {"task": "t2", "worker": "w2", "value": 1.0, "rank": 1},
    ]
    assert own["unassigned"] == [{"task": "t0", "missing": 1, "reason": "outcompeted"}]
    assert (own["total_value"], own["warnings"], own["metadata"]) == (2, [], {})


def test_several_parties_see_only_what_they_have_in_common():
    assert [pair["task"] for pair in part(worker="w2", requester="7")["assignments"]] == ["t2"]
    assert part(task="t1", requester="7")["assignments"] == []
    assert part(worker="w3")["assignments"] == []


@pytest.mark.parametrize("party", ["task", "worker", "requester"])
def test_an_unknown_party_is_not_found(party):
    with pytest.raises(NotFound, match=f"has no {party} 'nobody'"):
        part(**{party: "nobody"})
