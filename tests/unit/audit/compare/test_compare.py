"""The optimum against brute force, its bounds, and the search for lies."""

import json
import os
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import pytest

from tam_pipeline.audit.compare import optimum as searching
from tam_pipeline.audit.compare.compare import compare
from tam_pipeline.audit.compare.lies import Lie, search_lies
from tam_pipeline.audit.compare.optimum import optimum, total, worth
from tam_pipeline.audit.compare.upper_bounds import easy_bound, priced_bound
from tam_pipeline.readers.generate import generate_rounds
from tam_pipeline.text import percent
from tam_pipeline.validation.validate import check_round
from tests.support.rounds import small_round
from tests.unit.audit.samples import FIGURE_2, round_of
from tests.unit.mechanisms import oracles
from tests.unit.mechanisms.cases import as_list, market_of, random_cases

PUBLIC = os.environ.get("TAM_PUBLIC_DATA")
AMPLE = 120  # seconds: every search here ends by itself long before


def scores(round_, seed=None, seconds=AMPLE, **options):
    found = compare(check_round(round_), seed, seconds=seconds, **options)
    return {score.mechanism: score for score in found}


def crowded_round():
    return next(generate_rounds("NN", rounds=1, tasks=400, workers=30, preferences=3, seed="1"))


def most_by_brute_force(case):
    pairs = oracles.optimum(case)
    return sum(round(Fraction(case.value([pair]), oracles.ONE)) for pair in pairs)


@pytest.mark.parametrize("model", ["II", "IN", "NN"])
@pytest.mark.parametrize("overlap", [False, True])
def test_the_optimum_is_what_brute_force_finds(model, overlap):
    proven = 0
    for case in random_cases(40, 4, model, counts=True, overlap=overlap):
        best, most = optimum(market_of(case), AMPLE), most_by_brute_force(case)
        assert oracles.is_feasible(case, as_list(best.pairs))
        assert best.value <= most <= best.bound
        # Only values past 64 bits are scaled down, and may then end in a bound.
        assert best.proven or max(case.difficulty + case.effort) == 10**15
        proven += best.proven
    assert proven > 30


@pytest.mark.parametrize("overlap", [False, True])
def test_no_assignment_passes_either_bound(overlap):
    for case in random_cases(25, 4, "NN", overlap=overlap):
        market = market_of(case)
        pairs = market.pairs_that_fit()
        if len(pairs.tasks):
            values, most = worth(market, pairs), most_by_brute_force(case)
            assert most <= easy_bound(market, pairs, values) <= total(values)
            assert most <= priced_bound(market, pairs, values, AMPLE)


def test_a_round_too_large_to_search_gets_a_tight_bound_that_is_marked_as_one(monkeypatch):
    monkeypatch.setattr(searching, "_MAX_PAIRS_TO_SEARCH", 100)
    found = scores(crowded_round())
    assert "optimum" not in found
    assert not any(score.proven for score in found.values())
    assert found["upper-bound"].tasks_assigned is None
    assert f"{found['greedy-density'].total_value:,.10g}" in found["upper-bound"].note
    assert 0.9 < found["greedy-density"].share < 1


def test_a_search_that_runs_out_of_time_gives_a_bound_and_no_verdict_on_lies():
    found = scores(crowded_round(), seconds=1e-9, lies=True)
    assert found["upper-bound"].total_value > found["greedy-density"].total_value
    assert found["upper-bound"].lies is None
    assert not found["greedy-value"].lies.exhaustive


def test_each_mechanism_that_takes_the_round_is_scored_beside_the_optimum():
    found = scores(small_round("r"))
    assert {name: (s.total_value, s.share, s.tasks_assigned) for name, s in found.items()} == {
        "tam-nn": (3.5, 0.875, 1.5),
        "greedy-value": (3, 0.75, 1),
        "greedy-density": (4, 1, 2),
        "tam-plan": (4, 1, 2),
        "optimum": (4, 1, 2),
    }
    assert {scores(small_round("r"), str(s))["tam-nn"].total_value for s in range(6)} == {3, 4}
    assert "tam-ii" not in scores(FIGURE_2)


def test_an_empty_round_is_at_its_optimum():
    found = scores({"workers": [], "tasks": []}, lies=True)
    assert len(found) == 10
    assert all(score.share == 1 and score.lies.exhaustive for score in found.values())


def test_only_the_optimum_shows_as_a_hundred_percent():
    assert [percent(share) for share in (0.99999, 1, 0.29)] == ["99.9%", "100.0%", "29.0%"]


def test_the_lie_of_the_papers_figure_2_pays_under_the_optimum_alone():
    found = {name: score.lies for name, score in scores(FIGURE_2, lies=True).items()}
    assert all(search.exhaustive for search in found.values())
    assert found.pop("optimum").example == Lie("t2", ["w1"], honest_value=1.5, lying_value=4.5)
    assert [(search.liars, search.reports_tried) for search in found.values()] == [(0, 2)] * 8


def test_an_exhaustive_search_finds_just_the_liars_that_brute_force_does():
    def rule(market):
        return [optimum(market, AMPLE).pairs]

    def true_value(round_, at, report):
        tasks = [*round_["tasks"]]
        truth, tasks[at] = tasks[at]["preferences"], tasks[at] | {"preferences": list(report)}
        checked = check_round(round_ | {"tasks": tasks})
        pairs = rule(checked.market)[0]
        rows = zip(as_list(pairs), worth(checked.market, pairs).tolist(), strict=True)
        return sum(value for (t, w), value in rows if t == at and checked.worker_ids[w] in truth)

    liars = 0
    for case in random_cases(30, 4, "IN", counts=True, overlap=True):
        round_ = round_of(case, "IN")
        checked = check_round(round_)
        ids = checked.worker_ids
        reports = [report for n in range(len(ids) + 1) for report in combinations(ids, n)]
        expected = sum(
            max(true_value(round_, at, report) for report in reports)
            > true_value(round_, at, task["preferences"])
            for at, task in enumerate(round_["tasks"])
        )
        search = search_lies(checked, rule, rule(checked.market), AMPLE)
        assert (search.liars, search.exhaustive) == (expected, True)
        liars += expected
    assert liars


@pytest.mark.skipif(not PUBLIC, reason="TAM_PUBLIC_DATA is not set")
@pytest.mark.parametrize("name", ["aamas-2021", "everysender", "gmission-cap2", "mkp-ortools"])
def test_public_rounds_have_their_known_optimum(name):
    known = json.loads(Path(PUBLIC, "answers.json").read_bytes())[name]
    found = scores(json.loads(Path(PUBLIC, "rounds", f"{name}.json").read_bytes()))
    # The known figure may be the optimum before each pair is rounded to millionths.
    assert found["optimum"].total_value == pytest.approx(known["optimum"], abs=1e-5)
    assert {m: found[m].total_value for m in known["total_value"]} == known["total_value"]
