"""Errors as RFC 9457 problem documents, in the same words as the commands use."""

import asyncio
import contextlib
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from tam_pipeline import errors
from tam_pipeline.errors import InvalidInput, PipelineError, RoundFailed

MEDIA_TYPE = "application/problem+json"

_RETRY_SECONDS = 2
_LINGER_SECONDS = 2
_LINGER_BYTES = 16 * 2**20


class Unauthorized(PipelineError):
    """The token is missing or wrong."""


class Forbidden(PipelineError):
    """There is no token, and the request may come from another site's page."""


class WrongMethod(PipelineError):
    """The path exists, but not for this method."""


class Kind(NamedTuple):
    """How one class of error appears in HTTP."""

    status: int
    name: str
    title: str


_KINDS: dict[type, Kind] = {
    Unauthorized: Kind(401, "unauthorized", "The token is missing or wrong"),
    Forbidden: Kind(403, "forbidden", "The request comes from another site"),
    errors.NotFound: Kind(404, "not-found", "Not found"),
    WrongMethod: Kind(405, "wrong-method", "Method not allowed"),
    errors.Conflict: Kind(409, "conflict", "The id is taken, or the state does not allow this"),
    errors.RoundClosed: Kind(409, "round-closed", "The round is not open"),
    errors.RoundFailed: Kind(409, "round-failed", "The round ended without a result"),
    errors.NotReady: Kind(409, "not-ready", "The round has not ended yet"),
    errors.TooLarge: Kind(413, "too-large", "The input passes a limit"),
    errors.InvalidInput: Kind(422, "invalid-input", "The input cannot be used"),
    errors.Unavailable: Kind(503, "unavailable", "Try again shortly"),
    PipelineError: Kind(500, "internal", "The server failed"),
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": str(_RETRY_SECONDS)}}


def problem_of(error: PipelineError) -> dict[str, Any]:
    kind = next(_KINDS[parent] for parent in type(error).__mro__ if parent in _KINDS)
    problem = {
        "type": f"urn:tam:problem:{kind.name}",
        "title": kind.title,
        "status": kind.status,
        "detail": str(error),
    }
    if isinstance(error, InvalidInput):
        problem["problems"] = list(error.problems)
    if isinstance(error, RoundFailed):
        problem["state"] = error.state
    return problem


class ProblemResponse(Response):
    """An error as a response, with the headers that its status calls for."""

    media_type = MEDIA_TYPE

    def __init__(self, error: PipelineError, headers: Mapping[str, str] | None = None) -> None:
        problem = problem_of(error)
        status = problem["status"]
        super().__init__(
            json.dumps(problem), status, {**_HEADERS.get(status, {}), **(headers or {})}
        )


class EarlyRefusal(ProblemResponse):
    """Answers before the body has come, and hangs up.

    Hanging up on a client that is still sending can cost it the answer, so a little more of the
    body is first read and dropped.
    """

    def __init__(self, error: PipelineError) -> None:
        super().__init__(error, {"Connection": "close"})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        head = {"status": self.status_code, "headers": self.raw_headers}
        await send({"type": "http.response.start", **head})
        await send({"type": "http.response.body", "body": self.body, "more_body": True})
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(_drop_some(receive), _LINGER_SECONDS)
        await send({"type": "http.response.body"})


async def _drop_some(receive: Receive) -> None:
    dropped = 0
    while dropped < _LINGER_BYTES and (message := await receive()).get("more_body"):
        dropped += len(message["body"])
