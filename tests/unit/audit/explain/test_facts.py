"""Explanations of batches, rankings and fair turns, and what an open round keeps back."""

import json
from collections import Counter

import pytest

from tam_pipeline import NotFound
from tam_pipeline.audit.explain import alternating_paths
from tam_pipeline.audit.explain.explain import explain, explain_export
from tam_pipeline.audit.records import as_record
from tam_pipeline.market.limits import DEFAULT_LIMITS
from tam_pipeline.market.market import ONE, Market
from tam_pipeline.results.export import read_export
from tests.unit.audit.explain.test_explain import numbers
from tests.unit.audit.samples import batched_cases, export_of, frozen, round_of, task_id
from tests.unit.audit.verify.test_verify import rerun
from tests.unit.mechanisms import oracles

ROUND = {
    "priority": "fair",
    "requesters": {"acme": {"share": 2, "served": 1}},
    "workers": [
        {"id": "ada", "capacity": 3},
        {"id": "bo", "capacity": 3},
        {"id": "cy", "capacity": 1},
    ],
    "tasks": [
        {"id": "cats", "requester": "acme", "count": 8000, "overlap": 2, "preferences": "*"},
        {"id": "essay", "requester": "kim", "ranking": ["cy", ["ada", "bo"]]},
        {"id": "memo", "requester": "kim", "ranking": ["cy", [], "bo"]},
    ],
}


def explained_items(case, model, mechanism):
    """The pairs of item and worker, and each item's explanation."""
    export = read_export(export_of(round_of(case, model, mechanism)), DEFAULT_LIMITS)
    names = [
        (task_id(task), item if count > 1 else None)
        for task, count in enumerate(case.count)
        for item in range(1, count + 1)
    ]
    rows = export.result.assignments
    pairs = {(names.index((row.task, row.item)), *numbers([row.worker])) for row in rows}
    return pairs, [explain_export(export, task, item=item, everything=True) for task, item in names]


@pytest.mark.parametrize(("mechanism", "model"), [("tam-tier", "IN"), ("greedy-value", "NN")])
def test_each_item_is_told_its_place_and_who_filled_the_workers_it_ranks_higher(mechanism, model):
    seen = Counter()
    for case in batched_cases(25, 5, model, ranked=True):
        (pairs, told), items = explained_items(case, model, mechanism), oracles.written_out(case)
        order = sorted(oracles.by_priority(items), key=lambda item: -items.difficulty[item])
        for item, (one, turn) in enumerate(zip(told, oracles.turns(items), strict=True)):
            ahead = order[: order.index(item)]
            assert (one.position, one.tasks) == (len(ahead) + 1, len(order))
            assert (one.fair_turn.turn == float(turn)) if one.fair_turn else case.priority != "fair"
            got = [worker for holder, worker in pairs if holder == item]
            assert [g.rank or 0 for g in one.got] == sorted(items.rank(item, w) for w in got)
            short = len(got) < items.overlap[item]
            worst = (99,) if short else max(items.level(item, worker) for worker in got)
            better = [w for w in items.preferences[item] if items.level(item, w) < worst]
            better = sorted(set(better) - set(got), key=lambda w: (items.level(item, w), w))
            assert numbers(missed.worker for missed in one.passed_over) == better
            for worker, missed in zip(better, one.passed_over, strict=True):
                holders = [other for other in ahead if (other, worker) in pairs]
                left = items.capacity[worker] - sum(items.workload[other] for other in holders)
                assert missed.room_left == left / ONE < items.workload[item] / ONE
                if one.batch and missed.cause == "taken":
                    assert missed.own_tasks == sum(told[h].task == one.task for h in holders)
                    seen["own"] += missed.own_tasks
            if one.bottleneck:
                check_bottleneck(items, pairs, item, one.bottleneck)
            seen.update(bottleneck=bool(one.bottleneck), ranked=any(g.rank for g in one.got))
    assert min(seen["own"], seen["ranked"]) > 10
    assert (seen["bottleneck"] > 10) == (mechanism == "tam-tier")


def check_bottleneck(items, pairs, item, tight):
    workers = set(numbers(tight.worker_ids))
    seats = [(holder, worker) for holder, worker in pairs if worker in workers]
    holders = {holder for holder, _ in seats} | {item}
    assert (tight.room, tight.tasks) == (len(seats), len(holders))
    for holder, seat in seats:
        level = items.level(holder, seat)
        ways = [w for w in items.preferences[holder] if items.level(holder, w) == level]
        assert holder == item or all(w in workers or (holder, w) in pairs for w in ways)
    accepted = {worker for holder in holders for worker in items.preferences[holder]}
    assert tight.accept_no_others == (accepted == workers)


def test_a_batch_is_explained_by_its_first_short_item_or_by_the_one_that_is_asked_for():
    export = export_of(ROUND)
    assert explain(export, "cats").sentences[:5] == [
        "Task cats is a batch of 8,000 items, of which 2 got every worker wanted, 1 got only some "
        "workers and 7,997 got no worker.",
        "Item 3 wanted 2 workers, and got only ada (worth 1).",
        "It was number 5 of 8,002 in line. All items are equal in difficulty, so the lowest turn "
        "goes first, and then the one listed first.",
        "Its turn is 2.5: its requester listed 4 places ahead of it and had been served 1 before "
        "the round, and has a share of 2.",
        "Worker bo went to 3 items: 1 ahead in turn, and 2 of its own batch.",
    ]
    assert explain(export, "cats", item=1).reason is None
    assert explain(export, "cats", item=8000).position == 8002


def test_the_words_for_a_ranking():
    export = export_of(ROUND)
    assert explain(export, "essay").sentences[-1].startswith("No other worker has a better rank")
    memo = explain(export, "memo").sentences
    assert memo[0] == "Task memo got worker bo (rank 3, worth 1)."
    assert memo[4] == "Worker cy (rank 1) went to an item ahead in turn."
    assert memo[5].endswith("has another worker of the same rank to move to.")


@pytest.mark.parametrize(
    ("task", "item", "words"), [("cats", 8001, "has 8,000 items"), ("essay", 1, "not a batch")]
)
def test_an_item_that_does_not_exist_is_refused(task, item, words):
    with pytest.raises(NotFound, match=words):
        explain(export_of(ROUND), task, item=item)


def test_the_keys_of_batches_ranks_and_turns_appear_only_where_they_apply():
    keys = '"batch"', '"rank"', '"fair_turn"', '"own_tasks"', '"requester_place"'
    plain = json.dumps(as_record(explain(frozen("tam-ii"), "t1")))
    ranked = json.dumps(as_record(explain(export_of(ROUND), "memo")))
    assert [key for key in keys if key in plain] == []
    assert [key for key in keys if key in ranked] == ['"rank"', '"fair_turn"']


def open_round_with(rule):
    """The frozen open round, in which a request with this rule comes too late for any worker."""
    export = frozen("committed")
    tasks, workers = export["round"]["tasks"], export["round"]["workers"]
    for worker in workers:
        worker["location"] = {"lat": 0, "lon": 0}
    late = {"id": "late", "type": tasks[0]["type"], "workload": 99} | rule
    export["round"]["tasks"] = [*tasks, late]
    return rerun(export, export["result"]["audit"]["seed"])


@pytest.mark.parametrize(
    "rule", [{"requires": {"secret": {"min": 0}}}, {"near": {"lat": 0, "lon": 0, "km": 1}}]
)
def test_who_meets_a_rule_on_unpublished_facts_is_told_only_to_the_operator(rule):
    export = open_round_with(rule)
    public, whole = explain(export, "late"), explain(export, "late", everything=True)
    assert (public.accepted, public.passed_over, public.bottleneck) == (None, [], None)
    assert not any(name in str(public) for pair in export["aliases"].items() for name in pair)
    assert as_record(public).keys() == as_record(whole).keys()
    assert "does not publish" in " ".join(public.sentences)
    assert whole.accepted == len(whole.passed_over) > 0
    closed = export_of(export["round"])
    assert explain(closed, "late").accepted == whole.accepted


@pytest.mark.parametrize("rule", [{"requires": {"lang": "hu"}}, {"preferences": "*"}])
def test_who_meets_a_rule_on_published_attributes_is_told_to_anyone(rule):
    told = explain(open_round_with(rule), "late")
    assert told.accepted == len(told.passed_over) > 0


def test_a_shared_set_is_read_once_however_many_tasks_stand_in_the_way(monkeypatch):
    def counting(read):
        return lambda market, task: reads.update([read.__name__]) or read(market, task)

    workers = [{"id": n, "capacity": 2} for n in range(100)]
    tasks = [{"id": n, "preferences": "*", "exclude": [n % 100]} for n in range(201)]
    export, reads = export_of({"priority": "fair", "workers": workers, "tasks": tasks}), Counter()
    monkeypatch.setattr(Market, "accepted_by", counting(Market.accepted_by))
    monkeypatch.setattr(alternating_paths, "_by_level", counting(alternating_paths._by_level))
    tight = explain(export, "200").bottleneck
    assert (tight.tasks, tight.workers, tight.accept_no_others) == (201, 100, True)
    assert reads == {"accepted_by": 2, "_by_level": 1}
