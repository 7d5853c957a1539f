"""The shapes of the open rounds' routes."""

from typing import Any

from pydantic import BaseModel, Field, RootModel

from tam_pipeline.market.catalog import MechanismName, Priority
from tam_pipeline.rounds.records import RequestReceipt
from tam_pipeline.validation.models import Requester, Task
from tam_pipeline.web.schemas.common import Refusal


class PublishedWorker(BaseModel):
    """A worker as a notice shows them."""

    id: str = Field(description="An alias, under pseudonyms.")
    effort: float | None = None
    capacity: float | None = None
    attributes: dict[str, Any] = Field({}, description="Only those that were published.")


class Notice(BaseModel):
    """What requesters are shown before they ask."""

    id: str
    commitment: str = Field(description="The hash of the seed, which the result reveals.")
    mechanism: MechanismName
    priority: Priority
    task_types: dict[str, float] | None
    requesters: dict[str, Requester] = Field({}, description="Only if the round gives any.")
    task_fields: list[str] = Field(description="What each request must give.")
    closes_at: str | None
    workers: list[PublishedWorker]


class Requests(RootModel[Task | list[Task | Any]]):
    """One task, or an array of them, in which whatever is not a valid task gets its own error."""


class Added(RootModel[RequestReceipt | list[RequestReceipt | Refusal]]):
    """A receipt for one task. For an array, a receipt or an error for each, in order."""
