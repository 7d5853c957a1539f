"""The shapes of the consumer groups' routes."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from tam_pipeline.pools.records import AssignmentEntry
from tam_pipeline.results.models import Result
from tam_pipeline.streams.records import ENTRY_ID_PATTERN, Group, ParkedEntry
from tam_pipeline.web.schemas.common import Paged


class GroupPage(Paged):
    """A page of consumer groups."""

    groups: list[Group]


class ParkedPage(Paged):
    """A page of a group's parked entries."""

    entries: list[ParkedEntry]


class Ending(BaseModel):
    """An entry of the stream `results`: one ending of one round."""

    entry_id: str = Field(description="What to acknowledge. It is the same at every delivery.")
    id: str
    run: str
    state: Literal["done", "failed", "cancelled"]
    error: str | None
    result: Result | None


class Entries(BaseModel):
    """What one read gives."""

    entries: list[Ending | AssignmentEntry]


class Acknowledgement(BaseModel, extra="forbid"):
    """The entries that have been handled, by `entry_id`."""

    entries: list[Annotated[str, Field(pattern=f"^{ENTRY_ID_PATTERN}$")]]


class Acknowledged(BaseModel):
    """How many of the entries had been read and not yet acknowledged."""

    acknowledged: int


class Redelivered(BaseModel):
    """How many parked entries will come again."""

    redelivered: int


class Discarded(BaseModel):
    """How many parked entries were deleted."""

    discarded: int
