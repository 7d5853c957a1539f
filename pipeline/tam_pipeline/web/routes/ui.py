"""The page, and its own routes under /_ui/, which may change in any release."""

import secrets
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse
from pydantic import Field

from tam_pipeline.errors import InvalidInput, NotFound
from tam_pipeline.rounds.records import State
from tam_pipeline.text import quote
from tam_pipeline.web.auth import ASSETS_PATH
from tam_pipeline.web.dependencies import (
    MAX_PAGE_ITEMS,
    Body,
    ExecutorsOf,
    Paging,
    PoolName,
    RoundId,
    RunOptions,
    StatusOf,
    json_response,
    page_response,
)
from tam_pipeline.web.routes.pools import Search
from tam_pipeline.web.ui import jobs, previews, uploads
from tam_pipeline.web.ui.assets import ASSETS, EXAMPLES, INDEX, POLICY
from tam_pipeline.web.ui.picture import picture, short_tasks
from tam_pipeline.web.work import costs

_RECENT_ROUNDS = 8
_MAX_IDS_BYTES = 2**16

router = APIRouter(include_in_schema=False)


class PoolRoundsOptions(Paging):
    """Which of a pool's rounds to list."""

    state: State | None = None


class ShortOptions(RunOptions):
    """Which group of the picture's short tasks, and how many of them the page has already."""

    reason: str
    start: int = Field(ge=0)


@router.get("/")
async def page() -> Response:
    headers = {"Content-Security-Policy": POLICY, "Referrer-Policy": "same-origin"}
    return HTMLResponse(INDEX, headers=headers)


@router.get(ASSETS_PATH + "{name:path}")
async def asset(name: str) -> Response:
    if name not in ASSETS:
        raise NotFound(f"the page has no file {quote(name)}: reload it")
    content, media_type = ASSETS[name]
    return Response(content, media_type=media_type)


@router.get("/_ui/overview")
async def overview(executors: ExecutorsOf) -> Response:
    health = await executors.call(executors.service.health)
    return json_response({"health": health, "flower_url": executors.settings.flower_url})


@router.get("/_ui/activity")
async def activity(executors: ExecutorsOf) -> Response:
    """Unlike `GET /rounds`, it answers while the archive is down."""
    intervals = await executors.call(executors.service.activity)
    recent = await executors.call(executors.service.rounds.recent, _RECENT_ROUNDS)
    return json_response({"intervals": intervals, "recent": recent})


@router.post("/_ui/files")
async def submit_files(executors: ExecutorsOf, body: Body) -> Response:
    # Even a small file may unpack to a large one.
    return json_response(await executors.run(costs.UNKNOWN, uploads.submit_body, body))


@router.post("/_ui/sheets")
async def list_sheets(executors: ExecutorsOf, body: Body) -> Response:
    return json_response(await executors.run(costs.UNKNOWN, previews.sheets, body))


@router.post("/_ui/tables")
async def preview_tables(executors: ExecutorsOf, body: Body) -> Response:
    return json_response(await executors.run(costs.UNKNOWN, previews.preview, body))


@router.post("/_ui/examples/{name}")
async def submit_example(executors: ExecutorsOf, name: str) -> Response:
    if name not in EXAMPLES:
        raise NotFound(f"there is no example {quote(name)}")
    content = EXAMPLES[name].read_bytes()
    manifest = uploads.Manifest(
        [uploads.File(EXAMPLES[name].name, len(content))],
        overrides={"id": f"{name}-{secrets.token_hex(3)}"},
    )
    return json_response(
        await executors.run(costs.UNKNOWN, uploads.submit_files, manifest, [content])
    )


@router.post("/_ui/statuses")
async def statuses(executors: ExecutorsOf, body: Body) -> Response:
    if len(body) > _MAX_IDS_BYTES or len(round_ids := jobs.read_ids(body)) > MAX_PAGE_ITEMS:
        raise InvalidInput("there are too many ids: ask for one page of them at a time")
    return json_response(await executors.call(jobs.statuses, executors.service, round_ids))


@router.post("/_ui/csv")
async def download_many(executors: ExecutorsOf, body: Body) -> Response:
    content = await executors.run(costs.UNKNOWN, jobs.csv_of_rounds, body)
    return Response(content, media_type="text/csv")


@router.get("/_ui/rounds/{id}/csv")
async def download(executors: ExecutorsOf, status: StatusOf) -> Response:
    return Response(await executors.read_round(jobs.csv_of_round, status), media_type="text/csv")


@router.get("/_ui/rounds/{id}/picture")
async def draw(executors: ExecutorsOf, status: StatusOf) -> Response:
    return json_response(await executors.read_round(picture, status))


@router.get("/_ui/rounds/{id}/short")
async def more_short_tasks(
    executors: ExecutorsOf, round_id: RoundId, options: Annotated[ShortOptions, Query()]
) -> Response:
    status = await executors.status(round_id, options.run)
    tasks = await executors.read_round(short_tasks, status, options.reason, options.start)
    return json_response(tasks)


@router.get("/_ui/rounds/{id}/retryable")
async def retryable(executors: ExecutorsOf, status: StatusOf) -> Response:
    return json_response(await executors.call(executors.service.rounds.can_retry, status))


@router.get("/_ui/pools/{pool}/rounds")
async def pool_rounds(
    executors: ExecutorsOf, pool: PoolName, options: Annotated[PoolRoundsOptions, Query()]
) -> Response:
    query = (pool, options.state, options.limit, options.after)
    return page_response(
        "rounds", await executors.call(jobs.pool_rounds, executors.service, *query)
    )


@router.get("/_ui/pools/{pool}/workers")
async def pool_workers(
    executors: ExecutorsOf, pool: PoolName, options: Annotated[Search, Query()]
) -> Response:
    query = (pool, options.prefix, options.limit, options.after)
    return page_response(
        "workers", await executors.call(jobs.pool_workers, executors.service, *query)
    )


@router.get("/_ui/rounds/{id}/verdict")
async def verify(executors: ExecutorsOf, status: StatusOf) -> Response:
    return json_response(await executors.audit_round(jobs.verdict, status))


@router.get("/_ui/rounds/{id}/requests")
async def requests(executors: ExecutorsOf, status: StatusOf) -> Response:
    return json_response(await executors.read_round(jobs.requests, status))
