"""The one list of a task's fields, and how the numbers of workers and tasks are held.

Rounds, open rounds, pools and tables all take a task's fields from here. Where one of them has to
spell a field out, to give its type or its column's names, a test holds it to this list.
"""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from tam_pipeline.market.market import ONE, Int64s
from tam_pipeline.market.quantities import Rounding, millionths

Side = Literal["workers", "tasks"]


class Column(NamedTuple):
    """A numeric field, which a `Market` holds as the array of the same name."""

    side: Side
    default: int  # as the array holds it
    rounding: Rounding | None  # to millionths; None for a whole number, which is held as it is


COLUMNS = {  # hashed and stored in this order
    "effort": Column("workers", ONE, "half-even"),
    "capacity": Column("workers", ONE, "up"),
    "difficulty": Column("tasks", ONE, "half-even"),
    "workload": Column("tasks", ONE, "down"),
    "overlap": Column("tasks", 1, None),
}


class TaskField(NamedTuple):
    """What code that handles any field of a task must know about this one."""

    accepts: Literal["list", "rule"] | None = None  # how it says whom the task accepts, if it does
    holds_ids: bool = False  # so 7 means "7"
    needs_draws: bool = False  # only a mechanism that draws places takes it, unless it is 0


TASK_FIELDS = {
    "id": TaskField(holds_ids=True),
    "difficulty": TaskField(),
    "type": TaskField(holds_ids=True),
    "workload": TaskField(),
    "overlap": TaskField(),
    "count": TaskField(),
    "requester": TaskField(holds_ids=True),
    "priority": TaskField(needs_draws=True),
    "max_per_worker": TaskField(needs_draws=True),
    "preferences": TaskField(accepts="list", holds_ids=True),
    "ranking": TaskField(accepts="list", holds_ids=True),
    "requires": TaskField(accepts="rule"),
    "near": TaskField(accepts="rule"),
    "exclude": TaskField(accepts="rule", holds_ids=True),
}
ACCEPTING_FIELDS = tuple(name for name, field in TASK_FIELDS.items() if field.accepts)
DRAW_FIELDS = tuple(name for name, field in TASK_FIELDS.items() if field.needs_draws)
RULES = frozenset(name for name, field in TASK_FIELDS.items() if field.accepts == "rule")
ID_FIELDS = frozenset(name for name, field in TASK_FIELDS.items() if field.holds_ids)


def as_column(name: str, numbers: list[Any]) -> Int64s:
    """Returns a field's numbers as a `Market` holds them."""
    rounding = COLUMNS[name].rounding
    return millionths(numbers, rounding) if rounding else np.array(numbers, np.int64)


def column_of(name: str, records: Iterable[Mapping[str, Any]]) -> Int64s:
    """Returns `as_column` of valid workers or tasks, with 1 where the field is absent."""
    return as_column(name, [record.get(name, 1) for record in records])
