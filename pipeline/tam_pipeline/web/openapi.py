"""The OpenAPI schema. Routes read and write their own JSON, so they name their shapes here."""

import json
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.openapi.utils import get_openapi
from fastapi.responses import JSONResponse
from pydantic import TypeAdapter

from tam_pipeline.audit.explain.explanation import Explanation
from tam_pipeline.rounds.records import Receipt, Status
from tam_pipeline.web.auth import PUBLIC_PATHS
from tam_pipeline.web.dependencies import path_prefix
from tam_pipeline.web.problems import MEDIA_TYPE
from tam_pipeline.web.schemas import common, groups, open_rounds, pools, rounds

_SHAPES = (
    Explanation,
    Receipt,
    Status,
    common.Problem,
    groups.Acknowledged,
    groups.Acknowledgement,
    groups.Discarded,
    groups.Entries,
    groups.GroupPage,
    groups.ParkedPage,
    groups.Redelivered,
    open_rounds.Added,
    open_rounds.Requests,
    pools.AssignmentPage,
    pools.Completion,
    pools.Extension,
    pools.Pace,
    pools.PoolPage,
    pools.PoolTasks,
    pools.PoolTerms,
    pools.PoolWorkers,
    pools.Rejection,
    pools.RequesterPage,
    pools.TaskChanges,
    pools.TasksAdded,
    pools.TasksFound,
    pools.TermChanges,
    pools.WorkerChanges,
    pools.WorkersAdded,
    pools.WorkersFound,
    rounds.Export,
    rounds.Purged,
    rounds.RoundPage,
    rounds.Rounds,
    rounds.Submitted,
)
_REFERENCE = "#/components/schemas/{model}"
_MEANINGS = {
    401: "The token is missing or wrong",
    403: "The server runs with --no-token, and the request may come from another site's page",
    404: "No such round, pool, party or group; what has expired is not found either",
    409: "The id is taken, or the state of the round, pool or assignment does not allow this",
    413: "The input passes a limit",
    422: "The input cannot be used",
    503: "Redis is unreachable or full: send the same request again after Retry-After",
}
_RETRY_AFTER = {"Retry-After": {"required": True, "schema": {"type": "integer"}}}


def described(
    answers: dict[int, tuple[str, str | None]],
    *statuses: int,
    body: str | None = None,
    body_required: bool = True,
) -> dict[str, Any]:
    """The arguments of a route's decorator. `answers` has a meaning and a shape for each status,
    the usual one first; `statuses` are of refusals, and `body` is the request's shape.
    """
    responses: dict[int | str, dict[str, Any]] = {
        status: {"description": meaning} | ({"content": _content(shape)} if shape else {})
        for status, (meaning, shape) in answers.items()
    }
    responses |= refusals(*statuses, 401, 403, 422, 503)
    responses[503]["headers"] = _RETRY_AFTER
    extra = (
        {"requestBody": {"required": body_required, "content": _content(body)}} if body else None
    )
    return {"status_code": next(iter(answers)), "responses": responses, "openapi_extra": extra}


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that are problem documents."""
    responses: dict[int | str, dict[str, Any]] = {}
    for status in sorted(statuses):
        problem = {"schema": _reference("Problem"), "example": _examples()["problems"][str(status)]}
        responses[status] = {"description": _MEANINGS[status], "content": {MEDIA_TYPE: problem}}
    return responses


def add_schema(app: FastAPI) -> None:
    schema = cache(lambda: _schema(app))

    @app.api_route("/openapi.json", methods=["GET", "HEAD"], include_in_schema=False)
    async def openapi(request: Request) -> Response:
        # "." is wherever this document was fetched from, whatever prefix a proxy has.
        return JSONResponse(schema() | {"servers": [{"url": path_prefix(request) or "."}]})


def _schema(app: FastAPI) -> dict[str, Any]:
    schema = get_openapi(
        title="tam-pipeline",
        version=version("tam-pipeline"),
        summary="Truthful task assignment. Ignore fields that you do not know: more may be added.",
        routes=app.routes,
    )
    token = {"type": "http", "scheme": "bearer", "description": "What `tam token` prints."}
    schema["components"] = {"schemas": _shapes(), "securitySchemes": {"token": token}}
    needed: list[dict[str, Any]] = [{"token": []}]
    if not app.state.executors.settings.api_token:
        needed.append({})  # which makes it optional
    for path, operations in schema["paths"].items():
        for operation in operations.values():
            operation["security"] = [] if path in PUBLIC_PATHS else needed
            _put_defaults_in_words(operation.get("requestBody"), schema["components"]["schemas"])
    return schema


def _put_defaults_in_words(body: Any, shapes: dict[str, Any]) -> None:
    """Generators take a field with a `default` to be always there, but a request may omit it."""
    seen: set[str] = set()
    waiting = [body]
    while waiting:
        named = re.findall(r'"#/components/schemas/(.*?)"', json.dumps(waiting.pop()))
        for name in set(named) - seen:
            seen.add(name)
            waiting.append(shapes[name])
            for field in shapes[name].get("properties", {}).values():
                if (default := field.pop("default", None)) is not None:
                    words = f"{field.get('description', '')} The default is {json.dumps(default)}."
                    field["description"] = words.strip()


def _shapes() -> dict[str, Any]:
    adapters: Any = [(shape, "validation", TypeAdapter(shape)) for shape in _SHAPES]
    shapes: dict[str, Any] = TypeAdapter.json_schemas(adapters, ref_template=_REFERENCE)[1]["$defs"]
    no_tasks = {"anyOf": [{"type": "array", "maxItems": 0}, {"type": "null"}]}
    shapes["Opening"] = shapes["Round"] | {
        "title": "Opening",
        "description": "A round with no tasks and no seed.",
        "properties": shapes["Round"]["properties"] | {"tasks": no_tasks, "seed": {"type": "null"}},
        "required": ["workers"],
    }
    for name, example in _examples()["shapes"].items():
        shapes[name]["examples"] = [example]
    return shapes


def _content(shape: str) -> dict[str, Any]:
    example = _examples()["shapes"][shape]
    return {"application/json": {"schema": _reference(shape), "example": example}}


def _reference(shape: str) -> dict[str, str]:
    return {"$ref": _REFERENCE.format(model=shape)}


@cache
def _examples() -> dict[str, Any]:
    """Real requests and their answers. A test sends the former and compares the latter."""
    examples: dict[str, Any] = json.loads(
        Path(__file__).with_name("openapi_examples.json").read_bytes()
    )
    shapes = examples["shapes"]
    receipt = shapes["Receipt"]
    ending = {"entry_id": shapes["Acknowledgement"]["entries"][0], "id": receipt["id"]}
    ending |= {"run": receipt["run"], "state": "done", "error": None, "result": shapes["Result"]}
    shapes |= {
        "Rounds": shapes["Round"],
        "Submitted": [receipt],
        "RoundPage": {"rounds": [shapes["Status"]], "next": None},
        "Entries": {"entries": [ending]},
        "PoolPage": {"pools": [shapes["PoolStatus"]], "next": None},
        "WorkerStatus": shapes["WorkersFound"],
        "TaskStatus": shapes["TasksFound"],
        "AssignmentPage": {"assignments": [shapes["PoolAssignment"]], "next": None},
    }
    return examples
