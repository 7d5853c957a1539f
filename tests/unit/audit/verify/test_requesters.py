"""Which results of tam-requester verify: those in which each requester has a best set."""

from dataclasses import replace
from functools import partial
from itertools import combinations, islice

import pytest

from tam_pipeline.audit.verify.verify import verify
from tests.unit.audit.samples import export_of, round_of
from tests.unit.audit.verify.test_verify import forged
from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.test_tam_requester import cases_with_requesters, totals

ROUND = {
    "mechanism": "tam-requester",
    "workers": [{"id": "ada", "effort": 2}, {"id": "bo", "effort": 2}, {"id": "cy", "effort": 1}],
    "tasks": [
        {"id": "a", "requester": "acme", "difficulty": 3, "preferences": ["ada", "bo"]},
        {"id": "b", "requester": "acme", "difficulty": 3, "preferences": ["ada", "cy"]},
        {"id": "k", "requester": "kim", "difficulty": 1, "preferences": ["cy"]},
    ],
}


def test_exactly_the_results_that_give_each_requester_a_best_set_verify():
    ties = 0
    for case in cases_with_requesters(40, 4):
        round_ = round_of(case, "IN", "tam-requester") | {"priority": "first", "seed": None}
        case = replace(
            case, priority="first", overlap=[task["overlap"] for task in round_["tasks"]]
        )
        assert verify(export_of(round_)).ok
        subsets = (list(some) for size in range(1, 5) for some in combinations(case.pairs, size))
        right = set()
        for pairs in islice(filter(partial(oracles.is_feasible, case), subsets), 60):
            expected = all(got == best for got, best in totals(case, pairs))
            assert verify(forged(round_, pairs)).ok == expected, (case, pairs)
            right |= {tuple(oracles.levels_by_task(case, pairs))} if expected else set()
        ties += len(right) > 1
    assert ties


def test_a_later_requester_is_held_to_what_the_recorded_tie_left_for_it():
    # Either of acme's tasks may have an effort of 2, but only the first can move to make room.
    workers = [{"id": "ada", "effort": 2}, {"id": "bo", "effort": 1}, {"id": "cy", "effort": 1}]
    first, second, kims = ROUND["tasks"]
    tasks = [first | {"preferences": "*"}, second | {"preferences": ["ada", "cy"]}, kims]
    round_ = ROUND | {"workers": workers, "tasks": tasks}
    assert verify(forged(round_, [(0, 0), (1, 2)])).ok
    assert verify(forged(round_, [(0, 1), (1, 0), (2, 2)])).ok
    assert '"kim" 0 assignments' in verify(forged(round_, [(0, 2), (1, 0)])).difference


@pytest.mark.parametrize(
    ("pairs", "words"),
    [
        ([(0, 0), (1, 2)], 'requester "acme" 2 assignments worth 9, but 2 worth 12 would fit'),
        ([(0, 1), (1, 0)], 'requester "kim" 0 assignments worth 0, but 1 worth 1 would fit'),
    ],
)
def test_the_first_requester_that_could_have_had_more_is_named(pairs, words):
    assert words in verify(forged(ROUND, pairs)).difference
