"""What a finished round leaves for the next one."""

from collections.abc import Mapping
from typing import Any

import msgspec

from tam_pipeline.errors import InvalidInput
from tam_pipeline.open_rounds.requests import RequestForm
from tam_pipeline.results.loads import worker_loads
from tam_pipeline.results.structs import RecordedResult
from tam_pipeline.rounds.catalog import MECHANISMS
from tam_pipeline.rounds.fields import column_of
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.rounds.quantities import as_numbers
from tam_pipeline.validation.validate import canonical_form

Record = dict[str, Any]


class _Export(msgspec.Struct):
    """The parts of an export that are needed here."""

    round: dict[str, Any]
    result: RecordedResult | None


def leftover(export: Mapping[str, Any]) -> Record:
    """A round that can be submitted as it is; or opened without its tasks, which are then valid
    requests. The id, the seed and the metadata stay with the old round.
    """
    round_, result = _read(export)
    had = _workers_by_task(round_, result)
    workers = _workers_with_room(round_, result)
    gone = {worker["id"] for worker in round_["workers"]} - {worker["id"] for worker in workers}
    tasks = [
        _still_wanting(task, had[task["id"]], gone)
        for task in round_["tasks"]
        if len(had[task["id"]]) < task.get("overlap", 1)
    ]
    kept = ("priority", "task_types", "unknown_workers")
    terms = {name: round_[name] for name in kept if name in round_}
    left = {"mechanism": result.mechanism, **terms, "workers": workers, "tasks": tasks}
    _write_as_requests(left)
    return left


def _read(export: Mapping[str, Any]) -> tuple[Record, RecordedResult]:
    try:
        parts = msgspec.convert(export, _Export)
    except msgspec.ValidationError as error:
        raise InvalidInput(f"this is not what `tam export` writes: {error}") from None
    if parts.result is None:
        raise InvalidInput("the export has no result: export the round again once it is done")
    if parts.result.mechanism not in MECHANISMS:
        raise InvalidInput("this is not what `tam export` writes: its mechanism is unknown")
    return canonical_form({**parts.round, "metadata": None}, Limits()), parts.result


def _workers_by_task(round_: Record, result: RecordedResult) -> dict[str, set[str]]:
    had: dict[str, set[str]] = {task["id"]: set() for task in round_["tasks"]}
    workers = {worker["id"] for worker in round_["workers"]}
    for pair in result.assignments:
        if pair.task not in had or pair.worker not in workers:
            raise InvalidInput(
                "the export's result is not that of its round: `tam verify` says why"
            )
        had[pair.task].add(pair.worker)
    return had


def _workers_with_room(round_: Record, result: RecordedResult) -> list[Record]:
    workers = round_["workers"]
    rooms = as_numbers(column_of("capacity", workers) - worker_loads(round_, result.assignments))
    return [
        {**worker, "capacity": room} if "capacity" in worker else worker
        for worker, room in zip(workers, rooms, strict=True)
        if room > 0
    ]


def _still_wanting(task: Record, had: set[str], gone: set[str]) -> Record:
    task = dict(task)
    if had:
        task["overlap"] -= len(had)
    if isinstance(listed := task.get("preferences"), list):
        task["preferences"] = [name for name in listed if name not in had and name not in gone]
    elif had:  # those who are gone too, in case they are back by the next round
        task["exclude"] = sorted(had.union(task.get("exclude", ())))
    return task


def _write_as_requests(left: Record) -> None:
    """An open round asks every task for the same fields. This changes no value."""
    model = RequestForm.of(left).model
    if model == "II" or any("type" not in task for task in left["tasks"]):
        types = left.pop("task_types", {})
        for task in left["tasks"]:
            if "type" in task:
                task["difficulty"] = types[task.pop("type")]
    if model == "NN":
        for task in left["tasks"]:
            task.setdefault("workload", 1)
