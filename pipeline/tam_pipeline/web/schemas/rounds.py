"""The shapes of the rounds' routes."""

from typing import Any, Literal

from pydantic import BaseModel, Field, RootModel

from tam_pipeline.results.models import Result
from tam_pipeline.rounds.records import Receipt, Status
from tam_pipeline.validation.models import Round
from tam_pipeline.web.schemas.common import Paged, Refusal
from tam_pipeline.web.schemas.open_rounds import Notice


class Rounds(RootModel[Round | list[Round | Any]]):
    """One round, or an array of them, in which whatever is not a valid round gets its own error."""


class Submitted(RootModel[Receipt | list[Receipt | Refusal]]):
    """A duplicate's receipt. For an array, a receipt or an error for each, in order."""


class RoundPage(Paged):
    """A page of rounds."""

    rounds: list[Status]


class Purged(BaseModel):
    """Says that a round is erased."""

    id: str
    purged: Literal[True]


class Export(BaseModel):
    """All that an audit needs."""

    round: Round
    result: Result | None = Field(description="Null if the round failed or was cancelled.")
    notice: Notice | None = Field(None, description="Of a round that was open.")
    aliases: dict[str, str] | None = Field(None, description="The real id behind each alias.")
