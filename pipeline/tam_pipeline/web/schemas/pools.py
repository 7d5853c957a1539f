"""The shapes of the pools' routes."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, RootModel

from tam_pipeline.pools import records as pools
from tam_pipeline.pools.inputs.common import MAX_SECONDS
from tam_pipeline.validation.models import Task, Worker
from tam_pipeline.validation.structs import LARGEST_SHARE
from tam_pipeline.web.schemas.common import Paged, Refusal

_Seconds = Annotated[float, Field(ge=0, le=MAX_SECONDS)]


class Share(BaseModel, extra="forbid"):
    """A requester's weight in taking turns."""

    share: int | None = Field(1, ge=1, le=LARGEST_SHARE)


class PoolTerms(BaseModel, extra="forbid"):
    """How a pool runs. Times are in seconds."""

    mechanism: pools.PoolMechanism | None = Field(
        "tam-tier", description="Under `tam-nn` and its greedy rules, tasks give a `workload`."
    )
    priority: Literal["fair", "first"] | None = Field("fair", description="How ties are settled.")
    task_types: dict[str, Any] | None = Field(None, description="Each type's difficulty.")
    requesters: dict[str, Share | None] | None = Field(None, description="Under `fair`.")
    every: _Seconds | str | None = Field(1, description="The least time between rounds.")
    accept_within: _Seconds | str | None = Field(None, description="From the offer.")
    complete_within: _Seconds | str | None = Field(None, description="From accepting.")


class PoolWorker(Worker):
    """A worker in a pool. Their capacity is the load that they bear at once."""

    available: bool | None = Field(True, description="Whether they get new offers.")


class PoolTask(Task):
    """A task in a pool. It may name workers who have not joined yet."""

    metadata: dict[str, Any] | None = Field(None, description="Each assignment repeats it.")
    expires_in: _Seconds | str | None = Field(None, description="Seconds until offers stop.")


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
