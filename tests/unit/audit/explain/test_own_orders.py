"""Explanations under tam-plan and tam-requester, held against the round and the result."""

from dataclasses import replace

from tam_pipeline.audit.explain.explain import explain
from tam_pipeline.market.market import ONE
from tests.unit.audit.explain.test_explain import numbers
from tests.unit.audit.samples import export_of, round_of, task_id, worker_id
from tests.unit.mechanisms.cases import random_cases
from tests.unit.mechanisms.oracles import by_priority
from tests.unit.mechanisms.test_tam_requester import cases_with_requesters, requesters_in_order


def explained(case, model, mechanism):
    export = export_of(round_of(case, model, mechanism))
    named = {(row["task"], row["worker"]) for row in export["result"]["assignments"]}
    pairs = [(t, w) for t, w in case.pairs if (task_id(t), worker_id(w)) in named]
    tasks = range(len(case.overlap))
    return pairs, [explain(export, task_id(task), everything=True) for task in tasks]


def test_under_tam_plan_a_missed_worker_was_filled_by_tasks_ahead_in_the_plan():
    taken = 0
    for case in random_cases(25, 8, "NN"):
        pairs, told = explained(case, "NN", "tam-plan")
        kinds, priority = list(zip(case.difficulty, case.workload, strict=True)), by_priority(case)
        for task, one in enumerate(told):
            ahead = [other for other in range(len(told)) if told[other].position < one.position]
            ties = [other for other in ahead if kinds[other] == kinds[task]]
            assert all(priority.index(other) < priority.index(task) for other in ties)
            assert one.outranked_by == len(ahead) - len(ties) or len(set(case.workload)) == 1
            for missed in (missed for missed in one.passed_over if missed.cause == "taken"):
                (worker,), taken = numbers([missed.worker]), taken + 1
                holders = {other for other in ahead if (other, worker) in pairs}
                left = case.capacity[worker] - sum(case.workload[other] for other in holders)
                assert set(numbers(missed.taken_by)) == holders
                assert missed.room_left == left / ONE < case.workload[task] / ONE
    assert taken > 10


def test_under_tam_requester_a_missed_worker_is_full_of_its_own_and_earlier_requesters_tasks():
    own_tasks = 0
    for case in cases_with_requesters(25, 8):
        case = replace(case, overlap=[min(overlap, 10**9) for overlap in case.overlap])
        pairs, told = explained(case, "IN", "tam-requester")
        so_far = set()
        for position, tasks in enumerate(requesters_in_order(case), 1):
            so_far.update(tasks)
            for task in tasks:
                assert told[task].requester_place.position == position
                for missed in told[task].passed_over:
                    (worker,) = numbers([missed.worker])
                    holders = {other for other, theirs in pairs if theirs == worker}
                    assert set(numbers(missed.taken_by)) == holders <= so_far
                    assert len(holders) == case.capacity[worker] // ONE
                    assert missed.own_tasks == len(holders.intersection(tasks))
                    own_tasks += missed.own_tasks
    assert own_tasks > 20


def test_the_words_for_a_task_that_the_plan_left_out():
    sizes = {"big": (10, 6), "half": (6, 5), "twin": (6, 5), "third": (6, 5)}
    tasks = [
        {"id": n, "difficulty": d, "workload": w, "preferences": "*"} for n, (d, w) in sizes.items()
    ]
    round_ = {"mechanism": "tam-plan", "workers": [{"id": "ada", "capacity": 10}], "tasks": tasks}
    assert explain(export_of(round_), "big").sentences[1:] == [
        "It was number 2 of 4 in line. The order was planned to make good use of the workers' "
        "capacities, without looking at whom any task accepts.",
        "Worker ada had only 5 left, and the task needs 6. The rest had gone to a task that the "
        "plan put ahead of it.",
    ]


def test_the_words_for_a_task_that_gave_way_to_its_own_requester():
    owners = {"x": ("kim", 9), "a": ("acme", 3), "b": ("acme", 2)}
    tasks = [
        {"id": n, "requester": r, "difficulty": d, "preferences": "*"}
        for n, (r, d) in owners.items()
    ]
    round_ = {
        "mechanism": "tam-requester",
        "workers": [{"id": "ada", "capacity": 2}],
        "tasks": tasks,
    }
    assert explain(export_of(round_), "b").sentences == [
        "Task b got no worker.",
        "Its requester was number 2 of 2 in line. The highest mean difficulty goes first, and its "
        "own is 2.5.",
        "Worker ada went to 2 tasks: 1 whose requester had a higher mean difficulty, and 1 of its "
        "own requester.",
        "No other choice would have given its requester more value in all, without changing the "
        "efforts that earlier requesters got.",
    ]
