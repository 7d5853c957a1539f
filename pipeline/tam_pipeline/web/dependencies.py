"""What every route takes from a request, and how it answers."""

import re
from collections.abc import Awaitable, Callable
from typing import Annotated, Any
from urllib.parse import unquote

import msgspec
from fastapi import Depends, Path, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from tam_pipeline.errors import InvalidInput, TooLarge, not_found
from tam_pipeline.paging import Page
from tam_pipeline.pools.inputs.common import NAME_PATTERN, check_name
from tam_pipeline.rounds.records import Status
from tam_pipeline.text import quote
from tam_pipeline.validation.json_text.size_checks import too_many_bytes
from tam_pipeline.validation.structs import LONGEST_ID, ROUND_ID_PATTERN
from tam_pipeline.validation.values.scalars import is_round_id
from tam_pipeline.web.work.executors import Executors

LONGEST_WAIT_SECONDS = 600
MAX_PAGE_ITEMS = 1000

Id = Annotated[str, Field(min_length=1, max_length=LONGEST_ID)]


class BodyTooLarge(TooLarge):
    """The rest of it has not been read."""


class Options(BaseModel):
    """Query parameters. A misspelt one is refused: `?tasks=t1` must not give the whole result."""

    model_config = ConfigDict(extra="forbid")


class RunOptions(Options):
    """The query of a route that reads one round."""

    run: Id | None = Field(None, description="One of the id's runs, in place of the newest.")


class Wait(Options):
    """The query of a route that can hold its answer."""

    wait: float = Field(
        0,
        ge=0,
        le=LONGEST_WAIT_SECONDS,
        allow_inf_nan=False,
        description="The most seconds to wait for an answer.",
        examples=[30],
    )


class Limit(Options):
    """The query of a route that answers with many items."""

    limit: int = Field(100, ge=1, le=MAX_PAGE_ITEMS, description="The most items to return.")


class Paging(Limit):
    """The query of a list."""

    after: str | None = Field(None, description="The `next` of the page before.")


def page_response(name: str, page: Page[Any]) -> Response:
    return json_response({name: page.items, "next": page.next})


def json_response(value: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    """Bytes are taken to be JSON already."""
    body = value if isinstance(value, bytes) else msgspec.json.encode(value)
    return Response(body, status, headers, media_type="application/json")


async def refuse_repeats(request: Request) -> None:
    """`?task=a&task=b` has no one meaning. Only `publish` is a list."""
    for name in request.query_params:
        if name != "publish" and len(request.query_params.getlist(name)) > 1:
            raise InvalidInput(f"the query has {quote(name)} more than once: give it once")


async def _no_query(request: Request) -> None:
    """As with `Options`: `/purge?run=R` must not pass for the purge of one run."""
    if name := next(iter(request.query_params), None):
        raise InvalidInput(f"the query has {quote(name)}, but this route takes none: remove it")


NoQuery = Annotated[None, Depends(_no_query)]


async def _executors(request: Request) -> Executors:
    executors: Executors = request.app.state.executors
    return executors


ExecutorsOf = Annotated[Executors, Depends(_executors)]


async def _round_id(
    request: Request,
    round_id: Annotated[
        str,
        Path(
            alias="id",
            description="The round's id.",
            examples=["monday.early", "monday.late"],
            json_schema_extra={"pattern": f"^{ROUND_ID_PATTERN}$"},
        ),
    ],
) -> str:
    whole = _segment_after(b"/rounds/", request) or round_id
    if not is_round_id(whole):
        raise not_found(whole[:LONGEST_ID])
    return round_id


async def _pool_name(
    request: Request,
    pool: Annotated[
        str,
        Path(
            description="The pool's name.",
            examples=["labels"],
            json_schema_extra={"pattern": f"^{NAME_PATTERN}$"},
        ),
    ],
) -> str:
    return check_name(_segment_after(b"/pools/", request) or pool)


def _segment_after(start: bytes, request: Request) -> str | None:
    """Routes match the decoded path, where the id "a%2Fclose" would pass for "a" and a route."""
    as_sent = re.search(start + rb"([^/]*)", request.scope["raw_path"])
    return as_sent and unquote(as_sent[1])


RoundId = Annotated[str, Depends(_round_id)]
PoolName = Annotated[str, Depends(_pool_name)]


async def _status(
    executors: ExecutorsOf, round_id: RoundId, options: Annotated[RunOptions, Query()]
) -> Status:
    return await executors.status(round_id, options.run)


StatusOf = Annotated[Status, Depends(_status)]


async def _hung_up(request: Request) -> Callable[[], Awaitable[None]]:
    async def hung_up() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass

    return hung_up


HungUp = Annotated[Callable[[], Awaitable[None]], Depends(_hung_up)]


async def _body(request: Request, executors: ExecutorsOf) -> bytes:
    return await _read(request, executors, ("identity",), "uncompressed")


async def _gzippable_body(request: Request, executors: ExecutorsOf) -> bytes:
    """Its first bytes tell whether it is gzipped, so the header is optional."""
    return await _read(request, executors, ("identity", "gzip", "x-gzip"), "gzipped or plain")


async def _read(
    request: Request, executors: Executors, encodings: tuple[str, ...], advice: str
) -> bytes:
    """Whatever its Content-Type, since curl calls a file a form."""
    limits = executors.settings.limits
    too_large = BodyTooLarge(*too_many_bytes(limits).problems)
    if int(request.headers.get("content-length", 0)) > limits.max_bytes:
        raise too_large
    if (encoding := request.headers.get("content-encoding", "identity")).lower() not in encodings:
        raise InvalidInput(f"the body's Content-Encoding is {encoding!r}: send it {advice}")
    chunks, size = [], 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > limits.max_bytes:
            raise too_large
        chunks.append(chunk)
    return b"".join(chunks)


Body = Annotated[bytes, Depends(_body)]
GzippableBody = Annotated[bytes, Depends(_gzippable_body)]


def path_prefix(request: Request) -> str:
    """Returns the path that a proxy stripped, or "". It can never name another host."""
    prefix = request.headers.get("x-forwarded-prefix", "").rstrip("/")
    return prefix if re.fullmatch(r"(/[A-Za-z0-9_~%-][A-Za-z0-9._~%-]*){1,16}", prefix) else ""


async def _locate(request: Request) -> Callable[[str], dict[str, str]]:
    return lambda path: {"Location": path_prefix(request) + path}


Locate = Annotated[Callable[[str], dict[str, str]], Depends(_locate)]
