"""The search for a lie by a ranked task, or by an item of a batch."""

from dataclasses import replace

import pytest

from tam_pipeline.audit.compare.lie_search import with_report
from tam_pipeline.audit.compare.lies import Lie, search_lies
from tam_pipeline.mechanisms import assign
from tam_pipeline.validation.validate import check_round
from tests.unit.audit.compare.test_compare import AMPLE, scores
from tests.unit.audit.samples import FIGURE_2, batched_cases, round_of
from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import as_list, market_of, run


def test_an_items_false_report_has_the_result_that_it_has_when_written_out():
    for case in batched_cases(40, 5, "IN"):
        items = oracles.written_out(case)
        liar = len(items.overlap) // 2
        told = [[0] if item == liar else list(own) for item, own in enumerate(items.preferences)]
        claimed = with_report(market_of(case), liar, [0])
        found = as_list(assign("tam-in", claimed, case.priority, case.seed), claimed)
        assert found == run("tam-in", replace(items, preferences=told)), case


@pytest.mark.parametrize("ranked", [False, True])
def test_no_item_gains_under_tam_plan_by_any_set_or_ranking(ranked):
    tried = 0
    for case in batched_cases(25, 3 if ranked else 4, "NN", ranked=ranked):

        def plan(market, case=case):
            return [assign("tam-plan", market, case.priority, case.seed)]

        round_ = check_round(round_of(case, "NN"))
        search = search_lies(round_, plan, plan(round_.market), AMPLE)
        assert (search.liars, search.exhaustive) == (0, True), case
        tried += search.reports_tried
    assert tried > 100


def test_a_ranked_task_gains_by_its_own_ranks_where_they_are_ignored():
    workers = [{"id": "ada", "effort": 2}, {"id": "bo", "effort": 1}]
    tasks = [{"id": "a", "ranking": ["bo", "ada"]}]
    found = {
        name: s.lies for name, s in scores({"workers": workers, "tasks": tasks}, lies=True).items()
    }
    assert found.pop("optimum").example == Lie(
        "a", ["bo"], 2, 1, ranking=[["bo"]], honest_ranks=[2], lying_ranks=[1]
    )
    assert "tam-requester" not in found
    assert not any(search.liars for search in found.values())


def test_a_ranked_task_tries_every_other_ranking_of_every_set():
    workers = [{"id": name} for name in "abc"]
    tasks = [{"id": "first", "preferences": ["a"]}, {"id": "t", "ranking": ["a", ["b", "c"]]}]
    search = scores({"workers": workers, "tasks": tasks}, lies=True)["tam-tier"].lies
    assert (search.reports_tried, search.exhaustive) == (3 * 1 + 3 * 3 + 13 - 1, True)


def test_a_lie_names_the_item_of_a_batch():
    first, second = FIGURE_2["tasks"]
    found = scores(FIGURE_2 | {"tasks": [first, second | {"count": 1}]}, lies=True)
    lie = found["optimum"].lies.example
    assert (lie.task, lie.item, lie.report) == ("t2", 1, ["w1"])
