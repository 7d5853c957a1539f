"""Rounds to test with, and short ways to check and solve them."""

import json

import pytest

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.limits import Limits
from tam_pipeline.solving import solve_round
from tam_pipeline.validation.validate import check_json, check_round


def round_of(workers=({},), tasks=({},), **fields):
    """Workers are w0, w1 and so on, and tasks t0, t1. A task accepts all unless it says."""
    return {
        "workers": [{"id": f"w{at}", **worker} for at, worker in enumerate(workers)],
        "tasks": [{"id": f"t{at}", "preferences": "*", **task} for at, task in enumerate(tasks)],
        **fields,
    }


def result_of(round_):
    return json.loads(solve_round(check_round(round_)).json)


def pairs_of(round_):
    return [(pair["task"], pair["worker"]) for pair in result_of(round_)["assignments"]]


def accepted_by_each(round_):
    checked = check_round(round_)
    lists = map(checked.market.accepted_by, range(len(checked.task_ids)))
    return [[checked.worker_ids[worker] for worker in workers] for workers in lists]


def problems_of(round_, kind=InvalidInput, **limits):
    """Why it is refused, which must be the same as data and as text."""
    with pytest.raises(kind) as as_data:
        check_round(round_, Limits(**limits))
    with pytest.raises(kind) as as_text:
        check_json(json.dumps(round_).encode(), Limits(**limits))
    assert as_text.value.problems == as_data.value.problems
    return list(as_data.value.problems)


def random_round(rng):
    """A small valid round that may use any field."""
    round_ = format_1_round(rng)
    if rng.random() < 0.5:
        return round_
    draws = rng.random() < 0.3 and not any("workload" in task for task in round_["tasks"])
    for task in round_["tasks"]:
        if rng.random() < 0.4:
            task["count"] = rng.choice([1, 2, 11])
        if draws:
            terms = {"priority": rng.choice([0, 2, -(10**9)]), "max_per_worker": rng.randint(1, 2)}
            task |= {name: value for name, value in terms.items() if rng.random() < 0.4}
        elif task["preferences"] != "*" and rng.random() < 0.5:
            names = task.pop("preferences")
            task["ranking"] = [rng.choice([name, [name], [], names[:2]]) for name in names]
    if rng.random() < 0.5:
        round_["priority"] = "fair"
        round_["requesters"] = {"5": {"share": 3}, "six": {"served": rng.choice([0, 2, 10**15])}}
    return round_ | {"mechanism": "tam-share"} if draws else round_


def format_1_round(rng):
    has = {name: rng.random() < 0.5 for name in ("effort", "capacity", "value", "rules", "types")}
    has["workload"] = has["capacity"] and rng.random() < 0.5
    names = rng.sample(["a", "b:c", "é", 7, "07", 'q"\\', "{[", "\U0001f600"], rng.randint(0, 5))
    round_ = {
        "workers": [_random_worker(rng, name, has) for name in names],
        "tasks": [_random_task(rng, number, names, has) for number in range(rng.randint(0, 5))],
    }
    extras = {
        "id": "r:1",
        "priority": rng.choice(["first", "last", "lottery"]),
        "mechanism": rng.choice(["auto", "tam-nn", "greedy-density"]),
        "unknown_workers": rng.choice(["error", "ignore"]),
        "metadata": {"b": [1, 2.5, None], "a:": {"é": True}},
    }
    round_ |= {name: value for name, value in extras.items() if rng.random() < 0.3}
    return (
        round_ | {"seed": rng.choice([1, "2"])} | ({"task_types": {"x": 2}} if has["types"] else {})
    )


def _random_worker(rng, name, has):
    worker = {"id": name}
    if has["effort"]:
        worker["effort"] = rng.choice([0, 1, 2.01, 1 / 3, 1e9])
    if has["capacity"]:
        worker["capacity"] = rng.choice([0, 1, 2.0, 2 / 3 if has["workload"] else 3])
    if has["rules"]:
        worker["attributes"] = {"k": rng.choice([1, "1", True, ["x", 2], 0.5])}
        worker["location"] = {"lat": rng.randint(-2, 2), "lon": rng.uniform(-2, 2)}
    return worker


def _random_task(rng, number, names, has):
    listed = rng.choices(names, k=rng.randint(0, len(names)))
    task = {
        "id": rng.choice([number, f"t{number}"]),
        "preferences": rng.choice([listed] * 5 + ["*"]),
    }
    if has["value"]:
        task |= {"type": "x"} if has["types"] else {"difficulty": rng.choice([0, 1.5, 0.0000025])}
    if has["workload"]:
        task["workload"] = rng.choice([1e-6, 2 / 3, 1])
    extras = {
        "overlap": rng.randint(1, 3),
        "requester": rng.choice([5, "5", "six"]),
        "requires": {"k": rng.choice([1, ["x", True], {"min": 0.5}, {"all": [2]}])},
        "near": {"lat": 0, "lon": 0.5, "km": 200},
        "exclude": ["a", 7],
    }
    return task | {name: v for name, v in extras.items() if has["rules"] and rng.random() < 0.4}
