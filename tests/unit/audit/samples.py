"""Exports to audit: those frozen from a real deployment, and seeded random ones."""

import json

from tam_pipeline.rounds.market import ONE
from tam_pipeline.solving import solve_round
from tam_pipeline.validation.validate import check_round
from tests.releases.test_exports import FOLDER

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
    return json.loads((FROZEN / f"{name}.jsonl").read_bytes())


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
        {"id": task_id(at), "overlap": overlap, "preferences": list(map(worker_id, accepted))}
        for at, (overlap, accepted) in enumerate(zip(overlaps, case.preferences, strict=True))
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
    return terms | {"workers": workers, "tasks": tasks}
