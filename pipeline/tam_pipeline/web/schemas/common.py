"""The shapes that all routes share: errors and pages."""

from typing import Literal

from pydantic import BaseModel, Field


class Problem(BaseModel):
    """An error, as RFC 9457 has it."""

    type: str = Field(description="Stable, for programs: `urn:tam:problem:` and a name.")
    title: str
    status: int
    detail: str = Field(description="What is wrong and what to do, as the commands say it.")
    problems: list[str] = Field([], description="With 413 and 422: one line for each fault.")
    state: Literal["failed", "cancelled"] | None = Field(None, description="With `round-failed`.")


class Refusal(BaseModel):
    """Stands in an array of receipts for an item that was refused."""

    error: Problem


class Paged(BaseModel):
    """What every page of a list has."""

    next: str | None = Field(description="The `after` of the next page, or null at the end.")
