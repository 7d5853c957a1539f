"""A round as pydantic models.

A `Round` is judged by the same code as a dict or a file, so the types here only describe.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema, model_validator

from tam_pipeline.market.catalog import MECHANISMS, MechanismName, Priority
from tam_pipeline.market.limits import UNLIMITED
from tam_pipeline.validation import structs
from tam_pipeline.validation.json_text.strict_json import load_json
from tam_pipeline.validation.normalize import normalize_task, normalize_worker
from tam_pipeline.validation.validate import canonical_form
from tam_pipeline.validation.values.combinators import Reader
from tam_pipeline.validation.values.problems import Problems
from tam_pipeline.validation.values.scalars import NUMBER_PATTERN, plain


def _number(kind: str = "number", **bounds: float) -> WithJsonSchema:
    in_quotes = {"type": "string", "pattern": f"^{NUMBER_PATTERN}$"}
    return WithJsonSchema({"anyOf": [{"type": kind, **bounds}, in_quotes]}, mode="validation")


def _text(**constraints: Any) -> WithJsonSchema:
    spellings = [{"type": "string", "minLength": 1, **constraints}, {"type": "integer"}]
    return WithJsonSchema({"anyOf": spellings}, mode="validation")


_Id = Annotated[str, _text(maxLength=structs.LONGEST_ID)]
_Quantity = Annotated[float, _number(minimum=0, maximum=structs.LARGEST_NUMBER)]
_Workload = Annotated[
    float, _number(minimum=structs.SMALLEST_WORKLOAD, maximum=structs.LARGEST_NUMBER)
]
_Priority = Annotated[
    int, _number("integer", minimum=-structs.LARGEST_NUMBER, maximum=structs.LARGEST_NUMBER)
]
_Count = Annotated[int, _number("integer", minimum=1, maximum=structs.LARGEST_NUMBER)]
_Bound = Annotated[float, _number()]
_Value = bool | int | float | str

_EXAMPLE_ROUND: dict[str, Any] = {
    "id": "monday.early",
    "task_types": {"review": 2, "tagging": 1},
    "workers": [
        {"id": "ada", "effort": 3, "capacity": 5},
        {"id": "ben", "effort": 1.5, "capacity": 4},
    ],
    "tasks": [
        {"id": "essay", "type": "review", "workload": 4, "preferences": ["ada"]},
        {"id": "photos", "type": "tagging", "workload": 2, "preferences": "*"},
    ],
}


class _Normalized(dict[str, Any]):
    """A worker or a task that was read with its round, and need not be read again."""


def _normalized(read: Reader, data: Any) -> Any:
    if isinstance(data, _Normalized):
        return data
    problems = Problems(None)
    normalized = read(plain(data), (), problems)
    problems.raise_any()
    return normalized


class _Input(BaseModel):
    """Part of a round. An unknown field is an error."""

    model_config = ConfigDict(extra="forbid", defer_build=True)


class Location(_Input):
    """A place on Earth."""

    lat: Annotated[float, _number(minimum=-90, maximum=90)] = Field(description="Degrees north.")
    lon: Annotated[float, _number(minimum=-180, maximum=180)] = Field(description="Degrees east.")


class Near(Location):
    """A circle on Earth. A worker without a location is outside it."""

    km: _Quantity = Field(description="The greatest great-circle distance, in kilometres.")


class Condition(_Input):
    """What an attribute must meet. Give at least one field."""

    all: list[_Value] | None = Field(None, description="The attribute has every one of these.")
    min: _Bound | None = Field(None, description="The attribute is a number, at least this.")
    max: _Bound | None = Field(None, description="The attribute is a number, at most this.")


class Worker(_Input):
    """A person who does tasks."""

    id: _Id = Field(description="Unique among the workers.", examples=["ada"])
    effort: _Quantity | None = Field(
        None, description="A pair is worth difficulty x effort. For all workers or none."
    )
    capacity: _Quantity | None = Field(
        None,
        description="The workload that they can bear or, without workloads, a number of tasks. "
        "For all workers or none; one task if absent.",
    )
    attributes: dict[str, _Value | list[_Value] | None] | None = Field(
        None,
        description="What a task's `requires` asks about.",
        examples=[{"languages": ["fi", "sv"], "rating": 4.8}],
    )
    location: Location | None = Field(None, description="What a task's `near` asks about.")

    @model_validator(mode="before")
    @classmethod
    def _check(cls, data: Any) -> Any:
        return _normalized(normalize_worker, data)


class Task(_Input):
    """A piece of work, and the workers whom its requester accepts."""

    id: _Id = Field(description="Unique among the tasks.", examples=["essay"])
    difficulty: _Quantity | None = Field(
        None, description="A pair is worth difficulty x effort. This or `type`, for all or none."
    )
    type: _Id | None = Field(None, description="A key of `task_types`, in place of `difficulty`.")
    workload: _Workload | None = Field(
        None, description="How much of a worker's capacity it takes. For all tasks or none."
    )
    preferences: list[_Id] | Literal["*"] | None = Field(
        None,
        description='The set of acceptable workers, or "*" for all. '
        "Needed unless there is a ranking or a rule.",
        examples=[["ada", "ben"]],
    )
    ranking: list[_Id | list[_Id]] | None = Field(
        None,
        description="In place of `preferences`: the acceptable workers, best first. "
        "An inner list is a tie.",
        examples=[["cy", ["ada", "ben"]]],
    )
    count: _Count | None = Field(None, description="Makes it a batch of so many identical items.")
    requester: _Id | None = Field(None, description="Who owns the task.")
    priority: _Priority | None = Field(
        None,
        description="Orders one requester's tasks, highest first; 0 if absent. For `tam-share`.",
    )
    max_per_worker: _Count | None = Field(
        None, description="The most items of this task that one worker may get. For `tam-share`."
    )
    overlap: _Count | None = Field(None, description="How many workers it wants; 1 if absent.")
    requires: dict[str, _Value | list[_Value] | Condition | None] | None = Field(
        None,
        description="By attribute: one value, a list (any of them), or a condition.",
        examples=[{"languages": "fi", "rating": {"min": 4.5}}],
    )
    near: Near | None = Field(None, description="Accept only workers within this circle.")
    exclude: list[_Id] | None = Field(None, description="Workers who are never accepted.")

    @model_validator(mode="before")
    @classmethod
    def _check(cls, data: Any) -> Any:
        return _normalized(normalize_task, data)


class Requester(_Input):
    """A requester's standing under the priority `fair`, or under `tam-share`."""

    share: Annotated[int, _number("integer", minimum=1, maximum=structs.LARGEST_SHARE)] | None = (
        Field(None, description="Turns or places come in proportion to it; 1 if absent.")
    )
    served: Annotated[int, _number("integer", minimum=0, maximum=structs.LARGEST_SERVED)] | None = (
        Field(None, description="The places that they have had already; 0 if absent.")
    )


class Round(_Input):
    """Tasks and workers that are assigned together."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE_ROUND]})

    id: Annotated[str, _text(pattern=f"^{structs.ROUND_ID_PATTERN}$")] | None = Field(
        None, description="Makes submitting twice harmless. Random if absent."
    )
    mechanism: MechanismName | Literal["auto"] | None = Field(
        "auto",
        description="`auto` chooses by the round's model. "
        + " ".join(f"`{name}`: {entry.summary}." for name, entry in MECHANISMS.items()),
    )
    priority: Priority | None = Field(
        "first", description="Which task wins a tie. Under `fair`, requesters take turns."
    )
    seed: Annotated[str, _text(maxLength=structs.LONGEST_SEED)] | None = Field(
        None, description="For the coin, the lottery and the tickets. Drawn if absent and needed."
    )
    task_types: dict[str, _Quantity | None] | None = Field(
        None, description="The difficulty of each type of task."
    )
    requesters: dict[str, Requester | None] | None = Field(
        None, description="Their shares. Only with the priority `fair`, or with `tam-share`."
    )
    unknown_workers: structs.UnknownWorkers | None = Field(
        "error", description="What to do about an id in `preferences` that no worker has."
    )
    metadata: dict[str, Any] | None = Field(None, description="Your own; echoed in the result.")
    workers: list[Worker] = Field(description="Among equals, the first listed is chosen.")
    tasks: list[Task] = Field(description="Their order settles ties, as `priority` says.")

    @model_validator(mode="before")
    @classmethod
    def _check(cls, data: Any) -> Any:
        # Limits belong to a deployment, and apply when a round is solved or submitted.
        canonical = canonical_form(data, UNLIMITED)
        sides = {side: list(map(_Normalized, canonical[side])) for side in ("workers", "tasks")}
        return canonical | sides

    @classmethod
    def model_validate_json(cls, json_data: str | bytes | bytearray, **options: Any) -> Self:
        """As a file is read: pydantic's own parser would let a repeated key pass."""
        if isinstance(json_data, str):
            json_data = json_data.encode(errors="surrogatepass")
        return cls.model_validate(load_json(bytes(json_data), UNLIMITED), **options)
