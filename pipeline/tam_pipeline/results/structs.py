"""A result and a notice, for reading. Unknown fields, which later releases may add, are ignored."""

from typing import Annotated, Any

from msgspec import Meta, Struct, json

from tam_pipeline.market.catalog import SeedSource

_Quantity = Annotated[float, Meta(ge=0, le=1e9)]


class Assignment(Struct, gc=False, omit_defaults=True):
    """A task and one worker who does it."""

    task: str
    worker: str
    value: float
    item: int | float | None = None  # of a batch, from 1; some JSON tools write 1 as 1.0
    rank: int | float | None = None  # of the worker in the task's ranking, from 1


class Unassigned(Struct, gc=False):
    """A task that got fewer workers than it wanted."""

    task: str
    missing: int | float
    reason: str


class Audit(Struct):
    """What is needed to check the result."""

    seed: str | None
    seed_source: SeedSource | None
    branch: str | None
    commitment: str | None
    input_sha256: str


class ResultWarning(Struct):
    """Something that did not stop the round, but may not be what was meant."""

    code: str
    message: str


class RecordedResult(Struct):
    """A result as it was written, which need not be true."""

    format: int | float
    id: str | None
    model: str
    mechanism: str
    total_value: float
    assignments: list[Assignment]
    unassigned: list[Unassigned]
    audit: Audit
    warnings: list[ResultWarning]
    metadata: dict[str, Any]


class NoticedWorker(Struct):
    """What a notice shows of a worker."""

    id: str
    effort: _Quantity | None = None
    capacity: _Quantity | None = None
    attributes: dict[str, Any] | None = None


class Notice(Struct):
    """What an open round publishes before any request arrives."""

    id: str
    commitment: str
    mechanism: str
    priority: str
    task_types: dict[str, _Quantity] | None
    task_fields: list[str]
    closes_at: str | None
    workers: list[NoticedWorker]
    requesters: dict[str, dict[str, float]] | None = None


def read_result(text: bytes) -> RecordedResult:
    """Reads a result that the pipeline itself wrote."""
    return json.decode(text, type=RecordedResult)
