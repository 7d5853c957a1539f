"""What users do to a pool: set its terms, add and remove workers and tasks, and answer offers."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeVar

import msgspec

from tam_pipeline.errors import Conflict, Full, InvalidInput, PipelineError, TooLarge
from tam_pipeline.ledger import chunks
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.values import new_token
from tam_pipeline.pools.inputs.checked import NewTask, NewWorker, StoredTerms
from tam_pipeline.pools.records import Assignment, AssignmentState, TaskReceipt, WorkerReceipt
from tam_pipeline.pools.store.queries import no_assignment, no_task, no_worker
from tam_pipeline.pools.store.records import assignment_from
from tam_pipeline.pools.store.steps import run_step
from tam_pipeline.settings import PoolLimits
from tam_pipeline.text import counted, quote

New = TypeVar("New", NewWorker, NewTask)
R = TypeVar("R")

_BATCH = 250
_pack = msgspec.msgpack.encode


class PoolChanges:
    """Takes terms, workers and tasks that have been checked on their own."""

    def __init__(self, connection: Connection, limits: PoolLimits) -> None:
        self._run = partial(run_step, connection.run_for_receipt)
        self._limits = limits

    def set_terms(self, pool: str, terms: StoredTerms) -> bool:
        """Returns whether that created the pool."""
        verdict, type_ = self._run("set_terms", pool, new_token()[:12], _pack(terms))
        if verdict == "type":
            raise Conflict(
                f"pool {pool!r} has unfinished tasks of the type {quote(type_)}: keep it in "
                "task_types until they have ended"
            )
        if verdict == "workloads":
            raise Conflict(
                f"pool {pool!r} has unfinished tasks {'without' if terms.workloads else 'with'} "
                "workloads, which that mechanism cannot take: let them end, or withdraw them"
            )
        return verdict == "created"

    def delete(self, pool: str) -> None:
        verdict, open_ = self._run("delete", pool, new_token())
        if verdict == "open":
            raise Conflict(
                f"pool {pool!r} has {counted(open_, 'open assignment')}: wait for them to end, or "
                "remove their workers or withdraw their tasks"
            )

    def add_workers(
        self, pool: str, workers: Iterable[NewWorker | PipelineError]
    ) -> Iterator[WorkerReceipt | PipelineError]:
        """Yields a receipt or a refusal for each, in order. An error given keeps its place."""
        store = partial(self._run, "add_workers", pool, self._limits.workers)
        return _in_batches(workers, store, partial(self._worker_outcome, pool), "full")

    def remove_worker(self, pool: str, worker: str) -> None:
        if self._run("remove_worker", pool, worker, new_token())[0] != "ok":
            raise no_worker(pool, worker)

    def add_tasks(
        self, pool: str, tasks: Iterable[NewTask | PipelineError]
    ) -> Iterator[TaskReceipt | PipelineError]:
        """Yields a receipt or a refusal for each, in order. An error given keeps its place."""
        limits = (self._limits.items, self._limits.queues)
        store = partial(self._run, "add_tasks", pool, *limits)
        return _in_batches(tasks, store, partial(self._task_outcome, pool), ["full", ""])

    def withdraw(self, pool: str, task: str) -> None:
        verdict, _ = self._run("withdraw", pool, task)
        if verdict == "no task":
            raise no_task(pool, task)
        if verdict == "completed":
            raise Conflict(f"task {quote(task)} cannot be withdrawn: it is already completed")

    def respond(self, pool: str, assignment_id: str, state: AssignmentState) -> Assignment:
        verdict, values = self._run("respond", pool, assignment_id, state)
        if verdict == "no assignment":
            raise no_assignment(pool, assignment_id)
        assignment = assignment_from(values)
        if verdict == "final":
            raise Conflict(
                f"assignment {assignment.id!r} cannot be {state}: it is already {assignment.state}"
            )
        return assignment

    def _worker_outcome(
        self, pool: str, worker: NewWorker, verdict: str
    ) -> WorkerReceipt | PipelineError:
        if verdict in ("joined", "replaced"):
            return WorkerReceipt(pool, worker.id, verdict == "replaced")
        owner = f"worker {quote(worker.id)}"
        return {
            "too many": TooLarge(
                f"{owner}: pool {pool!r} is at its limit of {self._limits.workers:,} "
                "workers: remove some, or raise TAM_MAX_POOL_WORKERS"
            ),
            "no capacity": InvalidInput(
                f"{owner}: capacity is missing: the tasks of pool {pool!r} have workloads, so give "
                "the workload that the worker can bear at once"
            ),
            "fractional": InvalidInput(
                f"{owner}: capacity counts tasks, since those of pool {pool!r} have no workloads: "
                "use a whole number"
            ),
        }.get(verdict) or Full()

    def _task_outcome(self, pool: str, task: NewTask, reply: Any) -> TaskReceipt | PipelineError:
        verdict, state = reply
        if verdict in ("accepted", "duplicate"):
            return TaskReceipt(pool, task.id, state, verdict == "duplicate")
        owner = f"task {quote(task.id)}"
        whose = f"requester {quote(task.requester)}" if task.requester else "tasks of no requester"
        return {
            "conflict": Conflict(
                f"{owner} is already in pool {pool!r} with other content: give this one a new id"
            ),
            "type": InvalidInput(
                f"{owner}: type {quote(task.type)} is not in the task_types of pool {pool!r}: "
                "correct it, or add it to the pool's terms with its difficulty"
            ),
            "workload": InvalidInput(
                f"{owner}: the mechanism of pool {pool!r} takes no workloads: remove it, or use "
                "tam-nn"
            ),
            "no workload": InvalidInput(
                f"{owner}: workload is missing: the mechanism of pool {pool!r} needs one"
            ),
            "too many items": TooLarge(
                f"{owner}: {whose} would have more than {self._limits.items:,} waiting "
                "items: add it when fewer wait, or raise TAM_MAX_POOL_ITEMS"
            ),
            "too many queues": TooLarge(
                f"{owner}: {whose} would have more than {self._limits.queues:,} queues, "
                "one for each combination of accepted workers, type and workload: let tasks share "
                "those, add it when some have ended, or raise TAM_MAX_POOL_QUEUES"
            ),
        }.get(verdict) or Full()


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
