"""What users do to a pool: set its terms, add and change workers and tasks, and answer offers."""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeVar

import msgspec

from tam_pipeline.errors import Conflict, Full, NotFound, PipelineError, TooLarge
from tam_pipeline.ledger import chunks
from tam_pipeline.ledger.connection import Argument, Connection
from tam_pipeline.ledger.values import new_token
from tam_pipeline.pools.inputs.checked import Changes, NewTask, NewWorker, StoredTerms
from tam_pipeline.pools.inputs.contents import canonical
from tam_pipeline.pools.records import (
    DONE_STATES,
    Assignment,
    AssignmentState,
    TaskReceipt,
    WorkerReceipt,
)
from tam_pipeline.pools.store import refusals
from tam_pipeline.pools.store.offer_notifier import OfferNotifier
from tam_pipeline.pools.store.queries import topic
from tam_pipeline.pools.store.records import StoredWorker, assignment_from
from tam_pipeline.pools.store.steps import run_step
from tam_pipeline.settings import PoolLimits
from tam_pipeline.text import counted, quote

New = TypeVar("New", NewWorker, NewTask)
R = TypeVar("R")

_BATCH = 250
_pack = msgspec.msgpack.encode


class PoolChanges:
    """Takes terms, workers and tasks that have been checked on their own."""

    def __init__(self, connection: Connection, offers: OfferNotifier, limits: PoolLimits) -> None:
        self._connection = connection
        self._offers = offers
        self._run = partial(run_step, connection.run_for_receipt, "changes")
        self._limits = limits

    def set_terms(self, pool: str, former: str, terms: StoredTerms) -> bool | None:
        """Returns whether that created the pool, or None if its terms are no longer `former`."""
        script, argument = ("set_terms", former) if former else ("create", new_token()[:12])
        verdict, cause = self._run(script, pool, argument, _pack(terms))
        if verdict in ("type", "feature"):
            raise refusals.in_use(pool, verdict, cause)
        return None if verdict == "outdated" else verdict == "created"

    def delete(self, pool: str) -> None:
        verdict, count = self._run("delete", pool, new_token())
        if verdict == "open":
            raise Conflict(
                f"pool {pool!r} has {counted(count, 'open assignment')}: wait for them to end, or "
                "remove their workers or withdraw their tasks"
            )
        if verdict == "in review":
            raise Conflict(
                f"pool {pool!r} has {counted(count, 'completed assignment')} that approve_after "
                "has yet to approve: wait for that, or approve or reject them"
            )

    def add_workers(
        self, pool: str, workers: Iterable[NewWorker | PipelineError]
    ) -> Iterator[WorkerReceipt | PipelineError]:
        """Yields a receipt or a refusal for each, in order. An error given keeps its place."""
        store = partial(self._run, "add_workers", pool, self._limits.workers)
        return _in_batches(workers, store, partial(self._worker_outcome, pool), "full")

    def update_worker(
        self, pool: str, worker: str, former: str, changes: Changes
    ) -> StoredWorker | None:
        """Returns None if they change the profile, and that is no longer `former`."""
        verdict, stored = self._run(
            "update_worker", pool, worker, former, _pack(changes), type_=StoredWorker
        )
        if verdict not in ("ok", "outdated"):
            raise refusals.of_worker(pool, worker, verdict, self._limits)
        changed: StoredWorker | None = stored
        return changed

    def remove_worker(self, pool: str, worker: str) -> None:
        if self._run("remove_worker", pool, worker, new_token())[0] != "ok":
            raise refusals.no_worker(pool, worker)

    def add_tasks(
        self, pool: str, tasks: Iterable[NewTask | PipelineError]
    ) -> Iterator[TaskReceipt | PipelineError]:
        """Yields a receipt or a refusal for each, in order. An error given keeps its place."""
        limits = (self._limits.items, self._limits.queues)
        store = partial(self._run, "add_tasks", pool, *limits)
        ready = map(self._hand_over, tasks)
        return _in_batches(ready, store, partial(self._task_outcome, pool), ["full", ""])

    def update_task(self, pool: str, task: str, changes: Changes) -> None:
        arguments = (task, new_token()[:12], _pack(changes), self._limits.queues)
        verdict, _ = self._run("update_task", pool, *arguments)
        if verdict != "ok":
            raise refusals.of_change(pool, task, verdict, self._limits, changes)

    def update_item(self, pool: str, task: str, item: int, overlap: int) -> None:
        verdict, count = self._run("update_item", pool, task, item, overlap)
        if verdict == "no item":
            raise NotFound(
                f"task {quote(task)} has no item {item:,}: it has {counted(count, 'item')}"
            )
        if verdict != "ok":
            raise refusals.of_change(pool, task, verdict, self._limits)

    def withdraw(self, pool: str, task: str) -> None:
        verdict, _ = self._run("withdraw", pool, task)
        if verdict == "no task":
            raise refusals.no_task(pool, task)
        if verdict == "completed":
            raise Conflict(f"task {quote(task)} cannot be withdrawn: it is already completed")

    def respond(
        self, pool: str, assignment_id: str, state: AssignmentState, text: bytes
    ) -> Assignment:
        """`text` is the answer as JSON, or the reason. Repeating a step is no error."""
        changed, assignment = self._step("respond", pool, assignment_id, state, text)
        if changed:
            return assignment
        if assignment.state not in (DONE_STATES if state == "completed" else (state,)):
            raise refusals.too_late(assignment, state)
        answer = msgspec.json.decode(text or b"null") if state == "completed" else assignment.answer
        if canonical(answer) != canonical(assignment.answer):
            raise Conflict(
                f"assignment {assignment.id!r} is already completed, with another answer"
            )
        return assignment

    def extend(self, pool: str, assignment_id: str, microseconds: int) -> Assignment:
        is_open, assignment = self._step(
            "extend", pool, assignment_id, microseconds, new_token()[:12]
        )
        if not is_open:
            raise refusals.too_late(assignment, "extended")
        return assignment

    def _step(
        self, script: str, pool: str, assignment_id: str, *arguments: Argument
    ) -> tuple[bool, Assignment]:
        asked_at = time.monotonic()
        verdict, values = self._run(script, pool, assignment_id, *arguments)
        if verdict == "no assignment":
            raise refusals.no_assignment(pool, assignment_id)
        if values is None:
            raise refusals.cannot_wait(pool, f"the task of assignment {assignment_id!r}", verdict)
        values, idle_at = values if verdict == "idle" else (values, None)
        assignment = assignment_from(values)
        if idle_at:
            self._offers.note_idle(topic(pool, assignment.worker), idle_at, asked_at)
        return verdict != "unchanged", assignment

    def _hand_over(self, task: NewTask | PipelineError) -> NewTask | PipelineError:
        if isinstance(task, NewTask) and task.inputs:
            try:
                inputs = task.inputs.encode()
                task.inputs = chunks.hand_over(
                    self._connection, task.token, inputs, new_work=True
                ).decode()
            except (Full, TooLarge) as refusal:
                return refusal
        return task

    def _worker_outcome(
        self, pool: str, worker: NewWorker, verdict: str
    ) -> WorkerReceipt | PipelineError:
        if verdict in ("joined", "replaced"):
            return WorkerReceipt(pool, worker.id, verdict == "replaced")
        return refusals.of_worker(pool, worker.id, verdict, self._limits)

    def _task_outcome(self, pool: str, task: NewTask, reply: Any) -> TaskReceipt | PipelineError:
        verdict, state = reply
        if verdict in ("accepted", "duplicate"):
            return TaskReceipt(pool, task.id, state, verdict == "duplicate")
        return refusals.of_task(pool, task, verdict, self._limits)


def _in_batches(
    items: Iterable[New | PipelineError],
    store: Callable[[bytes], tuple[str, Any]],
    outcome: Callable[[New, Any], R],
    when_full: Any,
) -> Iterator[R | PipelineError]:
    packed = ((item, b"" if isinstance(item, PipelineError) else _pack(item)) for item in items)
    for batch in chunks.batches(packed, lambda pair: len(pair[1]), _BATCH):
        valid = [msgspec.Raw(text) for _, text in batch if text]
        try:
            replies = iter(store(_pack(valid))[1])
        except Full:  # Redis refused to run the script at all
            replies = iter([when_full] * len(valid))
        for item, _ in batch:
            yield item if isinstance(item, PipelineError) else outcome(item, next(replies))
