"""Rounds that come whole, and what can be asked of any round."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from tam_pipeline.rounds.records import State
from tam_pipeline.rounds.service import party_of
from tam_pipeline.sources import is_gzipped
from tam_pipeline.web.dependencies import (
    ExecutorsOf,
    GzippableBody,
    HungUp,
    Id,
    Locate,
    NoQuery,
    Options,
    Paging,
    RoundId,
    RunOptions,
    StatusOf,
    Wait,
    json_response,
    page_response,
)
from tam_pipeline.web.openapi import described
from tam_pipeline.web.work import costs, jobs
from tam_pipeline.web.work.executors import PENDING

_MAX_GZIP_RATIO = 1032

router = APIRouter(prefix="/rounds", tags=["Rounds"])


class SubmitOptions(Options):
    """How to queue the rounds."""

    urgent: bool = Field(False, description="Go ahead of the rounds that wait.")


class ListOptions(Paging):
    """Which rounds to list."""

    state: State | None = Field(None, description="Only those in this state.", examples=["done"])
    prefix: str = Field("", description="Only those whose id starts so.", examples=["monday."])


class ResultOptions(Wait, RunOptions):
    """Whose part of a result is wanted."""

    task: Id | None = Field(None, description="Only this task's part.", examples=["essay"])
    worker: Id | None = Field(None, description="Only this worker's part.", examples=["ada"])
    requester: Id | None = Field(None, description="Only the part of this requester's tasks.")


class ExplainOptions(RunOptions):
    """Which task to explain, and for whom."""

    task: Id = Field(description="The task to explain.", examples=["essay"])
    item: int | None = Field(
        None, ge=1, description="Which item of a batch: by default the first that lacks a worker."
    )
    everything: bool = Field(False, description="Name other tasks too: for the operator only.")


@router.post(
    "",
    **described(
        {202: ("Accepted", "Receipt"), 200: ("A duplicate, or an array", "Submitted")},
        409,
        413,
        body="Rounds",
    ),
)
async def submit(
    executors: ExecutorsOf,
    options: Annotated[SubmitOptions, Query()],
    body: GzippableBody,
    locate: Locate,
) -> Response:
    """Check a round, store it and queue it. With an `id`, sending it again is harmless.

    An array gets a receipt or an error for each of its rounds. The body may be gzipped.
    """
    seconds = costs.of_body(len(body) * (_MAX_GZIP_RATIO if is_gzipped(body) else 1))
    read = await executors.run(seconds, jobs.read_rounds, body, options.urgent)
    if isinstance(read, bytes):
        return json_response(read)
    receipt = await executors.call(executors.service.rounds.submit, read)
    return json_response(
        receipt, 200 if receipt.duplicate else 202, locate(f"/rounds/{receipt.id}")
    )


@router.get("", **described({200: ("A page", "RoundPage")}))
async def list_rounds(executors: ExecutorsOf, options: Annotated[ListOptions, Query()]) -> Response:
    """Statuses, from the latest submission to the earliest."""
    query = (options.state, options.prefix, options.limit, options.after)
    return page_response("rounds", await executors.call(executors.service.rounds.page, *query))


@router.get("/{id}", **described({200: ("The status", "Status")}, 404))
async def status(status: StatusOf) -> Response:
    """Where a round stands."""
    return json_response(status)


@router.get("/{id}/runs", **described({200: ("A page", "RoundPage")}, 404))
async def list_runs(
    executors: ExecutorsOf, round_id: RoundId, options: Annotated[Paging, Query()]
) -> Response:
    """The status of each run that has had this id, from the latest submission to the earliest."""
    query = (round_id, options.after, options.limit)
    return page_response("rounds", await executors.call(executors.service.rounds.runs, *query))


@router.delete("/{id}", **described({200: ("Cancelled", "Status")}, 404, 409))
async def cancel(_: NoQuery, executors: ExecutorsOf, round_id: RoundId) -> Response:
    """Cancel a round that has not ended."""
    return json_response(await executors.call(executors.service.rounds.cancel, round_id))


@router.post("/{id}/retry", **described({200: ("Queued again", "Status")}, 404, 409))
async def retry(_: NoQuery, executors: ExecutorsOf, round_id: RoundId) -> Response:
    """Queue a failed or cancelled round again, with the same seed."""
    return json_response(await executors.call(executors.service.rounds.retry, round_id))


@router.post("/{id}/purge", **described({200: ("Erased", "Purged")}, 404, 409))
async def purge(_: NoQuery, executors: ExecutorsOf, round_id: RoundId) -> Response:
    """Erase a round that has ended, with its parked copies, and from the archive too."""
    await executors.call(executors.service.rounds.purge, round_id)
    return json_response({"id": round_id, "purged": True})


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
    status = await executors.settled(round_id, options.run, options.wait, gone)
    if status.state in PENDING:
        return json_response(status, 202, {"Retry-After": "1"})
    if party := party_of(options.task, options.worker, options.requester):
        return json_response(await executors.read_round(jobs.part, status, party))
    whole = partial(executors.service.rounds.result, round_id, run=options.run)
    return json_response(await executors.call(whole))


@router.get("/{id}/export", **described({200: ("The export", "Export")}, 404, 409))
async def export(executors: ExecutorsOf, status: StatusOf) -> Response:
    """A round that has ended, with its result: all that `tam verify` needs."""
    return json_response(await executors.read_round(jobs.export, status))


@router.get("/{id}/leftover", **described({200: ("The next round", "Round")}, 404, 409))
async def leftover(executors: ExecutorsOf, status: StatusOf) -> Response:
    """The workers who still have room, and the tasks that still want workers."""
    return json_response(await executors.read_round(jobs.leftover, status))


@router.get("/{id}/explain", **described({200: ("Why", "Explanation")}, 404, 409))
async def explain(
    executors: ExecutorsOf, round_id: RoundId, options: Annotated[ExplainOptions, Query()]
) -> Response:
    """Why a task got what it got. It names no other task, unless everything is asked for."""
    status = await executors.status(round_id, options.run)
    why = await executors.audit_round(
        jobs.explanation, status, options.task, options.item, options.everything
    )
    return json_response(why)
