"""Batches and fair turns, from the round as written to its result."""

import random
from collections import Counter
from typing import get_args

import pytest

from tam_pipeline import solve
from tam_pipeline.market.catalog import MECHANISMS, Priority
from tests.unit.market.samples import problems_of, result_of, round_of


def written_out(round_):
    tasks = []
    for task in round_["tasks"]:
        owner = {} if MECHANISMS[round_["mechanism"]].draws else {"requester": f"own {task['id']}"}
        single = owner | task | {"count": None}
        tasks += [single | {"id": f"{task['id']}/{n + 1}"} for n in range(task.get("count", 1))]
    return round_ | {"tasks": tasks}


def contested_round(rng, mechanism, priority):
    """A round with batches and too little room, in the widest model that the mechanism takes."""
    entry, names = MECHANISMS[mechanism], [f"w{n}" for n in range(4)]
    workers, tasks = [{} for _ in names], []
    for worker in workers if "IN" in entry.models else ():
        worker |= {"effort": rng.randint(1, 2), "capacity": rng.randint(1, 4)}
    for _ in range(4):
        task = rng.choice([{}, {"preferences": rng.sample(names, 2)}, {"exclude": names[:1]}])
        if entry.rankings and rng.random() < 0.3:
            task = {"preferences": None, "ranking": rng.sample(names, 3)}
        task |= rng.choice([{}, {"count": rng.randint(1, 4)}, {"count": 3, "requester": "a"}])
        if "IN" in entry.models:
            task |= {"difficulty": rng.randint(1, 2), "overlap": rng.randint(1, 2)}
        tasks.append(task | ({"workload": rng.randint(1, 2)} if "NN" in entry.models else {}))
    shares = {"requesters": {"a": {"share": 2, "served": 1}}} if priority == "fair" else {}
    return round_of(workers, tasks, mechanism=mechanism, priority=priority, **shares)


@pytest.mark.parametrize("priority", get_args(Priority))
@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_a_batch_has_the_rows_of_its_items_written_out(mechanism, priority):
    for seed in range(25):
        round_ = contested_round(random.Random(seed), mechanism, priority) | {"seed": seed}
        if (
            MECHANISMS[mechanism].draws and priority == "fair"
        ):  # or unnamed batches lose their turns
            round_["tasks"] = [{"requester": "b"} | task for task in round_["tasks"]]
        batched, apart = (solve(one).model_dump() for one in (round_, written_out(round_)))
        batches = {str(task["id"]) for task in round_["tasks"] if "count" in task}
        for pair in batched["assignments"]:
            assert ("item" in pair) == (pair["task"] in batches), seed
            pair["task"] += f"/{pair.pop('item', 1)}"
        assert batched["assignments"] == apart["assignments"], seed
        rows = {}
        for row in apart["unassigned"]:
            name = row["task"].split("/")[0]
            rows.setdefault(name, row | {"task": name, "missing": 0})["missing"] += row["missing"]
        assert batched["unassigned"] == list(rows.values()), seed


def test_places_follow_the_shares_and_what_was_served():
    tasks = [{"requester": name, "count": 1000} for name in ("a", "b", 3)]
    requesters = {"a": {"share": 3}, "3": {"served": 10}, "absent": {"share": 9}, "b": None}
    round_ = round_of([{"capacity": 90}], tasks, priority="fair", requesters=requesters)
    got = Counter(pair["task"] for pair in result_of(round_)["assignments"])
    assert got == {"t0": 60, "t1": 20, "t2": 10}


def test_a_huge_batch_with_a_huge_overlap_counts_what_is_missing_exactly():
    result = result_of(round_of([{}] * 2, [{"count": 2_000_000, "overlap": 10**9}]))
    assert result["unassigned"] == [
        {"task": "t0", "missing": 2 * 10**15 - 2, "reason": "too_few_accepted"}
    ]


@pytest.mark.parametrize("count", [0, -1, 1.5, True, "many", 10**10, [2]])
def test_what_is_no_count_is_refused(count):
    (problem,) = problems_of(round_of(tasks=[{"count": count}]))
    assert problem.startswith("tasks[0].count (task 't0')")
    assert problem.endswith("use a whole number from 1 to 1e9")


@pytest.mark.parametrize(
    ("priority", "requesters", "words"),
    [
        (None, {"a": {"share": 2}}, 'set priority to "fair"'),
        ("fair", {"a": {"share": 0}}, "use a whole number from 1 to 1e6"),
        ("fair", {"a": {"share": 1_000_001}}, "use a whole number from 1 to 1e6"),
        ("fair", {"a": {"served": -1}}, "use a whole number from 0 to 1e15"),
        ("fair", {"a": {"shares": 2}}, "did you mean 'share'?"),
        ("fair", {"a": 2}, "write a requester as an object"),
        ("fair", ["a"], "use an object such as"),
        ("fiar", {"a": {}}, "did you mean 'fair'?"),
    ],
)
def test_bad_requesters_are_one_problem(priority, requesters, words):
    (problem,) = problems_of(round_of(priority=priority, requesters=requesters))
    assert words in problem


@pytest.mark.parametrize("field", ["priority", "max_per_worker"])
@pytest.mark.parametrize("mechanism", ["auto", *sorted(MECHANISMS.keys() - {"tam-share"})])
def test_only_tam_share_takes_a_tasks_priority_or_cap(mechanism, field):
    (problem,) = problems_of(round_of(tasks=[{}, {field: 2}], mechanism=mechanism))
    assert problem.startswith(f"tasks[1].{field}")
    assert "use the mechanism tam-share" in problem


def test_a_priority_of_0_is_the_same_as_none_under_any_mechanism():
    for mechanism in MECHANISMS:
        rounds = (round_of(tasks=[t], mechanism=mechanism, seed=1) for t in ({}, {"priority": 0}))
        assert result_of(next(rounds)) == result_of(next(rounds))


@pytest.mark.parametrize(
    ("field", "value", "advice"),
    [
        *(("priority", value, "from -1e9 to 1e9") for value in (0.5, True, "fair", -(10**10))),
        *(("max_per_worker", value, "from 1 to 1e9") for value in (0, -1, 1.5)),
    ],
)
def test_what_is_no_priority_or_cap_is_refused(field, value, advice):
    (problem,) = problems_of(round_of(tasks=[{field: value}], mechanism="tam-share"))
    assert problem.endswith(f"use a whole number {advice}")
