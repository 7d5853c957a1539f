"""Simulated rounds with the distributions of the paper's Section VI."""

import hashlib
from collections.abc import Iterator
from typing import Any, get_args

import numpy as np

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.catalog import Model
from tam_pipeline.market.limits import DEFAULT_LIMITS, Limits
from tam_pipeline.market.market import ONE
from tam_pipeline.text import quote
from tam_pipeline.validation.json_text.size_checks import check_counts, check_items, check_pairs
from tam_pipeline.validation.values.problems import Problems

# Each is uniform from the first number to the second, in the models named.
_WORKER_FIELDS = {"effort": (1, 5, ("IN", "NN")), "capacity": (1, 100, ("NN",))}
_TASK_FIELDS = {"difficulty": (1, 3, ("IN", "NN")), "workload": (1, 10, ("NN",))}


def generate_rounds(
    model: Model,
    *,
    rounds: int,
    tasks: int,
    workers: int,
    preferences: int,
    seed: str,
    count: int | None = None,
    ranked: bool = False,
    requesters: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Iterator[dict[str, Any]]:
    """The same arguments give the same rounds in every release, and any others give other ids.

    `seed` seeds this generator alone: the rounds carry no seed of their own. With `count` every
    task is a batch. With `requesters` the tasks are dealt among so many, who take fair turns.
    """
    _check_arguments(model, rounds=rounds, tasks=tasks, workers=workers, preferences=preferences)
    problems = Problems(None)
    check_counts(workers, tasks, limits, problems)
    check_items(tasks * (count or 1), limits, problems)
    check_pairs(tasks * preferences, limits, problems)

    recipe = f"tam-generate:{model}:{tasks}:{workers}:{preferences}:{seed}"
    if count or ranked or requesters:
        recipe = f"{count}:{ranked}:{requesters}:{recipe}"
    key = hashlib.sha256(recipe.encode(errors="surrogatepass")).hexdigest()
    worker_ids = [f"w{number}" for number in range(1, workers + 1)]
    task_ids = [f"t{number}" for number in range(1, tasks + 1)]

    def generate(number: int) -> dict[str, Any]:
        stream = f"{key}:{number}"
        task_records = _records(task_ids, _TASK_FIELDS, model, stream)
        choices = _samples(f"{stream}:preferences", tasks, preferences, workers)
        for task, chosen in zip(task_records, choices, strict=True):
            task["preferences"] = [worker_ids[worker] for worker in chosen]
        if ranked:
            _rank(task_records, f"{stream}:ranking", preferences)
        if count:
            task_records = [task | {"count": count} for task in task_records]
        if requesters:
            owners = (_draws(f"{stream}:requester", tasks) % requesters + 1).tolist()
            for task, owner in zip(task_records, owners, strict=True):
                task["requester"] = f"r{owner}"
        return {
            "id": f"{model.lower()}-{key[:12]}-{number}",
            **({"priority": "fair"} if requesters else {}),
            "workers": _records(worker_ids, _WORKER_FIELDS, model, stream),
            "tasks": task_records,
        }

    return map(generate, range(1, rounds + 1))


def _check_arguments(model: str, **counts: int) -> None:
    if model not in get_args(Model):
        raise InvalidInput(f"model is {quote(model)}: use II, IN or NN")
    for name, count in counts.items():
        if type(count) is not int or count < 0:
            raise InvalidInput(f"{name} is {quote(count)}: use a whole number, 0 or more")
    if counts["preferences"] > counts["workers"]:
        raise InvalidInput(
            f"preferences is {counts['preferences']}, but there are only {counts['workers']} "
            "workers: ask for fewer preferences or more workers"
        )


def _records(
    ids: list[str], fields: dict[str, Any], model: Model, stream: str
) -> list[dict[str, Any]]:
    records: list[dict[str, Any]] = [{"id": name} for name in ids]
    for field, (low, high, models) in fields.items():
        if model in models:
            draws = _draws(f"{stream}:{field}", len(ids)) % ((high - low) * ONE + 1) + low * ONE
            for record, number in zip(records, (draws / ONE).tolist(), strict=True):
                record[field] = number
    return records


def _rank(tasks: list[dict[str, Any]], stream: str, size: int) -> None:
    """Turns each task's preferences into a ranking, in an order of its own."""
    orders = _draws(stream, len(tasks) * size).reshape(len(tasks), size).argsort(kind="stable")
    for task, order in zip(tasks, orders.tolist(), strict=True):
        names = task.pop("preferences")
        task["ranking"] = [names[place] for place in order]


def _samples(stream: str, count: int, size: int, population: int) -> Iterator[list[int]]:
    """Uniform samples without replacement, by Floyd's algorithm."""
    tops = range(population - size, population)
    draws = _draws(stream, count * size).reshape(count, size) % (np.array(tops, np.int64) + 1)
    for row in draws.tolist():
        chosen = set(row)
        if len(chosen) < size:
            chosen.clear()
            for draw, top in zip(row, tops, strict=True):
                chosen.add(top if draw in chosen else draw)
        yield sorted(chosen)


def _draws(stream: str, count: int) -> Any:
    """63 random bits each. NumPy's own generators do not promise the same draws for ever."""
    return np.frombuffer(hashlib.shake_128(stream.encode()).digest(8 * count), "<i8") & (2**63 - 1)
