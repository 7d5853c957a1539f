"""The scripts' verdicts, as errors that name the cause and the remedy."""

from collections.abc import Container

from tam_pipeline.errors import Conflict, Full, InvalidInput, NotFound, PipelineError, TooLarge
from tam_pipeline.ledger.chunks import upload_lost
from tam_pipeline.pools.inputs.checked import NewTask
from tam_pipeline.pools.records import OPEN_STATES, Assignment
from tam_pipeline.settings import PoolLimits
from tam_pipeline.text import quote

# For each of a task's features: how to speak of tasks that have it, and a mechanism that takes it.
_FEATURES = {
    "workload": ("with workloads", "tam-nn"),
    "no workload": ("without workloads", "tam-share"),
    "ranking": ("with a ranking", "tam-tier"),
    "priority": ("with a priority", "tam-share"),
    "max_per_worker": ("with max_per_worker", "tam-share"),
}


def no_worker(pool: str, worker: str) -> NotFound:
    return NotFound(f"pool {pool!r} has no worker {quote(worker)}")


def no_assignment(pool: str, assignment_id: str) -> NotFound:
    return NotFound(
        f"pool {pool!r} has no assignment {quote(assignment_id)}: it was never offered, or its "
        "task is past its retention"
    )


def no_task(pool: str, task: str) -> NotFound:
    return NotFound(
        f"pool {pool!r} has no task {quote(task)}: it was never added, or it is past its retention"
    )


def of_worker(pool: str, worker: str, verdict: str, limits: PoolLimits) -> PipelineError:
    owner = f"worker {quote(worker)}"
    return {
        "no worker": no_worker(pool, worker),
        "too many": TooLarge(
            f"{owner}: pool {pool!r} is at its limit of {limits.workers:,} workers: remove some, "
            "or raise TAM_MAX_POOL_WORKERS"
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


def of_task(pool: str, task: NewTask, verdict: str, limits: PoolLimits) -> PipelineError:
    if verdict in _FEATURES:
        return _not_taken(pool, task.id, verdict)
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
        "upload lost": upload_lost(),
    }.get(verdict) or _past_limit(owner, whose, verdict, limits)


def _past_limit(owner: str, whose: str, verdict: str, limits: PoolLimits) -> PipelineError:
    return {
        "too many items": TooLarge(
            f"{owner}: {whose} would have more than {limits.items:,} waiting items: add it when "
            "fewer wait, or raise TAM_MAX_POOL_ITEMS"
        ),
        "too many queues": TooLarge(
            f"{owner}: {whose} would have more than {limits.queues:,} queues, one for each "
            "combination of accepted workers, type, workload and priority: let tasks share those, "
            "try again when some have ended, or raise TAM_MAX_POOL_QUEUES"
        ),
        "too many bytes": TooLarge(
            f"{owner}: {whose} would hold more than three times the memory that is still free in "
            "Redis: try again when some have ended, withdraw some, or raise Redis's maxmemory"
        ),
    }.get(verdict) or Full()


def of_change(
    pool: str, task: str, verdict: str, limits: PoolLimits, changes: Container[str] = ()
) -> PipelineError:
    if verdict == "no task":
        return no_task(pool, task)
    if verdict in ("withdrawn", "expired"):
        return Conflict(f"task {quote(task)} cannot be changed: it is already {verdict}")
    if verdict == "too late":
        return Conflict(
            f"task {quote(task)} cannot get more workers: its expires_in has passed, so change "
            "that first"
        )
    if verdict in ("too many queues", "too many bytes", "full"):
        return _past_limit(f"task {quote(task)}", "its requester", verdict, limits)
    if verdict in changes:
        return _not_taken(pool, task, verdict)
    return cannot_wait(pool, f"task {quote(task)}", verdict)


def cannot_wait(pool: str, task: str, feature: str) -> Conflict:
    """The task was completed, and the pool's terms have changed since."""
    tasks = _FEATURES[feature][0] if feature in _FEATURES else "of its type"
    return Conflict(
        f"{task} cannot wait again, because pool {pool!r} no longer takes tasks {tasks}: change "
        "its terms back first"
    )


def in_use(pool: str, kind: str, name: str) -> Conflict:
    if kind == "type":
        return Conflict(
            f"pool {pool!r} has unfinished tasks of the type {quote(name)}: keep it in task_types "
            "until they have ended"
        )
    return Conflict(
        f"pool {pool!r} has unfinished tasks {_FEATURES[name][0]}, which that mechanism cannot "
        "take: let them end, or withdraw them"
    )


def too_late(assignment: Assignment, step: str) -> Conflict:
    when = (
        "still"
        if step in ("approved", "rejected") and assignment.state in OPEN_STATES
        else "already"
    )
    return Conflict(
        f"assignment {assignment.id!r} cannot be {step}: it is {when} {assignment.state}"
    )


def _not_taken(pool: str, task: str, feature: str) -> InvalidInput:
    owner, (tasks, mechanism) = f"task {quote(task)}", _FEATURES[feature]
    if feature == "no workload":
        return InvalidInput(
            f"{owner}: workload is missing: the mechanism of pool {pool!r} needs one"
        )
    return InvalidInput(
        f"{owner}: the mechanism of pool {pool!r} takes no tasks {tasks}: remove {feature}, or "
        f"give the pool the mechanism {mechanism}"
    )
