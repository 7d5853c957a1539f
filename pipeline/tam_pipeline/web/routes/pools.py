"""Pools. Users' ids travel in the query or the body, since a proxy may rewrite a path."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from tam_pipeline.pools.records import TaskState
from tam_pipeline.web.dependencies import (
    Body,
    ExecutorsOf,
    Id,
    Locate,
    NoQuery,
    Options,
    Paging,
    PoolName,
    json_response,
    page_response,
)
from tam_pipeline.web.openapi import described
from tam_pipeline.web.work import costs
from tam_pipeline.web.work import pool_jobs as jobs

router = APIRouter(prefix="/pools", tags=["Pools"])

Pages = Annotated[Paging, Query()]


class WorkerOptions(Options):
    """Which worker to change or remove."""

    worker: Id = Field(description="The worker's id.", examples=["ada"])


class TaskOptions(Options):
    """Which task to withdraw."""

    task: Id = Field(description="The task's id.", examples=["cats"])


class ItemOptions(TaskOptions):
    """Which task to change, or which of its items."""

    item: int | None = Field(None, ge=1, description="Set only this item's `overlap`, from 0.")


class Search(Paging):
    """The query of a list that can be searched."""

    prefix: Id | None = Field(None, description="Only ids that start so, in order of the ids.")


class PaceOptions(Options):
    """Whose pace to show."""

    requester: Id | None = Field(None, description="Only this requester's.")


class WorkerListOptions(Search):
    """Which workers to show."""

    worker: Id | None = Field(None, description="Only this worker, in place of a page.")


class TaskListOptions(Search):
    """Which tasks to show."""

    task: Id | None = Field(None, description="Only this task, in place of a page.")
    state: TaskState | None = Field(None, description="Only list those in this state.")
    requester: Id | None = Field(None, description="Only list this requester's.")


@router.get("", **described({200: ("A page", "PoolPage")}))
async def list_pools(executors: ExecutorsOf, options: Pages) -> Response:
    """Every pool's terms and counts, by name."""
    page = await executors.call(executors.service.pools.pools, options.after, options.limit)
    return page_response("pools", page)


@router.put(
    "/{pool}",
    **described(
        {201: ("Created", "PoolStatus"), 200: ("Changed", "PoolStatus")},
        409,
        413,
        body="PoolTerms",
        body_required=False,
    ),
)
async def set_pool_terms(
    _: NoQuery, executors: ExecutorsOf, pool: PoolName, body: Body, locate: Locate
) -> Response:
    """Create a pool, or replace its terms. A term that is left out takes its default.

    An existing pool keeps its `mechanism` and `paused`, unless they are given.
    """
    status, created = await executors.read_body(jobs.set_terms, body, pool)
    return json_response(status, 201 if created else 200, locate(f"/pools/{pool}"))


@router.patch(
    "/{pool}", **described({200: ("Changed", "PoolStatus")}, 404, 409, 413, body="TermChanges")
)
async def update_pool_terms(
    _: NoQuery, executors: ExecutorsOf, pool: PoolName, body: Body
) -> Response:
    """Change the terms that are given, and keep the others. Null restores a default."""
    return json_response(await executors.read_body(jobs.update_terms, body, pool))


@router.get("/{pool}", **described({200: ("The pool", "PoolStatus")}, 404))
async def pool_status(_: NoQuery, executors: ExecutorsOf, pool: PoolName) -> Response:
    """A pool's terms and counts."""
    return json_response(await executors.call(executors.service.pools.status, pool))


@router.delete("/{pool}", **described({204: ("Deleted", None)}, 404, 409))
async def delete_pool(_: NoQuery, executors: ExecutorsOf, pool: PoolName) -> Response:
    """Delete a pool with its workers and tasks. No work may be open or await `approve_after`."""
    await executors.call(executors.service.pools.delete, pool)
    return Response(status_code=204)


@router.post(
    "/{pool}/workers",
    **described({200: ("A receipt, or a list", "WorkersAdded")}, 404, 413, body="PoolWorkers"),
)
async def add_pool_workers(
    _: NoQuery, executors: ExecutorsOf, pool: PoolName, body: Body
) -> Response:
    """Add or replace one worker, or an array of them, which gets a receipt or an error for each."""
    return json_response(await executors.read_body(jobs.add_workers, body, pool))


@router.get("/{pool}/workers", **described({200: ("A page, or one", "WorkersFound")}, 404))
async def list_pool_workers(
    executors: ExecutorsOf, pool: PoolName, options: Annotated[WorkerListOptions, Query()]
) -> Response:
    """The workers and their load, in order of joining."""
    pools = executors.service.pools
    if options.worker:
        return json_response(await executors.call(pools.worker, pool, options.worker))
    page = await executors.call(
        partial(pools.workers, prefix=options.prefix), pool, options.after, options.limit
    )
    return page_response("workers", page)


@router.patch(
    "/{pool}/workers",
    **described({200: ("The worker", "WorkerStatus")}, 404, 413, body="WorkerChanges"),
)
async def update_pool_worker(
    executors: ExecutorsOf, pool: PoolName, options: Annotated[WorkerOptions, Query()], body: Body
) -> Response:
    """Change the fields that are given. `attributes` are merged, and null removes one."""
    return json_response(await executors.read_body(jobs.update_worker, body, pool, options.worker))


@router.delete("/{pool}/workers", **described({204: ("Removed", None)}, 404))
async def remove_pool_worker(
    executors: ExecutorsOf, pool: PoolName, options: Annotated[WorkerOptions, Query()]
) -> Response:
    """Remove a worker, and cancel their open assignments."""
    await executors.call(executors.service.pools.remove_worker, pool, options.worker)
    return Response(status_code=204)


@router.post(
    "/{pool}/tasks",
    **described({200: ("A receipt, or a list", "TasksAdded")}, 404, 409, 413, body="PoolTasks"),
)
async def add_pool_tasks(
    _: NoQuery, executors: ExecutorsOf, pool: PoolName, body: Body
) -> Response:
    """Add one task, or an array of them, which gets a receipt or an error for each."""
    return json_response(await executors.read_body(jobs.add_tasks, body, pool))


@router.get("/{pool}/tasks", **described({200: ("A page, or one", "TasksFound")}, 404))
async def list_pool_tasks(
    executors: ExecutorsOf, pool: PoolName, options: Annotated[TaskListOptions, Query()]
) -> Response:
    """The tasks and their progress, in order of arrival. A single task also says why it waits."""
    pools = executors.service.pools
    if options.task:
        workers = (await executors.call(pools.status, pool)).workers
        seconds = costs.of_reading_workers(workers)
        return json_response(await executors.run(seconds, jobs.task, pool, options.task))
    tasks = partial(pools.tasks, requester=options.requester, prefix=options.prefix)
    page = await executors.call(tasks, pool, options.state, options.after, options.limit)
    return page_response("tasks", page)


@router.patch(
    "/{pool}/tasks",
    **described({200: ("The task", "TaskStatus")}, 404, 409, 413, body="TaskChanges"),
)
async def update_pool_task(
    executors: ExecutorsOf, pool: PoolName, options: Annotated[ItemOptions, Query()], body: Body
) -> Response:
    """Change the fields that are given, or one item's overlap. It cancels nothing."""
    target = (pool, options.task, options.item)
    return json_response(await executors.read_body(jobs.update_task, body, *target))


@router.delete("/{pool}/tasks", **described({204: ("Withdrawn", None)}, 404, 409))
async def withdraw_pool_task(
    executors: ExecutorsOf, pool: PoolName, options: Annotated[TaskOptions, Query()]
) -> Response:
    """Withdraw a task, and cancel its open assignments."""
    await executors.call(executors.service.pools.withdraw, pool, options.task)
    return Response(status_code=204)


@router.get("/{pool}/requesters", **described({200: ("A page", "RequesterPage")}, 404))
async def list_pool_requesters(
    executors: ExecutorsOf, pool: PoolName, options: Annotated[Search, Query()]
) -> Response:
    """Each requester's backlog, and what they have got, by name."""
    requesters = partial(executors.service.pools.requesters, prefix=options.prefix)
    page = await executors.call(requesters, pool, options.after, options.limit)
    return page_response("requesters", page)


@router.get("/{pool}/pace", **described({200: ("The last hour", "Pace")}, 404))
async def pool_pace(
    executors: ExecutorsOf, pool: PoolName, options: Annotated[PaceOptions, Query()]
) -> Response:
    """The offers and completions in each minute of the last hour, and the present pace."""
    pace = await executors.call(executors.service.pools.pace, pool, options.requester)
    return json_response(pace)
