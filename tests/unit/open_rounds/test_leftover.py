import json
import random
from collections import Counter

import pytest

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.catalog import MECHANISMS
from tam_pipeline.market.limits import Limits
from tam_pipeline.rounds.open_rounds.leftover import leftover
from tam_pipeline.rounds.open_rounds.roster import make_roster
from tam_pipeline.solving import solve_round
from tam_pipeline.validation.validate import check_round


def export(round_):
    checked = check_round(round_)
    return {"round": checked.document(), "result": json.loads(solve_round(checked).json)}


def test_workers_keep_exactly_what_remains_and_the_old_identity_stays_behind():
    round_ = {
        "id": "monday",
        "seed": "1",
        "priority": "last",
        "metadata": {"day": 1},
        "workers": [{"id": "a", "capacity": 0.3}, {"id": "b", "capacity": 1}],
        "tasks": [
            {"id": "t1", "workload": 0.1, "preferences": ["a"]},
            {"id": "t2", "workload": 1, "preferences": ["b"]},
            {"id": "t3", "workload": 5, "preferences": ["a", "b"]},
        ],
    }
    assert leftover(export(round_)) == {
        "mechanism": "tam-nn",
        "priority": "last",
        "metadata": {"day": 1},
        "workers": [{"id": "a", "capacity": 0.2}],
        "tasks": [{"id": "t3", "workload": 5, "preferences": ["a"]}],
    }


@pytest.mark.parametrize(
    ("accepts", "then"),
    [
        ({"preferences": ["a"]}, {"preferences": [], "exclude": ["a"]}),
        ({"ranking": [[], "a"]}, {"ranking": [[], []], "exclude": ["a"]}),
        ({"preferences": "*"}, {"preferences": "*", "exclude": ["a"]}),
        ({"exclude": ["z"]}, {"exclude": ["a", "z"]}),
    ],
)
def test_a_task_never_gets_the_same_worker_again(accepts, then):
    round_ = {
        "workers": [{"id": "a", "capacity": 3}],
        "tasks": [{"id": "t", "overlap": 3, **accepts}],
    }
    assert leftover(export(round_))["tasks"] == [{"id": "t", "overlap": 2, **then}]


def test_a_batch_keeps_its_untouched_items_and_each_started_one_becomes_a_task():
    batch = {"id": "cats", "count": 9, "overlap": 2, "preferences": "*"}
    other = {"id": "cats#2", "requester": "cats", "preferences": []}
    workers = [{"id": "a", "capacity": 3}, {"id": "b", "capacity": 1}]
    left = leftover(export({"workers": workers, "tasks": [batch, other]}))
    started = {"overlap": 1, "preferences": "*", "exclude": ["a"], "requester": "cats~2"}
    assert left["tasks"][:3] == [
        {"id": "cats#2~2", **started},
        {"id": "cats#3", **started},
        batch | {"count": 6, "requester": "cats~2"},
    ]
    assert reopened(left).input_sha256 == check_round(left).input_sha256


def test_fair_turns_carry_on_so_that_one_place_a_round_still_goes_by_the_shares():
    tasks = [{"id": name, "requester": name, "count": 9, "preferences": "*"} for name in "ab"]
    round_, served = {"priority": "fair", "requesters": {"a": {"share": 2}}, "tasks": tasks}, ""
    for _ in range(6):
        done = export(round_ | {"workers": [{"id": "w"}]})
        served += done["result"]["assignments"][0]["task"]
        round_ = leftover(done)
    assert served == "abaaba"


def random_round(draw):
    mechanism = draw.choice(list(MECHANISMS))
    one_to_one, models = MECHANISMS[mechanism].one_to_one, MECHANISMS[mechanism].models
    model = draw.choice(models)
    workers = [{"id": f"w{n}", "attributes": {"n": n}} for n in range(draw.randint(1, 4))]
    if model == "NN" or (not one_to_one and draw.random() < 0.5):
        for worker in workers:
            worker["capacity"] = draw.choice([0, 1, 2, 2.5 if model == "NN" else 3])
    tasks = [{"id": f"t{n}"} for n in range(draw.randint(1, 5))]
    for task in tasks:
        some = [worker["id"] for worker in workers if draw.random() < 0.6]
        task |= draw.choice(
            [{"preferences": some}, {"preferences": "*"}, {"requires": {"n": {"min": 1}}}]
        )
        task["overlap"] = 1 if one_to_one else draw.randint(1, 3)
        if model != "II":
            task |= draw.choice([{"type": "hard"}, {"type": "hard"}, {"difficulty": 2}])
        if model == "NN":
            task["workload"] = draw.choice([0.1, 0.7, 1, 2])
    terms = {"mechanism": mechanism, "seed": "1", "task_types": {"hard": 3}}
    return {**terms, "workers": workers, "tasks": tasks}


def reopened(left):
    roster = make_roster(left | {"tasks": []}, pseudonyms=False, publish=(), limits=Limits())
    return roster.assemble([roster.check_request(task, Limits()).json for task in left["tasks"]])


def test_any_leftover_can_be_submitted_or_opened_and_books_nobody_twice():
    draw = random.Random(1)
    for _ in range(400):
        round_ = random_round(draw)
        first = export(round_)
        left = leftover(first)
        assert reopened(left).input_sha256 == check_round(left).input_sha256
        assert {task["id"]: task.get("overlap", 1) for task in left["tasks"]} == {
            task["task"]: task["missing"] for task in first["result"]["unassigned"]
        }
        second = export(left)["result"]["assignments"]
        assert second == []  # whatever fits was assigned the first time

        workload = {task["id"]: task.get("workload", 1) for task in round_["tasks"]}
        booked = Counter({worker["id"]: worker.get("capacity", 1) for worker in left["workers"]})
        for pair in first["result"]["assignments"]:
            booked[pair["worker"]] += workload[pair["task"]]
        for worker in round_["workers"]:
            assert booked[worker["id"]] == pytest.approx(worker.get("capacity", 1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"result": None}, "has no result"),
        ({"round": []}, "not what `tam export` writes"),
        ({"round": {"workers": [], "tasks": []}}, "not that of its round"),
    ],
)
def test_an_unusable_export_is_refused(change, message):
    good = export({"workers": [{"id": "a"}], "tasks": [{"id": "t", "preferences": "*"}]})
    with pytest.raises(InvalidInput, match=message):
        leftover(good | change)


def test_draws_keep_their_shares_and_caps_and_make_no_new_requester():
    batch = {"id": "t", "count": 3, "overlap": 2, "preferences": "*", "max_per_worker": 2}
    round_ = {
        "mechanism": "tam-share",
        "requesters": {"acme": {"share": 2}},
        "workers": [{"id": "a", "capacity": 5}],
        "tasks": [batch | {"priority": -1}],
    }
    left = leftover(export(round_))
    assert left["requesters"] == round_["requesters"]
    assert [(t["id"], t["priority"], t["exclude"], "requester" in t) for t in left["tasks"]] == [
        (name, -1, ["a"], False) for name in ("t#1", "t#2", "t")
    ]
    assert export(left)["result"]["assignments"] == []
