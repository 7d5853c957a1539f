"""The shapes that only the OpenAPI schema needs. Nothing is validated with them."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, RootModel

from tam_pipeline.models import Requester, Result, Round, Task
from tam_pipeline.records import ENTRY_ID_PATTERN, Group, Receipt, RequestReceipt, Status
from tam_pipeline.records.pools import AssignmentEntry
from tam_pipeline.rounds.catalog import MechanismName, Priority


class Problem(BaseModel):
    """An error, as RFC 9457 has it."""

    type: str = Field(description="Stable, for programs: `urn:tam:problem:` and a name.")
    title: str
    status: int
    detail: str = Field(description="What is wrong and what to do, as the commands say it.")
    problems: list[str] = Field([], description="With 413 and 422: one line for each fault.")
    state: Literal["failed", "cancelled"] | None = Field(None, description="With `round-failed`.")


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


class Refusal(BaseModel):
    """Stands in an array of receipts for an item that was refused."""

    error: Problem


class Added(RootModel[RequestReceipt | list[RequestReceipt | Refusal]]):
    """A receipt for one task. For an array, a receipt or an error for each, in order."""


class Rounds(RootModel[Round | list[Round | Any]]):
    """One round, or an array of them, in which whatever is not a valid round gets its own error."""


class Submitted(RootModel[Receipt | list[Receipt | Refusal]]):
    """A duplicate's receipt. For an array, a receipt or an error for each, in order."""


class Paged(BaseModel):
    """What every page of a list has."""

    next: str | None = Field(description="The `after` of the next page, or null at the end.")


class RoundPage(Paged):
    """A page of rounds."""

    rounds: list[Status]


class GroupPage(Paged):
    """A page of consumer groups."""

    groups: list[Group]


class Purged(BaseModel):
    """Says that a round is erased."""

    id: str
    purged: Literal[True]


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


class Export(BaseModel):
    """All that an audit needs."""

    round: Round
    result: Result | None = Field(description="Null if the round failed or was cancelled.")
    notice: Notice | None = Field(None, description="Of a round that was open.")
    aliases: dict[str, str] | None = Field(None, description="The real id behind each alias.")
