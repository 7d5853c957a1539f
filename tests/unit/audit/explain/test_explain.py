"""Explanations, held against facts that are worked out here from the round and the result."""

import json
from dataclasses import asdict
from fractions import Fraction

import pytest

from tam_pipeline import NotFound, PipelineError
from tam_pipeline.audit.explain.explain import explain
from tam_pipeline.market.market import ONE
from tests.unit.audit.samples import export_of, frozen, round_of, task_id, worker_id
from tests.unit.mechanisms.cases import random_cases
from tests.unit.mechanisms.oracles import by_priority

KINDS = [
    ("tam-ii", "II", {}),
    ("tam-tier", "II", {"counts": True}),
    ("tam-tier", "IN", {"counts": True, "overlap": True}),
    ("tam-in", "IN", {"counts": True, "overlap": True}),
    ("tam-nn", "NN", {"overlap": True}),
]


class Known:
    """One task of a solved case."""

    def __init__(self, case, export, task):
        self.case, self.export, self.task = case, export, task
        result = export["result"]
        by_density = result["audit"]["branch"] == "greedy-density"
        self.keys = [
            Fraction(difficulty, workload if by_density else 1)
            for difficulty, workload in zip(case.difficulty, case.workload, strict=True)
        ]
        order = sorted(by_priority(case), key=lambda other: -self.keys[other])
        self.earlier = order[: order.index(task)]
        named = {(row["task"], row["worker"]) for row in result["assignments"]}
        self.pairs = {(t, w) for t, w in case.pairs if (task_id(t), worker_id(w)) in named}
        self.got = {w for t, w in self.pairs if t == task}
        self.short = len(self.got) < case.overlap[task]
        worst = -1 if self.short else min(case.effort[w] for w in self.got)
        self.better = {w for w in set(case.preferences[task]) - self.got if case.effort[w] > worst}

    def holders(self, worker):
        return [task for task in self.earlier if (task, worker) in self.pairs]


def numbers(ids):
    return [int(name.strip("<>").split()[1]) for name in ids]


@pytest.fixture(scope="module", params=KINDS, ids=lambda kind: f"{kind[0]}-{kind[1]}")
def explained(request):
    mechanism, model, options = request.param
    found = []
    for case in random_cases(60, 8, model, **options):
        export = export_of(round_of(case, model, mechanism))
        for task in range(len(case.preferences)):
            told = explain(export, task_id(task), everything=True)
            found.append((Known(case, export, task), told))
    return found


def test_it_tells_what_the_task_got_and_its_place(explained):
    for known, told in explained:
        rows = [row for row in known.export["result"]["assignments"] if row["task"] == told.task]
        assert {g.worker: g.value for g in told.got} == {r["worker"]: r["value"] for r in rows}
        assert (told.reason is not None) == known.short
        assert told.position == len(known.earlier) + 1
        assert told.outranked_by == sum(key > known.keys[known.task] for key in known.keys)
        assert f"number {told.position} of {len(known.keys)} in line" in " ".join(told.sentences)


def test_each_better_worker_was_too_small_or_filled_by_the_tasks_that_it_names(explained):
    assert sum(bool(told.passed_over) for _, told in explained) > 20
    for known, told in explained:
        case, needed = known.case, known.case.workload[known.task]
        workers = numbers(missed.worker for missed in told.passed_over)
        assert workers == sorted(known.better, key=lambda w: (-case.effort[w], w))
        for worker, missed in zip(workers, told.passed_over, strict=True):
            assert any(line.startswith(f"Worker {missed.worker} ") for line in told.sentences)
            assert (missed.cause == "too_small") == (case.capacity[worker] < needed)
            if missed.cause == "taken":
                holders = known.holders(worker)
                left = case.capacity[worker] - sum(case.workload[task] for task in holders)
                ties = sum(known.keys[task] == known.keys[known.task] for task in holders)
                assert numbers(missed.taken_by) == holders
                assert missed.room_left == left / ONE
                assert left < needed
                assert (missed.outranked_by, missed.lost_ties_to) == (len(holders) - ties, ties)


def test_a_bottleneck_is_a_set_of_tasks_with_too_few_workers(explained):
    moves = explained[0][1].mechanism in ("tam-ii", "tam-tier")
    assert (sum(bool(told.bottleneck) for _, told in explained) > 10) == moves
    for known, told in explained if moves else ():
        case, tight = known.case, told.bottleneck
        assert bool(tight) == any(map(known.holders, known.better))
        if not tight:
            continue
        (*others, last), workers = numbers(tight.task_ids), set(numbers(tight.worker_ids))
        assert last == known.task
        assert set(others) <= set(known.earlier)
        assert known.better <= workers
        # The room is all used by these tasks, and no holder has a way out at the same effort.
        seats = [(t, w) for t, w in known.pairs if w in workers]
        assert len(seats) == tight.room == sum(case.capacity[w] for w in workers) // ONE
        assert {t for t, _ in seats} <= {*others, last}
        for task, seat in seats:
            ways = {w for w in case.preferences[task] if case.effort[w] == case.effort[seat]}
            assert task == last or all(w in workers or (task, w) in known.pairs for w in ways)

        accepted = {w for task in (*others, last) for w in case.preferences[task]}
        assert tight.accept_no_others == (accepted == workers)
        hall = accepted == workers and tight.room < len(others) + 1
        assert (f"together accept only {len(workers)} worker" in " ".join(told.sentences)) == hall
        assert hall or known.export["result"]["model"] != "II"


def test_by_default_it_names_no_other_task_and_no_worker_that_only_others_accept(explained):
    for known, told in explained:
        everything = json.dumps(asdict(explain(known.export, told.task)))
        assert "<task" not in everything.replace(told.task, "")
        strangers = set(range(len(known.case.effort))) - set(known.case.preferences[known.task])
        assert not any(worker_id(worker) in everything for worker in strangers)


def test_with_pseudonyms_only_the_operator_sees_real_ids():
    export = frozen("committed")
    public = json.dumps(asdict(explain(export, "shop")))
    assert all(alias in public and real not in public for alias, real in export["aliases"].items())
    assert "Worker ada" in " ".join(explain(export, "shop", everything=True).sentences)


def test_the_words_for_a_task_that_lost_its_workers():
    assert explain(frozen("tam-ii"), "t1").sentences == [
        "Task t1 got no worker.",
        "It was number 5 of 5 in line. All tasks rank the same, so the one listed last goes first.",
        "Worker ada went to a task listed later.",
        "Worker bo went to a task listed later.",
        "Moving other tasks would not help. This task and 2 tasks ahead of it together accept only "
        "2 workers, with room for 2 tasks, and of these 3 it came last.",
    ]
    assert explain(frozen("tam-nn"), "t1", everything=True).sentences[1:] == [
        "The round's coin toss chose the rule greedy-density.",
        "It was number 4 of 5 in line. The highest difficulty per workload goes first, and its own "
        "is 0.75.",
        "Worker ada (effort 3) had only 3.7 left, and the task needs 4. The rest had gone to "
        "2 tasks (t2 and t3) with a higher difficulty per workload.",
    ]


def test_the_text_stays_short_however_many_workers_were_missed():
    round_ = {
        "workers": [{"id": f"w{number}", "effort": 1 + number} for number in range(300)],
        "tasks": [{"id": f"t{number}", "preferences": "*"} for number in range(301)],
    }
    told = explain(export_of(round_), "t300")
    assert len(told.passed_over) == 300
    assert len(told.sentences) < 10
    assert "295 went to tasks ahead of it" in told.sentences[-1]


def test_an_unknown_task_and_a_false_result_get_no_explanation():
    export = frozen("tam-ii")
    with pytest.raises(NotFound, match="has no task 't9'"):
        explain(export, "t9")
    export["result"]["assignments"].pop()
    with pytest.raises(PipelineError, match="does not verify"):
        explain(export, "t4")
