"""The search for a requester's profitable lie."""

from dataclasses import replace

from tam_pipeline.audit.compare.requester_lies import Report, RequesterLie, search_requester_lies
from tam_pipeline.mechanisms import assign
from tam_pipeline.validation.validate import check_round
from tests.unit.audit.compare.test_compare import AMPLE, scores
from tests.unit.audit.samples import round_of
from tests.unit.mechanisms.cases import random_cases
from tests.unit.mechanisms.test_tam_requester import profitable_lie

ROUND = {
    "workers": [{"id": "ada", "effort": 3}, {"id": "bo", "effort": 2}],
    "tasks": [
        {"id": "wide", "requester": "acme", "preferences": "*"},
        {"id": "narrow", "requester": "acme", "preferences": ["ada"]},
    ],
}


def searches(round_, **options):
    found = scores(round_, requester_lies=True, **options)
    return {name: score.requester_lies for name, score in found.items()}


def test_a_requester_with_two_tasks_gains_under_tam_in_and_not_under_tam_requester():
    found = searches(ROUND)
    assert found["tam-in"].example == RequesterLie("acme", [Report("wide", ["bo"])], 3, 5)
    honest = found["tam-requester"]
    assert (honest.liars, honest.reports_tried, honest.exhaustive) == (0, 4 * 4 - 1, True)


def test_it_finds_a_liar_in_just_the_rounds_where_brute_force_does():
    def tam_in(market):
        return [assign("tam-in", market, case.priority, case.seed)]

    liars = 0
    for case in random_cases(60, 4, "IN", counts=True, overlap=True):
        if len(case.effort) > 3:
            continue
        case = replace(case, requester=[0, 0, 1, 1][: len(case.overlap)])
        round_ = check_round(round_of(case, "IN"))
        search = search_requester_lies(round_, tam_in, tam_in(round_.market), AMPLE)
        assert search.exhaustive
        assert bool(search.liars) == bool(profitable_lie("tam-in", case)), case
        liars += search.liars
    assert liars


def test_the_items_of_a_batch_report_one_by_one():
    workers = [{"id": "ada", "effort": 3}, {"id": "bo", "effort": 2}, {"id": "cy", "capacity": 2}]
    workers = [{"effort": 1, "capacity": 1} | worker for worker in workers]
    batch = {"id": "cats", "count": 2, "overlap": 2, "preferences": "*"}
    lie = searches({"workers": workers, "tasks": [batch]})["tam-in"].example
    assert lie == RequesterLie(None, [Report("cats", ["ada", "cy"], item=1)], 6, 7)


def test_a_search_that_skips_a_ranking_or_runs_out_of_time_is_not_exhaustive():
    ranked = ROUND | {"tasks": [{"id": "t", "ranking": ["bo", "ada"]}]}
    assert (searches(ranked)["tam-in"].liars, searches(ranked)["tam-in"].exhaustive) == (0, False)
    assert not searches(ROUND, seconds=1e-9)["tam-requester"].exhaustive
