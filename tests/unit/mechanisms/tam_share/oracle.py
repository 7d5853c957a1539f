"""tam-share in plain Python, written from docs/reference/mechanisms.md, and rounds to try it on."""

import hashlib
import json
from collections import Counter
from itertools import count
from typing import NamedTuple

from tam_pipeline.solving import solve_as
from tam_pipeline.validation.validate import check_round

WORD = 2**64
GAMMA = 0x9E3779B97F4A7C15


class Draw(NamedTuple):
    task: str
    item: int
    worker: str
    place: int
    entrants: set[str]
    able: set[tuple[str, int]]  # the items that could have taken the place


def mix(x):
    x = (x + GAMMA) % WORD
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % WORD
    x = (x ^ x >> 27) * 0x94D049BB133111EB % WORD
    return x ^ x >> 31


def plain_ticket(seed, worker, place, requester, share):
    """The ticket, and the number that settles a tie."""
    keys = hashlib.sha256(f"tam-share:{seed}".encode()).digest()
    name = hashlib.sha256(f"tam-requester:{requester}".encode()).digest()
    state = int.from_bytes(keys[8:16], "big")
    for number in [*worker.encode(), place]:
        state = mix(state + number)
    state += mix(int.from_bytes(keys[:8], "big") + int.from_bytes(name[:8], "big"))
    numbers = (mix(state + step * GAMMA) for step in count())
    even_runs = 0
    while True:
        run = [next(numbers)]
        while (number := next(numbers)) < run[-1]:
            run.append(number)
        if len(run) % 2:
            return (even_runs * 2**56 + run[0] // 256) // share, mix(state)
        even_runs += 1


def accepted_by(task, round_):
    listed = task.get("preferences", "*")
    everyone = [worker["id"] for worker in round_["workers"]]
    return set(everyone if listed == "*" else listed) - set(task.get("exclude", ()))


def plain_draws(round_):
    seed, shares = round_["seed"], round_.get("requesters") or {}
    items = _by_priority(round_)
    items.sort(key=lambda entry: (-entry[0].get("priority", 0), -entry[0].get("difficulty", 1)))
    held = {(task["id"], item): set() for task, item in items}
    for worker in sorted(round_["workers"], key=lambda worker: -worker.get("effort", 1)):
        name, given = worker["id"], Counter()
        for place in range(1, worker.get("capacity", 1) + 1):
            able = [
                (task, item)
                for task, item in items
                if name in accepted_by(task, round_) - held[task["id"], item]
                and len(held[task["id"], item]) < task.get("overlap", 1)
                and given[task["id"]] < task.get("max_per_worker", 10**9)
            ]
            if not able:
                break
            tickets = {
                owner: plain_ticket(seed, name, place, owner, shares.get(owner, {}).get("share", 1))
                for owner in {task.get("requester", "") for task, _ in able}
            }
            task, item = min(able, key=lambda entry: tickets[entry[0].get("requester", "")])
            held[task["id"], item].add(name)
            given[task["id"]] += 1
            yield Draw(task["id"], item, name, place, set(tickets), {(t["id"], i) for t, i in able})


def _by_priority(round_):
    items = [(task, item + 1) for task in round_["tasks"] for item in range(task.get("count", 1))]
    match round_.get("priority"):
        case "last":
            return items[::-1]
        case "lottery":
            stream = hashlib.shake_256(f"tam-lottery:{round_['seed']}".encode())
            numbers = stream.digest(8 * len(items))
            order = sorted(range(len(items)), key=lambda at: numbers[8 * at : 8 * at + 8])
            return [items[at] for at in order]
        case "fair":  # a named requester's turns are as listed, and other tasks alternate
            return sorted(items, key=lambda entry: _turn(*entry))
    return items


def _turn(task, item):
    return 0 if "requester" in task else (item - 1) * task.get("overlap", 1)


def solved(round_, valid=None):
    """The product's assignments, each as task, item and worker."""
    result = json.loads(solve_as(valid or check_round(round_), None, round_["seed"], "given").json)
    return sorted((row["task"], row.get("item", 1), row["worker"]) for row in result["assignments"])


def random_round(rng, most, *, requesters=("a", "b", "ç", None), new_fields=True):
    workers = [
        {"id": f"w{'é' * (at % 3)}{at}", "effort": rng.randint(0, 3), "capacity": rng.randint(0, 4)}
        for at in range(rng.randint(0, most))
    ]
    ids = [worker["id"] for worker in workers]
    lists = ["*", *(rng.sample(ids, rng.randint(0, len(ids))) for _ in range(3))]
    tasks = []
    for at in range(rng.randint(0, most)):
        rare = {
            "count": rng.randint(1, 5),
            "overlap": rng.randint(1, 3),
            "exclude": rng.sample(ids, min(len(ids), 2)),
        }
        if new_fields:
            rare |= {"priority": rng.randint(-1, 2), "max_per_worker": rng.randint(1, 2)}
        task = {"id": f"t{at}", "difficulty": rng.randint(0, 2), "preferences": rng.choice(lists)}
        task |= {name: value for name, value in rare.items() if rng.random() < 0.4}
        if requester := rng.choice(requesters):
            task["requester"] = requester
        tasks.append(task)
    return {
        "mechanism": "tam-share",
        "seed": str(rng.random()),
        "priority": rng.choice(["first", "last", "lottery", "fair"]),
        "requesters": {
            "a": {"share": rng.choice([1, 3, 10**6]), "served": rng.randint(0, 9)},
            "b": {"share": rng.choice([1, 2, 999_999])},
        },
        "workers": workers,
        "tasks": tasks,
    }
