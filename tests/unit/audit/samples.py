"""Exports to audit: those frozen from a real deployment, and seeded random ones."""

import json
from dataclasses import replace

from tam_pipeline.market.market import ONE
from tam_pipeline.solving import solve_round
from tam_pipeline.validation.validate import check_round
from tests.releases.test_exports import FOLDER
from tests.unit.mechanisms.cases import sharing_cases

FROZEN = FOLDER / "1.0.0"

# The paper's Figure 2, with values of the form difficulty x effort.
FIGURE_2 = {
    "id": "figure-2",
    "workers": [{"id": "w1", "effort": 3}, {"id": "w2", "effort": 1}],
    "tasks": [
        {"id": "t1", "difficulty": 2, "preferences": "*"},
        {"id": "t2", "difficulty": 1.5, "preferences": "*"},
    ],
}


def frozen(name):
    """The oldest export of that name."""
    return json.loads(min(FOLDER.glob(f"*/{name}.jsonl")).read_bytes())


def published_notice():
    return json.loads((FROZEN / "committed.notice.json").read_bytes())


def export_of(round_):
    return {"round": round_, "result": json.loads(solve_round(check_round(round_)).json)}


def task_id(number):
    return f"<task {number}>"  # no part of another id, nor of any sentence


def worker_id(number):
    return f"<worker {number}>"


def round_of(case, model, mechanism="auto"):
    """One of the mechanisms' test cases as a user would write it."""
    workers = [{"id": worker_id(at)} for at in range(len(case.effort))]
    overlaps = [min(overlap, 10**9) for overlap in case.overlap]
    tasks = [
        {"id": task_id(at), "overlap": overlap, **_accepted(case, at)}
        for at, overlap in enumerate(overlaps)
    ]
    columns = [
        (workers, "effort", model != "II"),
        (workers, "capacity", model == "NN" or set(case.capacity) != {ONE}),
        (tasks, "difficulty", model != "II"),
        (tasks, "workload", model == "NN"),
    ]
    for records, name, given in columns:
        for record, count in zip(records, getattr(case, name), strict=True):
            record.update({name: count / ONE} if given else {})
    terms = {"mechanism": mechanism, "priority": case.priority, "seed": case.seed}
    for task, count in zip(tasks, case.count or (), strict=False):
        task.update({"count": count} if count > 1 else {})
    for task, requester in zip(tasks, case.requester or (), strict=False):
        task["requester"] = f"r{requester}"
    if case.priority == "fair" and case.requester:
        shares, served = case.share or [1] * 3, case.served or [0] * 3
        terms["requesters"] = {f"r{r}": {"share": shares[r], "served": served[r]} for r in range(3)}
    return terms | {"workers": workers, "tasks": tasks}


def _accepted(case, task):
    accepted = case.preferences[task]
    members = getattr(accepted, "members", accepted)
    excluded = [worker_id(worker) for worker in members if worker not in accepted]
    fields = {"preferences": list(map(worker_id, members))}
    if case.ranks and case.ranks[task]:
        ranks = range(1, max(case.ranks[task].values()) + 1)
        fields = {
            "ranking": [[worker_id(w) for w in members if case.rank(task, w) == r] for r in ranks]
        }
    return fields | ({"exclude": excluded} if excluded else {})


def batched_cases(count, size, model, **kinds):
    """Cases with batches and shared sets that `round_of` can write without changing them."""
    for case in sharing_cases(count, size, model, counts=True, overlap=True, **kinds):
        case = replace(case, overlap=[min(overlap, 10**9) for overlap in case.overlap])
        yield case if case.requester else replace(case, share=None, served=None)
