"""The page, and its own routes under /_ui/, which may change in any release."""

import secrets
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse

from tam_pipeline.errors import NotFound
from tam_pipeline.web import page_jobs
from tam_pipeline.web.bundle import EXAMPLES, bundle
from tam_pipeline.web.exchange import (
    Body,
    HungUp,
    RoundId,
    ServiceOf,
    StatusOf,
    Wait,
    json_response,
)
from tam_pipeline.web.picture import picture

_RECENT_ROUNDS = 12

router = APIRouter(include_in_schema=False)


@router.get("/")
async def page() -> Response:
    html, policy = bundle()
    headers = {"Content-Security-Policy": policy, "Referrer-Policy": "same-origin"}
    return HTMLResponse(html, headers=headers)


@router.get("/_ui/overview")
async def overview(service: ServiceOf) -> Response:
    health = await service.call(service.ledger.monitor.health)
    recent = await service.call(service.ledger.queries.recent, _RECENT_ROUNDS)
    flower_url = service.settings.flower_url
    return json_response({"health": health, "recent": recent, "flower_url": flower_url})


@router.post("/_ui/files")
async def submit_file(service: ServiceOf, name: str, body: Body) -> Response:
    # Even a small file may unpack to a large one.
    return json_response(await service.in_process(page_jobs.submit_file, body, name, None))


@router.post("/_ui/examples/{name}")
async def submit_example(service: ServiceOf, name: str) -> Response:
    if name not in EXAMPLES:
        raise NotFound(f"there is no example {name!r}")
    file, round_id = EXAMPLES[name], f"{name}-{secrets.token_hex(3)}"
    outcome = await service.in_process(
        page_jobs.submit_file, file.read_bytes(), file.name, round_id
    )
    return json_response(outcome)


@router.get("/_ui/rounds/{id}")
async def settled(
    service: ServiceOf, round_id: RoundId, options: Annotated[Wait, Query()], gone: HungUp
) -> Response:
    return json_response(await service.settled(round_id, options.wait, gone))


@router.get("/_ui/rounds/{id}/picture")
async def draw(service: ServiceOf, status: StatusOf) -> Response:
    return json_response(await service.read_round(picture, status))


@router.get("/_ui/rounds/{id}/verdict")
async def verify(service: ServiceOf, status: StatusOf) -> Response:
    return json_response(await service.read_round(page_jobs.verdict, status))


@router.get("/_ui/rounds/{id}/csv")
async def download(service: ServiceOf, status: StatusOf) -> Response:
    return Response(await service.read_round(page_jobs.csv, status), media_type="text/csv")
