"""A round in canonical form, as structs that msgspec fills and checks at C speed.

These types give no error messages. What they refuse goes to `normalize`, which either rewrites it
so that they accept it or explains what is wrong.
"""

import sys
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from tam_pipeline.market.catalog import MechanismName, Priority

LARGEST_NUMBER = 10**9
SMALLEST_WORKLOAD = 1e-6  # anything less rounds down to 0
LARGEST_SHARE = 10**6
LARGEST_SERVED = 10**15
LONGEST_ID = 256
LONGEST_SEED = 1024
ROUND_ID_PATTERN = "[A-Za-z0-9][A-Za-z0-9._:-]{0,127}"
DEEPEST_STRUCT = 6  # round, tasks, task, requires, condition, all

UnknownWorkers = Literal["error", "ignore"]

Integer = Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)]
Finite = Annotated[float, Meta(ge=-sys.float_info.max, le=sys.float_info.max)]
Text = Annotated[str, Meta(min_length=1, max_length=LONGEST_ID)]
Id = Text | Integer
Quantity = Annotated[float, Meta(ge=0, le=LARGEST_NUMBER)]
Workload = Annotated[float, Meta(ge=SMALLEST_WORKLOAD, le=LARGEST_NUMBER)]
Count = Annotated[int, Meta(ge=1, le=LARGEST_NUMBER)]
Ranking = tuple[Id | tuple[Id, ...], ...]
Scalar = bool | Integer | Finite | str


class Record(Struct, gc=False, forbid_unknown_fields=True, omit_defaults=True):
    """Nothing here can be part of a cycle, so the garbage collector is spared millions of them."""


class Location(Record):
    """A place on Earth, in degrees."""

    lat: Annotated[float, Meta(ge=-90, le=90)]
    lon: Annotated[float, Meta(ge=-180, le=180)]


class Near(Location):
    """A circle on Earth."""

    km: Quantity


class Condition(Record):
    """What an attribute must meet."""

    all: list[Scalar] | None = None
    min: Finite | None = None
    max: Finite | None = None


Attributes = dict[str, Scalar | list[Scalar] | None]
Requirement = Scalar | list[Scalar] | Condition


class Worker(Record):
    """A person who does tasks."""

    id: Id
    effort: Quantity | None = None
    capacity: Quantity | None = None
    attributes: Attributes | None = None
    location: Location | None = None


class Task(Record):
    """A piece of work, and the workers whom it accepts."""

    id: Id
    difficulty: Quantity | None = None
    workload: Workload | None = None
    preferences: tuple[Id, ...] | Literal["*"] | None = None
    type: Id | None = None
    overlap: Count | None = None
    requester: Id | None = None
    requires: dict[str, Requirement | None] | None = None
    near: Near | None = None
    exclude: tuple[Id, ...] | None = None
    count: Count | None = None
    ranking: Ranking | None = None
    priority: Annotated[int, Meta(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)] | None = None
    max_per_worker: Count | None = None

    def has_rule(self) -> bool:
        return self.requires is not None or self.near is not None or self.exclude is not None


def detailed_workers(workers: list[Worker]) -> dict[int, Worker]:
    """Returns, by position, the workers who give more than an id and numbers."""
    return {
        at: worker
        for at, worker in enumerate(workers)
        if worker.attributes is not None or worker.location is not None
    }


def detailed_tasks(tasks: list[Task]) -> dict[int, Task]:
    """Returns, by position, the tasks that give any of the fields after `preferences`."""
    return {  # spelt out, since that is several times as quick as a loop over the names
        at: task
        for at, task in enumerate(tasks)
        if task.type is not None
        or task.overlap is not None
        or task.requester is not None
        or task.requires is not None
        or task.near is not None
        or task.exclude is not None
        or task.count is not None
        or task.ranking is not None
        or task.priority is not None
        or task.max_per_worker is not None
    }


class Requester(Record):
    """A requester's standing under fair turns, or in draws."""

    share: Annotated[int, Meta(ge=1, le=LARGEST_SHARE)] | None = None
    served: Annotated[int, Meta(ge=0, le=LARGEST_SERVED)] | None = None


class Terms(Record, kw_only=True):
    """Everything about a round but its workers and tasks."""

    id: Annotated[str, Meta(pattern=rf"\A{ROUND_ID_PATTERN}\Z")] | None = None
    mechanism: MechanismName | Literal["auto"] | None = None
    priority: Priority | None = None
    seed: Annotated[str, Meta(min_length=1, max_length=LONGEST_SEED)] | Integer | None = None
    task_types: dict[Text, Quantity | None] | None = None
    requesters: dict[Text, Requester | None] | None = None
    unknown_workers: UnknownWorkers | None = None
    metadata: Any = None  # free in form, so `normalize` always reads it


class Round(Terms, kw_only=True):
    """The terms, the workers and the tasks."""

    workers: list[Worker]
    tasks: list[Task]
