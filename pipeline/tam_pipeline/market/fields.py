"""The numeric fields of workers and tasks: whose each is, its default, and how it is rounded.

A field is also declared once for each route through validation, in `validation.structs` and
`validation.normalize`, and described in `models`. A test holds those together.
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
RULES = frozenset({"requires", "near", "exclude"})
ID_FIELDS = frozenset({"type", "requester", "preferences", "ranking", "exclude"})  # 7 means "7"


def as_column(name: str, numbers: list[Any]) -> Int64s:
    """Returns a field's numbers as a `Market` holds them."""
    rounding = COLUMNS[name].rounding
    return millionths(numbers, rounding) if rounding else np.array(numbers, np.int64)


def column_of(name: str, records: Iterable[Mapping[str, Any]]) -> Int64s:
    """Returns `as_column` of valid workers or tasks, with 1 where the field is absent."""
    return as_column(name, [record.get(name, 1) for record in records])
