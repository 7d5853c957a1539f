"""Pools. Users' ids travel in the query or the body, since a proxy may rewrite a path."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response
from pydantic import Field

from tam_pipeline.pools.records import AssignmentState, TaskState
from tam_pipeline.pools.service import Filters
from tam_pipeline.web.dependencies import (
    Body,
    ExecutorsOf,
    HungUp,
    Id,
    Locate,
    NoQuery,
    Options,
    Paging,
    PoolName,
    Wait,
    json_response,
    page_response,
)
from tam_pipeline.web.openapi import described
from tam_pipeline.web.work import costs, jobs

router = APIRouter(prefix="/pools", tags=["Pools"])

AssignmentId = Annotated[
    str, Path(alias="id", description="The assignment's `id`.", examples=["1-5e1f0c9a"])
]
Pages = Annotated[Paging, Query()]


class WorkerOptions(Options):
    """Which worker to remove."""

    worker: Id = Field(description="The worker's id.", examples=["ada"])


class TaskOptions(Options):
    """Which task to withdraw."""

    task: Id = Field(description="The task's id.", examples=["cats"])


class WorkerListOptions(Paging):
    """Which workers to show."""

    worker: Id | None = Field(None, description="Only this worker, in place of a page.")


class TaskListOptions(Paging):
    """Which tasks to show."""

    task: Id | None = Field(None, description="Only this task, in place of a page.")
    state: TaskState | None = Field(None, description="Only list those in this state.")


class AssignmentListOptions(Paging, Wait):
    """Which assignments to list. They must match every filter."""

    worker: Id | None = Field(None, description="Only this worker's.", examples=["ada"])
    task: Id | None = Field(None, description="Only this task's.")
    requester: Id | None = Field(None, description="Only this requester's.")
    state: AssignmentState | None = Field(None, description="Only those in this state.")
    newest_first: bool = Field(False, description="Reverse the order.")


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
    """Create a pool, or replace its terms. A term that is left out takes its default."""
    status, created = await executors.read_body(jobs.set_pool_terms, body, pool)
    return json_response(status, 201 if created else 200, locate(f"/pools/{pool}"))


@router.get("/{pool}", **described({200: ("The pool", "PoolStatus")}, 404))
async def pool_status(_: NoQuery, executors: ExecutorsOf, pool: PoolName) -> Response:
    """A pool's terms and counts."""
    return json_response(await executors.call(executors.service.pools.status, pool))


@router.delete("/{pool}", **described({204: ("Deleted", None)}, 404, 409))
async def delete_pool(_: NoQuery, executors: ExecutorsOf, pool: PoolName) -> Response:
    """Delete a pool with its workers and tasks. No assignment may be open."""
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
    return json_response(await executors.read_body(jobs.add_pool_workers, body, pool))


@router.get("/{pool}/workers", **described({200: ("A page, or one", "WorkersFound")}, 404))
async def list_pool_workers(
    executors: ExecutorsOf, pool: PoolName, options: Annotated[WorkerListOptions, Query()]
) -> Response:
    """The workers and their load, in order of joining."""
    pools = executors.service.pools
    if options.worker:
        return json_response(await executors.call(pools.worker, pool, options.worker))
    page = await executors.call(pools.workers, pool, options.after, options.limit)
    return page_response("workers", page)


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
    return json_response(await executors.read_body(jobs.add_pool_tasks, body, pool))


@router.get("/{pool}/tasks", **described({200: ("A page, or one", "TasksFound")}, 404))
async def list_pool_tasks(
    executors: ExecutorsOf, pool: PoolName, options: Annotated[TaskListOptions, Query()]
) -> Response:
    """The tasks and their progress, in order of arrival. A single task also says why it waits."""
    pools = executors.service.pools
    if options.task:
        workers = (await executors.call(pools.status, pool)).workers
        seconds = costs.of_reading_workers(workers)
        return json_response(await executors.run(seconds, jobs.pool_task, pool, options.task))
    page = await executors.call(pools.tasks, pool, options.state, options.after, options.limit)
    return page_response("tasks", page)


@router.delete("/{pool}/tasks", **described({204: ("Withdrawn", None)}, 404, 409))
async def withdraw_pool_task(
    executors: ExecutorsOf, pool: PoolName, options: Annotated[TaskOptions, Query()]
) -> Response:
    """Withdraw a task, and cancel its open assignments."""
    await executors.call(executors.service.pools.withdraw, pool, options.task)
    return Response(status_code=204)


@router.get("/{pool}/requesters", **described({200: ("A page", "RequesterPage")}, 404))
async def list_pool_requesters(executors: ExecutorsOf, pool: PoolName, options: Pages) -> Response:
    """Each requester's backlog and turn, by name."""
    requesters = executors.service.pools.requesters
    page = await executors.call(requesters, pool, options.after, options.limit)
    return page_response("requesters", page)


@router.get("/{pool}/assignments", **described({200: ("A page", "AssignmentPage")}, 404))
async def list_assignments(
    executors: ExecutorsOf,
    pool: PoolName,
    options: Annotated[AssignmentListOptions, Query()],
    gone: HungUp,
) -> Response:
    """Assignments, oldest first. With `wait`, an empty answer is held until one matches."""
    filters = Filters(**options.model_dump(include=set(Filters._fields)))
    query = (pool, filters, options.after, options.limit)
    page = await executors.call(executors.service.pools.assignments, *query)
    if not page.items and options.wait:
        held = await executors.hold(
            lambda service, in_thread: service.pools.await_assignments(
                *query, options.wait, in_thread
            ),
            gone,
        )
        page = held or page
    return page_response("assignments", page)


@router.get("/{pool}/assignments/{id}", **described({200: ("The one", "PoolAssignment")}, 404))
async def assignment(
    _: NoQuery, executors: ExecutorsOf, pool: PoolName, id_: AssignmentId
) -> Response:
    """One assignment. Use it to check whose it is, before you answer for a worker."""
    return json_response(await executors.call(executors.service.pools.assignment, pool, id_))


_STEP = described({200: ("The assignment", "PoolAssignment")}, 404, 409)


@router.post("/{pool}/assignments/{id}/accept", **_STEP)
async def accept(_: NoQuery, executors: ExecutorsOf, pool: PoolName, id_: AssignmentId) -> Response:
    """Accept an offer. Like the next two steps, it is harmless to repeat."""
    return await _respond(executors, pool, id_, "accepted")


@router.post("/{pool}/assignments/{id}/decline", **_STEP)
async def decline(
    _: NoQuery, executors: ExecutorsOf, pool: PoolName, id_: AssignmentId
) -> Response:
    """Give an assignment up. That worker is never offered that item again."""
    return await _respond(executors, pool, id_, "declined")


@router.post("/{pool}/assignments/{id}/complete", **_STEP)
async def complete(
    _: NoQuery, executors: ExecutorsOf, pool: PoolName, id_: AssignmentId
) -> Response:
    """Mark an assignment as done, whether or not it was accepted."""
    return await _respond(executors, pool, id_, "completed")


async def _respond(
    executors: ExecutorsOf, pool: str, assignment_id: str, state: AssignmentState
) -> Response:
    respond = executors.service.pools.respond
    return json_response(await executors.call(respond, pool, assignment_id, state))
