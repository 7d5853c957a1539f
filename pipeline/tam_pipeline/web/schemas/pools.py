"""The shapes of the pools' routes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, RootModel, create_model

from tam_pipeline.pools import records as pools
from tam_pipeline.pools.inputs import tasks, workers
from tam_pipeline.pools.inputs.common import MAX_SECONDS
from tam_pipeline.validation.models import Task, Worker
from tam_pipeline.validation.structs import LARGEST_SHARE
from tam_pipeline.web.schemas.common import Paged, Refusal

_Seconds = Annotated[float, Field(ge=0, le=MAX_SECONDS)]
_Count = Annotated[int, Field(ge=0)]


class Share(BaseModel, extra="forbid"):
    """A requester's weight in the draws."""

    share: int | None = Field(1, ge=1, le=LARGEST_SHARE)


class PoolTerms(BaseModel, extra="forbid"):
    """How a pool runs. Times are in seconds."""

    mechanism: pools.PoolMechanism | None = Field(
        None, description="A new pool has `tam-share`, or `tam-tier` under the priority `first`."
    )
    priority: Literal["fair", "first"] | None = Field("fair", description="How ties are settled.")
    task_types: dict[str, Any] | None = Field(None, description="Each type's difficulty.")
    requesters: dict[str, Share | None] | None = Field(None, description="Each one's share.")
    every: _Seconds | str | None = Field(0, description="The least time between rounds.")
    accept_within: _Seconds | str | None = Field(None, description="From the offer.")
    complete_within: _Seconds | str | None = Field(None, description="From accepting.")
    approve_after: _Seconds | str | None = Field(None, description="From completing.")
    paused: bool | None = Field(None, description="A paused pool makes no offers.")


class PoolWorker(Worker):
    """A worker in a pool. Their capacity is the load that they bear at once."""

    available: bool | None = Field(True, description="Whether they get new offers.")
    quota: _Count | str | None = Field(None, description="The most assignments that they may have.")
    blocked: bool | None = Field(None, description="It cancels their work, and lasts until false.")


class PoolTask(Task):
    """A task in a pool. It may name workers who have not joined yet."""

    metadata: dict[str, Any] | None = Field(None, description="Each assignment repeats it.")
    inputs: list[Any] | None = Field(None, description="In place of `count`: one for each item.")
    paused: bool | None = Field(False, description="A paused task gets no offers.")
    expires_in: _Seconds | str | None = Field(None, description="Seconds until offers stop.")
    complete_within: _Seconds | str | None = Field(None, description="If shorter than the pool's.")


def _changes(name: str, model: type[BaseModel], fields: Iterable[str], **others: Any) -> Any:
    """Returns the shape of a change to these fields, where one that is left out stays as it is."""
    known = model.model_fields
    shapes: dict[str, Any] = {
        each: (known[each].annotation, Field(None, description=known[each].description))
        for each in fields
    }
    meaning = "Only the fields that are given change. Null restores a default."
    return create_model(name, __doc__=meaning, __config__={"extra": "forbid"}, **shapes | others)


TermChanges = _changes("TermChanges", PoolTerms, PoolTerms.model_fields)
WorkerChanges = _changes("WorkerChanges", PoolWorker, workers.CHANGEABLE)
TaskChanges = _changes(
    "TaskChanges", PoolTask, tasks.CHANGEABLE, overlap=(_Count | str | None, None)
)


class Completion(BaseModel, extra="forbid"):
    """What a worker hands in."""

    answer: Any = Field(None, description="Any JSON, up to TAM_MAX_ANSWER_BYTES.")


class Rejection(BaseModel, extra="forbid"):
    """Why work is rejected."""

    reason: str | int | None = Field(None, description="Text for the worker and the records.")


class Extension(BaseModel, extra="forbid"):
    """How long an assignment has, at least."""

    seconds: _Seconds | str = Field(description="From now.")


class Pace(BaseModel):
    """A pool's last hour. Its last minute is under way."""

    minutes: list[pools.Minute]
    completed_per_hour: float = Field(description="The present pace.")


class PoolWorkers(RootModel[PoolWorker | list[PoolWorker | Any]]):
    """One worker, or an array of them, in which whatever is not valid gets its own error."""


class PoolTasks(RootModel[PoolTask | list[PoolTask | Any]]):
    """One task, or an array of them, in which whatever is not valid gets its own error."""


class WorkersAdded(RootModel[pools.WorkerReceipt | list[pools.WorkerReceipt | Refusal]]):
    """A receipt for one worker. For an array, a receipt or an error for each, in order."""


class TasksAdded(RootModel[pools.TaskReceipt | list[pools.TaskReceipt | Refusal]]):
    """A receipt for one task. For an array, a receipt or an error for each, in order."""


class PoolPage(Paged):
    """A page of pools."""

    pools: list[pools.PoolStatus]


class WorkerPage(Paged):
    """A page of a pool's workers."""

    workers: list[pools.WorkerStatus]


class TaskPage(Paged):
    """A page of a pool's tasks."""

    tasks: list[pools.TaskStatus]


class RequesterPage(Paged):
    """A page of a pool's requesters."""

    requesters: list[pools.RequesterStatus]


class WorkersFound(RootModel[WorkerPage | pools.WorkerStatus]):
    """A page, or the worker whom the query names."""


class TasksFound(RootModel[TaskPage | pools.TaskStatus]):
    """A page, or the task that the query names."""


# A result's pairs already have the name `Assignment` in the schema.
@dataclass(frozen=True)
class PoolAssignment(pools.Assignment):
    """One place of one item in a pool, offered to one worker."""


class AssignmentPage(Paged):
    """A page of a pool's assignments."""

    assignments: list[PoolAssignment]
