"""What a round's arrays do not hold, as JSON, so that `ValidRound.document` can write it again."""

from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from typing import Any

import msgspec

from tam_pipeline.market.fields import COLUMNS
from tam_pipeline.market.valid_round import FROM_ITS_SET
from tam_pipeline.validation import structs
from tam_pipeline.validation.columns import encode
from tam_pipeline.validation.tasks import TaskColumns


def _fields(struct: type[structs.Record]) -> list[str]:
    return [name for name in struct.__struct_fields__ if name != "id" and name not in COLUMNS]


def _copier(names: Sequence[str]) -> Callable[[Mapping[int, Any]], dict[int, Any]]:
    """Returns a function that copies these fields of records, into structs that omit nulls."""
    part = msgspec.defstruct("Part", [(name, Any, None) for name in names], bases=(structs.Record,))
    values = attrgetter(*names)
    return lambda records: {at: part(*values(record)) for at, record in records.items()}


_copy_workers, _copy_tasks = _copier(_fields(structs.Worker)), _copier(_fields(structs.Task))


def encode_details(round_: structs.Round, tasks: TaskColumns) -> bytes:
    """Returns the JSON, or nothing if the arrays hold the whole round."""
    workers = tasks.workers
    details = {
        "task_types": workers.task_types,
        "unknown_workers": "ignore" if workers.ignores_unknown else None,
        "requesters": {name: terms for name, terms in (round_.requesters or {}).items() if terms},
        "workers": _copy_workers(structs.detailed_workers(workers.records)),
        "tasks": _task_details(tasks),
    }
    present = {name: value for name, value in details.items() if value}
    return encode(present) if present else b""


def _task_details(tasks: TaskColumns) -> dict[int, Any]:
    """Keeps a list only if it differs from the task's accepted set, which may be shared."""
    lists = tasks.preferences.lists
    if not (tasks.detailed or lists.unlisted or lists.ignoring):
        return {}
    records = {at: tasks.records[at] for at in (*lists.unlisted, *lists.ignoring)}
    copies = _copy_tasks(records | tasks.detailed)
    for at, task in tasks.detailed.items():
        if at in records or task.requires is not None or task.near is not None:
            continue
        if task.ranking is not None:
            copies[at].ranking = FROM_ITS_SET
        else:  # without a rule, a task that shows no list has that of its set
            copies[at].preferences = FROM_ITS_SET if task.has_rule() else None
    return copies
