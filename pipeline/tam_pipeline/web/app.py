"""The application: the routes behind the guard, with a problem document for every error."""

from collections.abc import Iterator

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Route
from starlette.types import ASGIApp

from tam_pipeline.errors import InvalidInput, NotFound, PipelineError
from tam_pipeline.text import quote
from tam_pipeline.web.auth import Guard
from tam_pipeline.web.dependencies import BodyTooLarge, refuse_repeats
from tam_pipeline.web.openapi import add_schema
from tam_pipeline.web.problems import EarlyRefusal, ProblemResponse, WrongMethod
from tam_pipeline.web.routes import assignments, groups, open_rounds, operations, pools, rounds, ui
from tam_pipeline.web.work.executors import Executors

_ROUTERS = (
    rounds.router,
    open_rounds.router,
    pools.router,
    assignments.router,
    groups.router,
    operations.router,
    ui.router,
)


def create_app(executors: Executors) -> ASGIApp:
    app = FastAPI(
        openapi_url=None,  # ours knows of proxies; this also drops two pages that need a CDN
        redirect_slashes=False,
        dependencies=[Depends(refuse_repeats)],
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={
            PipelineError: _refused,
            RequestValidationError: _bad_query,
            HTTPException: _no_route,
            ClientDisconnect: _cut_short,
            Exception: _failed,
        },
    )
    app.state.executors = executors
    for router in _ROUTERS:
        app.include_router(router)
    add_schema(app)
    return Guard(app, executors.settings.api_token)


async def _refused(_: Request, error: PipelineError) -> Response:
    return EarlyRefusal(error) if isinstance(error, BodyTooLarge) else ProblemResponse(error)


async def _bad_query(_: Request, error: RequestValidationError) -> Response:
    return ProblemResponse(InvalidInput(*_query_faults(error)))


def _query_faults(error: RequestValidationError) -> Iterator[str]:
    for fault in error.errors():
        name = quote(fault["loc"][-1])
        if fault["type"] == "missing":
            yield f"the query has no {name}: add it"
        elif fault["type"] == "extra_forbidden":
            yield f"the query has {name}, which this route does not know: see /openapi.json"
        else:
            yield f"the query's {name} is {quote(fault['input'])}: {fault['msg'].lower()}"


async def _no_route(request: Request, error: HTTPException) -> Response:
    path = request.scope["path"]
    if error.status_code != 405:
        return ProblemResponse(NotFound(f"there is no route {quote(path)}: see /openapi.json"))
    # The framework names the methods of only the first route with this path.
    routes = [route for router in _ROUTERS for route in router.routes if isinstance(route, Route)]
    matching = [route for route in routes if route.path_regex.match(path)]
    literal = [route for route in matching if route.path == path]  # goes first, as in OpenAPI
    methods = {method for route in literal or matching for method in route.methods or ()}
    allowed = ", ".join(sorted(methods)) or "GET"
    refusal = WrongMethod(f"{quote(path)} does not take {request.method}: use {allowed}")
    return ProblemResponse(refusal, {"Allow": allowed})


async def _cut_short(*_: object) -> Response:
    """Nobody hears this answer. It keeps a caller's hanging up out of the error log."""
    return ProblemResponse(InvalidInput("the body was cut short: send it again"))


async def _failed(*_: object) -> Response:
    return ProblemResponse(PipelineError("this is a fault of the server, whose log has the cause"))
