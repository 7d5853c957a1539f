"""From a round's shapes to its arrays: the checks that span both sides, and what follows."""

import json
from collections.abc import Mapping
from typing import Any

from tam_pipeline.rounds.catalog import MECHANISMS, MechanismName, Model, choose
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.rounds.valid_round import NO_METADATA, ValidRound, fill_market, input_hash
from tam_pipeline.text import quote
from tam_pipeline.validation import structs
from tam_pipeline.validation.columns import encode, id_text
from tam_pipeline.validation.problems import Problems
from tam_pipeline.validation.size_checks import check_counts, check_metadata_size
from tam_pipeline.validation.tasks import TaskColumns
from tam_pipeline.validation.workers import WorkerColumns

_WHAT_MAKES = {"IN": "difficulties, types or efforts", "NN": "workloads"}


def check_sides(
    round_: structs.Round, problems: Problems
) -> tuple[TaskColumns, Model, MechanismName]:
    """Raise every fault, those noted earlier too. Nothing is expanded yet."""
    crowd = WorkerColumns(round_, problems)
    demand = TaskColumns(round_.tasks, crowd, problems)
    model: Model = "NN"
    if demand.workload is None:
        model = "II" if demand.difficulty is None and crowd.effort is None else "IN"
        if crowd.capacity is not None and round_.tasks:
            _check_whole_capacities(crowd, problems)
    one_to_one = crowd.capacity is None and demand.overlap is None
    mechanism = _mechanism(round_, model, one_to_one, problems)
    problems.raise_any()
    return demand, model, mechanism


def assemble(round_: structs.Round, limits: Limits, problems: Problems) -> ValidRound:
    """The round's metadata must be tidy already."""
    check_counts(len(round_.workers), len(round_.tasks), limits, problems)
    metadata = _metadata(round_.metadata, limits, problems)
    demand, model, mechanism = check_sides(round_, problems)
    crowd = demand.crowd
    columns = (crowd.effort, crowd.capacity, demand.difficulty, demand.workload, demand.overlap)
    market = fill_market(columns, len(crowd.ids), *demand.acceptance.expand(limits))
    priority = round_.priority or "first"
    ids_json = encode((crowd.ids, demand.ids))
    return ValidRound(
        id=round_.id,
        model=model,
        mechanism=mechanism,
        priority=priority,
        seed=None if round_.seed is None else str(round_.seed),
        worker_ids=crowd.ids,
        task_ids=demand.ids,
        ids_json=ids_json,
        market=market,
        given=tuple([column is not None for column in columns]),
        input_sha256=input_hash(mechanism, priority, ids_json, market),
        metadata=metadata,
        warnings=demand.warnings(),
        details=_details(demand),
    )


def _check_whole_capacities(crowd: WorkerColumns, problems: Problems) -> None:
    for at, worker in enumerate(crowd.workers):
        if worker.capacity and worker.capacity % 1:
            problems.add(
                ("workers", at, "capacity"),
                f"capacity is {quote(worker.capacity)}, but it counts tasks when they have no "
                "workloads: use a whole number, or give the tasks workloads",
            )


def _mechanism(
    round_: structs.Round, model: Model, one_to_one: bool, problems: Problems
) -> MechanismName:
    fitting = choose(model, one_to_one=one_to_one)
    name = round_.mechanism
    if name is None or name == "auto":
        return fitting
    mechanism = MECHANISMS[name]
    if not mechanism.takes(model, one_to_one=one_to_one):
        has = (
            "capacities or an overlap above 1" if model in mechanism.models else _WHAT_MAKES[model]
        )
        message = f"{name} does not take an {model} round with {has}: use {fitting}, or auto"
        problems.add(("mechanism",), message)
    return name


def _metadata(value: Mapping[str, Any] | None, limits: Limits, problems: Problems) -> bytes:
    if not value:
        return NO_METADATA
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()
    check_metadata_size(len(text), limits, problems)
    return text


def _details(demand: TaskColumns) -> bytes:
    """What `ValidRound.document` needs beyond the arrays."""
    crowd, acceptance = demand.crowd, demand.acceptance
    workers = {
        at: _present(attributes=worker.attributes, location=worker.location)
        for at, worker in enumerate(crowd.workers)
        if worker.attributes is not None or worker.location is not None
    }
    spelt_out = {*acceptance.unlisted, *acceptance.ignored, *demand.ruled}
    tasks = {
        at: fields
        for at in sorted(spelt_out.union(demand.detailed))
        if (fields := _task_details(demand.tasks[at], with_preferences=at in spelt_out))
    }
    details = _present(
        task_types=crowd.task_types or None,
        unknown_workers="ignore" if crowd.ignores_unknown else None,
        workers=workers or None,
        tasks=tasks or None,
    )
    return encode(details) if details else b""


def _task_details(task: structs.Task, *, with_preferences: bool) -> dict[str, Any]:
    return _present(
        type=_texts(task.type),
        requester=_texts(task.requester),
        preferences=_texts(task.preferences) if with_preferences else None,
        requires=task.requires,
        near=task.near,
        exclude=_texts(task.exclude),
    )


def _texts(ids: str | int | tuple[str | int, ...] | None) -> str | list[str] | None:
    if isinstance(ids, tuple):
        return list(map(id_text, ids))
    return None if ids is None else id_text(ids)


def _present(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
