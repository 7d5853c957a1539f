"""From a round's structs to its arrays: the checks that span both sides, and what follows."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from tam_pipeline.rounds.catalog import MECHANISMS, MechanismName, Model, choose
from tam_pipeline.rounds.fields import COLUMNS
from tam_pipeline.rounds.input_hash import input_hash
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.rounds.valid_round import NO_METADATA, ValidRound, fill_market
from tam_pipeline.text import quote
from tam_pipeline.validation import structs
from tam_pipeline.validation.columns import encode, having_any, id_text
from tam_pipeline.validation.problems import Problems
from tam_pipeline.validation.size_checks import check_counts, check_metadata_size
from tam_pipeline.validation.tasks import TaskColumns
from tam_pipeline.validation.workers import WorkerColumns

_WHAT_MAKES = {"IN": "difficulties, types or efforts", "NN": "workloads"}
_IN_ARRAYS = {"id", "preferences", *COLUMNS}
_WORKER_DETAILS = [name for name in structs.Worker.__struct_fields__ if name not in _IN_ARRAYS]
_TASK_DETAILS = [name for name in structs.Task.__struct_fields__ if name not in _IN_ARRAYS]


def check_sides(
    round_: structs.Round, problems: Problems
) -> tuple[TaskColumns, Model, MechanismName]:
    """Raises every problem, those noted earlier too. Nothing is expanded yet."""
    workers = WorkerColumns(round_, problems)
    tasks = TaskColumns(round_.tasks, workers, problems)
    given = workers.columns.keys() | tasks.columns.keys()
    model: Model = "NN"
    if "workload" not in given:
        model = "IN" if given & {"difficulty", "effort"} else "II"
        if "capacity" in given and round_.tasks:
            _check_whole_capacities(workers, problems)
    one_to_one = given.isdisjoint(("capacity", "overlap"))
    mechanism = _mechanism(round_, model, one_to_one, problems)
    problems.raise_any()
    return tasks, model, mechanism


def build_round(round_: structs.Round, limits: Limits, problems: Problems) -> ValidRound:
    """The round's metadata must be normalized already."""
    check_counts(len(round_.workers), len(round_.tasks), limits, problems)
    metadata = _metadata(round_.metadata, limits, problems)
    tasks, model, mechanism = check_sides(round_, problems)
    workers = tasks.workers
    columns = workers.columns | tasks.columns
    market = fill_market(columns, len(workers.ids), *tasks.preferences.expand(limits))
    priority = round_.priority or "first"
    ids_json = encode((workers.ids, tasks.ids))
    return ValidRound(
        id=round_.id,
        model=model,
        mechanism=mechanism,
        priority=priority,
        seed=None if round_.seed is None else str(round_.seed),
        worker_ids=workers.ids,
        task_ids=tasks.ids,
        ids_json=ids_json,
        market=market,
        given=frozenset(columns),
        input_sha256=input_hash(mechanism, priority, ids_json, market),
        metadata=metadata,
        warnings=tasks.warnings(),
        details=_details(tasks),
    )


def _check_whole_capacities(workers: WorkerColumns, problems: Problems) -> None:
    for at, worker in enumerate(workers.records):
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


def _details(tasks: TaskColumns) -> bytes:
    """Returns what `ValidRound.document` needs beyond the arrays."""
    workers, preferences = tasks.workers, tasks.preferences
    worker_details = {
        at: _record_details(worker, _WORKER_DETAILS)
        for at, worker in having_any(_WORKER_DETAILS, workers.records).items()
    }
    as_written = {*preferences.unlisted, *preferences.ignored, *tasks.ruled}
    names = {True: ["preferences", *_TASK_DETAILS], False: _TASK_DETAILS}
    task_details = {
        at: fields
        for at in sorted(as_written.union(tasks.detailed))
        if (fields := _record_details(tasks.records[at], names[at in as_written]))
    }
    details = _present(
        task_types=workers.task_types or None,
        unknown_workers="ignore" if workers.ignores_unknown else None,
        workers=worker_details or None,
        tasks=task_details or None,
    )
    return encode(details) if details else b""


def _record_details(record: structs.Record, names: Sequence[str]) -> dict[str, Any]:
    fields = ((name, getattr(record, name)) for name in names)
    return {name: _with_text_ids(value) for name, value in fields if value is not None}


def _with_text_ids(value: Any) -> Any:
    """Outside the columns, a field that holds text, an integer or a tuple of them holds ids."""
    if isinstance(value, tuple):
        return list(map(_with_text_ids, value))
    return id_text(value) if isinstance(value, str | int) else value


def _present(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
