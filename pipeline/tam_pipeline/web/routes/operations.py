"""What a supervisor and Prometheus ask."""

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from tam_pipeline.web.dependencies import ExecutorsOf
from tam_pipeline.web.metrics import MEDIA_TYPE, scrape
from tam_pipeline.web.openapi import refusals

router = APIRouter(tags=["Operations"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def healthz() -> dict[str, str]:
    """Liveness. It does not ask Redis, since restarting this server would not bring Redis back."""
    return {"status": "ok"}


@router.get("/metrics", response_class=PlainTextResponse, responses=refusals(401, 403))
async def metrics(executors: ExecutorsOf) -> Response:
    """The whole deployment's metrics, for Prometheus."""
    return Response(await scrape(executors), media_type=MEDIA_TYPE)
