"""Rounds that take their requests one at a time."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from tam_pipeline.rounds.open_round_service import MAX_SECONDS_OPEN
from tam_pipeline.web.dependencies import (
    Body,
    ExecutorsOf,
    Id,
    Locate,
    NoQuery,
    Options,
    RoundId,
    StatusOf,
    json_response,
)
from tam_pipeline.web.openapi import described
from tam_pipeline.web.work import jobs

router = APIRouter(prefix="/rounds", tags=["Open rounds"])


class OpenOptions(Options):
    """The service checks the ranges, in the same words as for `tam open`."""

    closes_in: float | None = Field(
        None,
        description="Close after so many seconds.",
        examples=[300],
        json_schema_extra={"exclusiveMinimum": 0, "maximum": MAX_SECONDS_OPEN},
    )
    max_tasks: int | None = Field(
        None,
        description="Close at so many requests.",
        examples=[1000],
        json_schema_extra={"minimum": 1},
    )
    pseudonyms: bool = Field(False, description="Show the workers under fresh aliases.")
    publish: list[str] = Field([], description="The workers' attributes that the notice shows.")


class WithdrawOptions(Options):
    """Which request to take back."""

    task: Id = Field(description="The task's id.", examples=["essay"])


@router.post(
    "/open",
    **described(
        {201: ("Opened", "Notice"), 200: ("A duplicate", "Notice")}, 409, 413, body="Opening"
    ),
)
async def open_round(
    executors: ExecutorsOf, options: Annotated[OpenOptions, Query()], body: Body, locate: Locate
) -> Response:
    """Open a round that has workers and no tasks yet. Returns the notice to publish.

    Any warning for the operator is in the header `Tam-Warning`.
    """
    terms = (options.closes_in, options.max_tasks, options.pseudonyms, options.publish)
    round_id, notice, duplicate, warnings = await executors.read_body(jobs.open_round, body, *terms)
    headers = locate(f"/rounds/{round_id}")
    if warnings:
        headers["Tam-Warning"] = "; ".join(warnings)
    return json_response(notice, 200 if duplicate else 201, headers)


@router.get("/{id}/notice", **described({200: ("The notice", "Notice")}, 404, 409))
async def notice(executors: ExecutorsOf, status: StatusOf) -> Response:
    """The notice that opening gave."""
    return json_response(await executors.read_round(jobs.notice, status))


@router.post(
    "/{id}/tasks",
    **described({200: ("A receipt, or a list", "Added")}, 404, 409, 413, body="Requests"),
)
async def add(_: NoQuery, executors: ExecutorsOf, round_id: RoundId, body: Body) -> Response:
    """Add one request, or an array of them, which gets a receipt or an error for each."""
    return json_response(await executors.read_requests(jobs.add_tasks, body, round_id))


@router.delete("/{id}/tasks", **described({204: ("Withdrawn", None)}, 404, 409))
async def withdraw_by_query(
    executors: ExecutorsOf, round_id: RoundId, options: Annotated[WithdrawOptions, Query()]
) -> Response:
    """Take a request back while the round is open."""
    await executors.call(executors.service.open_rounds.withdraw, round_id, options.task)
    return Response(status_code=204)


@router.post("/{id}/close", **described({200: ("Closed", "Status")}, 404, 409))
async def close(_: NoQuery, executors: ExecutorsOf, round_id: RoundId) -> Response:
    """Take no more requests, and queue the round. Closing twice is harmless."""
    return json_response(await executors.call(executors.service.open_rounds.close, round_id))
