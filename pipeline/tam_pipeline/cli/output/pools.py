"""Printing pools and what they hold. A table shows the columns that a person looks for."""

from typing import Any

import msgspec

from tam_pipeline.cli.output.records import DataclassWriter, to_the_second
from tam_pipeline.cli.output.writers import Form
from tam_pipeline.pools.records import Assignment, PoolStatus, TaskStatus, WorkerStatus
from tam_pipeline.text import duration, quote

_POOL = ("name", "workers", "free_room", "waiting_items", "oldest", "offered", "accepted", "note")
_WORKER = ("id", "effort", "capacity", "load", "available", "blocked", "completed", "rejected")
_TASK = ("id", "requester", "state", "unfilled", "offered", "accepted", "completed", "reason")
_ASSIGNMENT = ("id", "task", "item", "worker", "state", "offered", "expires", "answer")


def pool_writer(form: Form) -> DataclassWriter:
    return DataclassWriter(form, PoolStatus, _POOL, _pool_row)


def worker_writer(form: Form) -> DataclassWriter:
    return DataclassWriter(form, WorkerStatus, _WORKER, _worker_row)


def task_writer(form: Form) -> DataclassWriter:
    return DataclassWriter(form, TaskStatus, _TASK, _task_row)


def assignment_writer(form: Form) -> DataclassWriter:
    return DataclassWriter(form, Assignment, _ASSIGNMENT, _assignment_row)


def pool_line(pool: PoolStatus) -> str:
    """Returns a pool's counts as one line of `tam status`."""
    oldest = pool.oldest_waiting_seconds
    age = "" if oldest is None else f" (oldest {duration(oldest)})"
    waiting = f"{pool.waiting_items:,} waiting{age}"
    states = [f"{count:,} {state}" for state, count in pool.assignments.items() if count]
    return f"{pool.name}: " + ", ".join([waiting, f"room for {_amount(pool.free_room)}", *states])


def _pool_row(pool: PoolStatus) -> dict[str, Any]:
    oldest = pool.oldest_waiting_seconds
    return _fields(pool) | {
        **{str(state): count for state, count in pool.assignments.items()},
        "free_room": _amount(pool.free_room),
        "oldest": None if oldest is None else duration(oldest),
        "note": f"failing: {pool.last_error}" if pool.failing else "paused" * pool.terms.paused,
    }


def _worker_row(worker: WorkerStatus) -> dict[str, Any]:
    amounts = {name: _amount(getattr(worker, name)) for name in ("effort", "capacity", "load")}
    return _fields(worker) | _fields(worker.record) | amounts


def _task_row(task: TaskStatus) -> dict[str, Any]:
    return _fields(task) | _fields(task.places)


def _assignment_row(assignment: Assignment) -> dict[str, Any]:
    answer = assignment.answer
    return _fields(assignment) | {
        "answer": None if answer is None else quote(answer),
        "offered": to_the_second(assignment.offered_at),
        "expires": assignment.expires_at and to_the_second(assignment.expires_at),
    }


def _fields(record: Any) -> dict[str, Any]:
    fields: dict[str, Any] = msgspec.to_builtins(record)
    return fields


def _amount(number: float) -> str:
    return f"{number:,.6f}".rstrip("0").rstrip(".")
