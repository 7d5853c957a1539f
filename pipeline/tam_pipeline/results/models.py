"""A result as pydantic models."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from tam_pipeline.market.catalog import MechanismName, Model, SeedSource
from tam_pipeline.market.seeds import Branch
from tam_pipeline.results.writer import Reason


class _Output(BaseModel):
    """Later releases may add fields, so unknown ones are ignored."""

    model_config = ConfigDict(extra="ignore", defer_build=True)


def _is_none(value: object) -> bool:
    return value is None


class Assignment(_Output):
    """A task and one worker who does it."""

    task: str = Field(examples=["essay"])
    worker: str = Field(examples=["ada"])
    value: float = Field(description="Difficulty x effort, to six decimals.", examples=[6.0])
    item: int | None = Field(
        None, description="Which item, from 1. Only for a batch.", exclude_if=_is_none
    )
    rank: int | None = Field(
        None,
        description="The worker's place in the task's ranking, from 1. Only if it has one.",
        exclude_if=_is_none,
    )

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        return ((name, value) for name, value in super().__repr_args__() if value is not None)


class Unassigned(_Output):
    """A task that got fewer workers than it wanted."""

    task: str = Field(examples=["photos"])
    missing: int = Field(
        description="How many more workers it wanted, over all its items.", examples=[1]
    )
    reason: Reason = Field(
        description="It accepts too few workers; or too few of them could hold it even when "
        "idle; or other tasks took their room."
    )


class Audit(_Output):
    """What is needed to check the result."""

    seed: str | None = Field(description="Null if the round was given none and needed none.")
    seed_source: SeedSource | None = Field(description="Only `committed` can be proved fair.")
    branch: Branch | None = Field(description="What the coin chose, under `tam-nn`.")
    commitment: str | None = Field(description="What an open round published beforehand.")
    input_sha256: str = Field(description="The hash of all that decides the result but the seed.")


class RoundWarning(_Output):
    """Something that did not stop the round, but may not be what was meant."""

    code: str = Field(description="Stable, for programs.", examples=["repeated_requester"])
    message: str = Field(description="For people.")


class Result(_Output):
    """Who does what."""

    format: int = Field(
        description="The version of this layout and of the input hash.", examples=[1]
    )
    id: str | None = Field(description="The round's id.", examples=["monday.early"])
    model: Model = Field(description="NN with workloads, else IN with values, else II.")
    mechanism: MechanismName = Field(description="The mechanism that ran.")
    total_value: float = Field(description="The exact sum of the values.", examples=[7.5])
    assignments: list[Assignment] = Field(
        description="By task, then item, then worker, each as listed."
    )
    unassigned: list[Unassigned] = Field(description="In task order.")
    audit: Audit
    warnings: list[RoundWarning]
    metadata: dict[str, Any] = Field(description="The round's own metadata.")
