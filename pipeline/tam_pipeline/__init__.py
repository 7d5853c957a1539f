"""Truthful task assignment for crowdsourcing platforms. The names here are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tam_pipeline.errors import (
    Conflict,
    InvalidInput,
    NotFound,
    NotReady,
    PartlyRefused,
    PipelineError,
    RoundClosed,
    RoundFailed,
    TooLarge,
    Unavailable,
)

if TYPE_CHECKING:
    from tam_pipeline.async_client import AsyncClient, AsyncPool
    from tam_pipeline.client import Client, Entry
    from tam_pipeline.pools.client import Pool
    from tam_pipeline.pools.records import Assignment, AssignmentEntry
    from tam_pipeline.results.models import Result
    from tam_pipeline.rounds.records import Receipt, RequestReceipt, Status
    from tam_pipeline.solving import solve
    from tam_pipeline.validation.models import Round

__all__ = [
    "Assignment",
    "AssignmentEntry",
    "AsyncClient",
    "AsyncPool",
    "Client",
    "Conflict",
    "Entry",
    "InvalidInput",
    "NotFound",
    "NotReady",
    "PartlyRefused",
    "PipelineError",
    "Pool",
    "Receipt",
    "RequestReceipt",
    "Result",
    "Round",
    "RoundClosed",
    "RoundFailed",
    "Status",
    "TooLarge",
    "Unavailable",
    "solve",
]

# Loaded on first use, so that a producer never pays for Numba, nor `solve` for Redis.
_HOMES = {
    "Assignment": "pools.records",
    "AssignmentEntry": "pools.records",
    "AsyncClient": "async_client",
    "AsyncPool": "async_client",
    "Client": "client",
    "Entry": "client",
    "Pool": "pools.client",
    "Receipt": "rounds.records",
    "RequestReceipt": "rounds.records",
    "Result": "results.models",
    "Round": "validation.models",
    "Status": "rounds.records",
    "solve": "solving",
}

if not TYPE_CHECKING:  # or a misspelt name would pass the type checker

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
