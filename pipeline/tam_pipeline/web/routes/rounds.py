"""Rounds that come whole, and what can be asked of any round."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from tam_pipeline.web import jobs
from tam_pipeline.web.dependencies import (
    Body,
    ExecutorsOf,
    HungUp,
    Id,
    Locate,
    NoQuery,
    Options,
    RoundId,
    StatusOf,
    Wait,
    json_response,
)
from tam_pipeline.web.executors import PENDING
from tam_pipeline.web.openapi import described

router = APIRouter(prefix="/rounds", tags=["Rounds"])


class ResultOptions(Wait):
    """Whose part of a result is wanted."""

    task: Id | None = Field(None, description="Only this task's part.", examples=["essay"])
    worker: Id | None = Field(None, description="Only this worker's part.", examples=["ada"])


class ExplainOptions(Options):
    """Which task to explain, and for whom."""

    task: Id = Field(description="The task to explain.", examples=["essay"])
    everything: bool = Field(False, description="Name other tasks too: for the operator only.")


@router.post(
    "",
    **described(
        {202: ("Accepted", "Receipt"), 200: ("A duplicate", "Receipt")}, 409, 413, body="Round"
    ),
)
async def submit(_: NoQuery, executors: ExecutorsOf, body: Body, locate: Locate) -> Response:
    """Check a round, store it and queue it. With an `id`, sending it again is harmless."""
    submission = await executors.read_body(jobs.prepare_round, body)
    receipt = await executors.call(executors.service.rounds.submit, submission)
    return json_response(
        receipt, 200 if receipt.duplicate else 202, locate(f"/rounds/{receipt.id}")
    )


@router.get("/{id}", **described({200: ("The status", "Status")}, 404))
async def status(_: NoQuery, status: StatusOf) -> Response:
    """Where a round stands."""
    return json_response(status)


@router.delete("/{id}", **described({200: ("Cancelled", "Status")}, 404, 409))
async def cancel(_: NoQuery, executors: ExecutorsOf, round_id: RoundId) -> Response:
    """Cancel a round that has not ended."""
    return json_response(await executors.call(executors.service.rounds.cancel, round_id))


@router.get(
    "/{id}/result",
    **described({200: ("The result", "Result"), 202: ("Not ended yet", "Status")}, 404, 409),
)
async def result(
    executors: ExecutorsOf,
    round_id: RoundId,
    options: Annotated[ResultOptions, Query()],
    gone: HungUp,
) -> Response:
    """The result, or one party's part of it, which names no other party and has no metadata."""
    status = await executors.settled(round_id, options.wait, gone)
    if status.state in PENDING:
        return json_response(status, 202, {"Retry-After": "1"})
    if options.task or options.worker:
        part = await executors.read_round(jobs.part, status, options.task, options.worker)
        return json_response(part)
    return json_response(await executors.call(executors.service.rounds.result, round_id))


@router.get("/{id}/export", **described({200: ("The export", "Export")}, 404, 409))
async def export(_: NoQuery, executors: ExecutorsOf, status: StatusOf) -> Response:
    """A round that has ended, with its result: all that `tam verify` needs."""
    return json_response(await executors.read_round(jobs.export, status))


@router.get("/{id}/leftover", **described({200: ("The next round", "Round")}, 404, 409))
async def leftover(_: NoQuery, executors: ExecutorsOf, status: StatusOf) -> Response:
    """The workers who still have room, and the tasks that still want workers."""
    return json_response(await executors.read_round(jobs.leftover, status))


@router.get("/{id}/explain", **described({200: ("Why", "Explanation")}, 404, 409))
async def explain(
    executors: ExecutorsOf, round_id: RoundId, options: Annotated[ExplainOptions, Query()]
) -> Response:
    """Why a task got what it got. It names no other task, but tells who meets this one's rule."""
    status = await executors.status(round_id)
    why = await executors.audit_round(jobs.explanation, status, options.task, options.everything)
    return json_response(why)
