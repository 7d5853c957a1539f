"""A pool's assignments, and the steps of their life. Each step is harmless to repeat."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response
from pydantic import Field

from tam_pipeline.pools.records import AssignmentState
from tam_pipeline.pools.service import Filters
from tam_pipeline.web.dependencies import (
    Body,
    ExecutorsOf,
    HungUp,
    Id,
    NoQuery,
    Paging,
    PoolName,
    Wait,
    json_response,
    page_response,
)
from tam_pipeline.web.openapi import described
from tam_pipeline.web.work import pool_jobs as jobs

router = APIRouter(prefix="/pools", tags=["Pools"])

AssignmentId = Annotated[
    str, Path(alias="id", description="The assignment's `id`.", examples=["1-5e1f0c9a"])
]


class AssignmentListOptions(Paging, Wait):
    """Which assignments to list. They must match every filter."""

    worker: Id | None = Field(None, description="Only this worker's.", examples=["ada"])
    task: Id | None = Field(None, description="Only this task's.")
    item: int | None = Field(None, ge=1, description="Only this item's, with `task`.")
    requester: Id | None = Field(None, description="Only this requester's.")
    state: AssignmentState | None = Field(None, description="Only those in this state.")
    newest_first: bool = Field(False, description="Reverse the order.")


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


def _step(body: str | None = None, *, body_required: bool = True) -> dict[str, Any]:
    answers = {200: ("The assignment", "PoolAssignment")}
    refusals = (404, 409, 413) if body else (404, 409)
    return described(dict(answers), *refusals, body=body, body_required=body_required)


@router.post("/{pool}/assignments/{id}/accept", **_step())
async def accept(
    _: NoQuery, executors: ExecutorsOf, pool: PoolName, id_: AssignmentId, body: Body
) -> Response:
    """Accept an offer."""
    return json_response(await executors.read_body(jobs.respond, body, pool, id_, "accepted"))


@router.post("/{pool}/assignments/{id}/decline", **_step())
async def decline(
    _: NoQuery, executors: ExecutorsOf, pool: PoolName, id_: AssignmentId, body: Body
) -> Response:
    """Give an assignment up. That worker is never offered that item again."""
    return json_response(await executors.read_body(jobs.respond, body, pool, id_, "declined"))


@router.post("/{pool}/assignments/{id}/complete", **_step("Completion", body_required=False))
async def complete(
    _: NoQuery, executors: ExecutorsOf, pool: PoolName, id_: AssignmentId, body: Body
) -> Response:
    """Mark an assignment as done, whether or not it was accepted, and store its answer."""
    return json_response(await executors.read_body(jobs.respond, body, pool, id_, "completed"))


@router.post("/{pool}/assignments/{id}/approve", **_step())
async def approve(
    _: NoQuery, executors: ExecutorsOf, pool: PoolName, id_: AssignmentId, body: Body
) -> Response:
    """Approve completed work, for good."""
    return json_response(await executors.read_body(jobs.respond, body, pool, id_, "approved"))


@router.post("/{pool}/assignments/{id}/reject", **_step("Rejection", body_required=False))
async def reject(
    _: NoQuery, executors: ExecutorsOf, pool: PoolName, id_: AssignmentId, body: Body
) -> Response:
    """Reject completed work, for good. Its place waits again, for another worker."""
    return json_response(await executors.read_body(jobs.respond, body, pool, id_, "rejected"))


@router.post("/{pool}/assignments/{id}/cancel", **_step())
async def cancel_assignment(
    _: NoQuery, executors: ExecutorsOf, pool: PoolName, id_: AssignmentId, body: Body
) -> Response:
    """Take an open assignment back. Its place waits again, for another worker."""
    return json_response(await executors.read_body(jobs.respond, body, pool, id_, "cancelled"))


@router.post("/{pool}/assignments/{id}/extend", **_step("Extension"))
async def extend(
    _: NoQuery, executors: ExecutorsOf, pool: PoolName, id_: AssignmentId, body: Body
) -> Response:
    """Make an open assignment's deadline no earlier than so many seconds from now."""
    return json_response(await executors.read_body(jobs.extend, body, pool, id_))
