"""Accepted sets, rankings and exclusions equal a plain reading of each task."""

import random

import pytest

from tam_pipeline import InvalidInput, Round, solve
from tam_pipeline.validation import aliased_lists, preferences
from tam_pipeline.validation.validate import check_round
from tests.unit.market.samples import problems_of, result_of, round_of


def ranked(ranking, **task):
    return {"preferences": None, "ranking": ranking, **task}


def plain_ranks(task, workers):
    """The rank of each accepted worker, or 0."""
    ranks = {}
    for rank, entry in enumerate(task.get("ranking") or (), 1):
        for name in entry if isinstance(entry, list) else [entry]:
            ranks.setdefault(name, rank)
    if task["preferences"] is not None:
        ranks = dict.fromkeys(workers if task["preferences"] == "*" else task["preferences"], 0)
    least = task.get("requires", {"n": {"min": 0}})["n"]["min"]
    return {
        name: ranks[name]
        for name in workers[least:]
        if name in ranks and name not in task.get("exclude", ())
    }


@pytest.mark.parametrize("remembered", [0, 10**6])
def test_each_task_accepts_what_it_says_and_equal_sets_are_stored_once(monkeypatch, remembered):
    monkeypatch.setattr(preferences, "_MAX_REMEMBERED", remembered)
    monkeypatch.setattr(aliased_lists, "_MIN_PAIRS", 0)
    for seed in range(150):
        rng = random.Random(seed)
        ids = [f"w{n}" for n in range(rng.choice([0, 1, 4, 70]))]
        lists = [rng.choices([*ids, "ghost"], k=rng.choice([0, 2, 90])) for _ in range(3)]
        ties = [lists[0][:3], [], *lists[1]]
        kinds = [{}, ranked(ties), ranked(lists[0]), *({"preferences": one} for one in lists)]
        tasks = [dict(kind) for kind in [{}, *rng.choices(kinds, k=12)]]
        for task in tasks:
            if rng.random() < 0.3:
                task["requires"] = {"n": {"min": rng.choice([0, 2])}}
            if rng.random() < 0.4:
                task["exclude"] = rng.choices([*ids, "ghost"], k=3)
        workers = [{"attributes": {"n": n}} for n in range(len(ids))]
        round_ = round_of(workers, tasks, unknown_workers="ignore")

        valid = check_round(round_)
        market, distinct = valid.market, set()
        for at, task in enumerate(round_["tasks"]):
            accepted = market.accepted_by(at)
            ranks = market.ranks_of(accepted * 0 + at, accepted)
            found = {ids[worker]: rank for worker, rank in zip(accepted, ranks, strict=True)}
            assert found == plain_ranks(task, ids), seed
            distinct.add(tuple(plain_ranks(task | {"exclude": []}, ids).items()))
        assert len(market.starts) - 1 == len(distinct), seed
        assert check_round(valid.document()).input_sha256 == valid.input_sha256, seed


def test_long_lists_that_are_written_out_for_each_task_are_shared():
    ids = [f"w{n}" for n in range(40)]
    tasks = [{"preferences": random.Random(n).sample(ids, 40)} for n in range(500)]
    valid = check_round(round_of([{}] * 40, tasks))
    assert (valid.format, len(valid.market.accepted)) == (1, 40)


def test_a_rank_is_the_place_as_written():
    ranking = [[], "w3", ["w1", "w3"], "w0", "w1", "w2"]
    result = result_of(round_of([{}] * 4, [ranked(ranking, overlap=3, exclude=["w0"]), {}]))
    rows = [(pair["worker"], pair.get("rank", "none")) for pair in result["assignments"]]
    assert rows == [("w1", 3), ("w2", 6), ("w3", 2), ("w0", "none")]
    assert result["format"] == 2


def test_auto_avoids_the_mechanism_that_takes_no_ranking():
    round_ = round_of(tasks=[ranked(["w0"])])
    assert result_of(round_)["mechanism"] == "tam-tier"
    (problem,) = problems_of(round_ | {"mechanism": "tam-ii"})
    assert problem.endswith("tam-ii does not take an II round with rankings: use tam-tier, or auto")


@pytest.mark.parametrize(
    ("task", "words"),
    [
        ({"ranking": ["w0"]}, "ranking and preferences are both given"),
        (ranked("*"), "use a list of worker ids, best first"),
        (ranked([[["w0"]]]), "tasks[0].ranking[0][0]"),
        (ranked([None]), "tasks[0].ranking[0]"),
        (ranked(["w0", ["w9"]]), "ranking (task 't0'): no worker has the id 'w9'"),
    ],
)
def test_a_bad_ranking_is_one_problem(task, words):
    (problem,) = problems_of(round_of(tasks=[task]))
    assert words in problem


def test_a_python_set_is_a_tie_but_no_ranking():
    assert solve(round_of([{}] * 2, [ranked([{"w0", "w1"}])])).assignments[0].rank == 1
    with pytest.raises(InvalidInput, match="has no order"):
        solve(round_of([{}] * 2, [ranked({"w0", "w1"})]))


def test_a_model_takes_the_same_fields_and_shows_only_the_keys_that_apply():
    tasks = [ranked([["w0"]], requester=7), {"count": "2"}, {}]
    round_ = round_of([{}] * 4, tasks, priority="fair", requesters={7: {"share": "2"}})
    result = solve(Round(**round_))
    assert result.model_dump() == result_of(round_)
    assert repr(result.assignments[-1]) == "Assignment(task='t2', worker='w2', value=1.0)"
