"""The page, and its own routes under /_ui/, which may change in any release."""

import secrets
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse

from tam_pipeline.errors import NotFound
from tam_pipeline.web import costs
from tam_pipeline.web.dependencies import (
    Body,
    ExecutorsOf,
    HungUp,
    RoundId,
    StatusOf,
    Wait,
    json_response,
)
from tam_pipeline.web.ui import jobs
from tam_pipeline.web.ui.bundle import EXAMPLES, bundle
from tam_pipeline.web.ui.picture import picture

_RECENT_ROUNDS = 12

router = APIRouter(include_in_schema=False)


@router.get("/")
async def page() -> Response:
    html, policy = bundle()
    headers = {"Content-Security-Policy": policy, "Referrer-Policy": "same-origin"}
    return HTMLResponse(html, headers=headers)


@router.get("/_ui/overview")
async def overview(executors: ExecutorsOf) -> Response:
    health = await executors.call(executors.service.health)
    recent = await executors.call(executors.service.rounds.recent, _RECENT_ROUNDS)
    flower_url = executors.settings.flower_url
    return json_response({"health": health, "recent": recent, "flower_url": flower_url})


@router.post("/_ui/files")
async def submit_file(executors: ExecutorsOf, name: str, body: Body) -> Response:
    # Even a small file may unpack to a large one.
    return json_response(await executors.run(costs.UNKNOWN, jobs.submit_file, body, name, None))


@router.post("/_ui/examples/{name}")
async def submit_example(executors: ExecutorsOf, name: str) -> Response:
    if name not in EXAMPLES:
        raise NotFound(f"there is no example {name!r}")
    file, round_id = EXAMPLES[name], f"{name}-{secrets.token_hex(3)}"
    outcome = await executors.run(
        costs.UNKNOWN, jobs.submit_file, file.read_bytes(), file.name, round_id
    )
    return json_response(outcome)


@router.get("/_ui/rounds/{id}")
async def settled(
    executors: ExecutorsOf, round_id: RoundId, options: Annotated[Wait, Query()], gone: HungUp
) -> Response:
    return json_response(await executors.settled(round_id, options.wait, gone))


@router.get("/_ui/rounds/{id}/picture")
async def draw(executors: ExecutorsOf, status: StatusOf) -> Response:
    return json_response(await executors.read_round(picture, status))


@router.get("/_ui/rounds/{id}/verdict")
async def verify(executors: ExecutorsOf, status: StatusOf) -> Response:
    return json_response(await executors.audit_round(jobs.verdict, status))


@router.get("/_ui/rounds/{id}/csv")
async def download(executors: ExecutorsOf, status: StatusOf) -> Response:
    return Response(await executors.read_round(jobs.csv, status), media_type="text/csv")
