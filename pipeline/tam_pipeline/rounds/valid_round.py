"""A valid round, as arrays."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from tam_pipeline.rounds.catalog import MechanismName, Model, Priority
from tam_pipeline.rounds.fields import COLUMNS, RULES, Side
from tam_pipeline.rounds.market import Int32s, Int64s, Market
from tam_pipeline.rounds.quantities import as_numbers

NO_METADATA = b"{}"

_NO_METADATA_SHA256 = hashlib.sha256(NO_METADATA).hexdigest()


@dataclass(slots=True, eq=False, repr=False)
class ValidRound:
    """A round that has passed validation: its market, with the ids and terms around it."""

    id: str | None
    model: Model
    mechanism: MechanismName  # never "auto"
    priority: Priority
    seed: str | None  # only a given one
    worker_ids: Sequence[str]
    task_ids: Sequence[str]
    ids_json: bytes  # both lists, as they are hashed and stored: [[workers],[tasks]]
    market: Market
    given: frozenset[str]  # the COLUMNS that the round has; the others hold their defaults
    input_sha256: str
    metadata: bytes  # a compact JSON object, as it is echoed
    warnings: Sequence[tuple[str, str]]  # code and message
    details: bytes  # what the arrays do not hold, as JSON (see `document`); empty if nothing

    def __repr__(self) -> str:
        size = f"{len(self.task_ids)} tasks, {len(self.worker_ids)} workers"
        return f"<ValidRound {self.id!r}: {self.mechanism}, {size}>"

    @property
    def metadata_sha256(self) -> str:
        """The same whatever the spacing or the order of keys, and for 1 and 1.0."""
        if self.metadata == NO_METADATA:
            return _NO_METADATA_SHA256
        value = json.loads(self.metadata, parse_float=_whole_if_possible)
        return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()

    def document(self) -> dict[str, Any]:
        """The round as plain data, which checks again to the same hash, model and warnings.

        `details` holds further fields of the round itself and, under "workers" and "tasks", those
        of single workers and tasks by position.
        """
        details = msgspec.json.decode(self.details) if self.details else {}
        workers = self._records("workers", details.pop("workers", {}))
        tasks = self._records("tasks", details.pop("tasks", {}))
        for at, task in enumerate(tasks):
            if "type" in task:
                del task["difficulty"]
            if "preferences" not in task and RULES.isdisjoint(task):
                numbers = self.market.accepted_by(at).tolist()
                task["preferences"] = [self.worker_ids[number] for number in numbers]
        terms = {
            "id": self.id,
            "mechanism": self.mechanism,
            "priority": self.priority,
            "seed": self.seed,
            **details,
            "metadata": json.loads(self.metadata) or None,
        }
        present = {name: value for name, value in terms.items() if value is not None}
        return {**present, "workers": workers, "tasks": tasks}

    def _records(self, side: Side, details: dict[str, Any]) -> list[dict[str, Any]]:
        ids = self.worker_ids if side == "workers" else self.task_ids
        records: list[dict[str, Any]] = [{"id": name} for name in ids]
        for name, column in COLUMNS.items():
            if column.side == side and name in self.given:
                counts = getattr(self.market, name)
                numbers = as_numbers(counts) if column.rounding else counts.tolist()
                for record, number in zip(records, numbers, strict=True):
                    record[name] = number
        for at, fields in details.items():
            records[int(at)].update(fields)
        return records


def fill_market(
    columns: Mapping[str, Int64s], workers: int, starts: Int64s, accepted: Int32s
) -> Market:
    """Returns a market with the given columns, and the default in each of the others."""
    filled = dict(columns)
    for name, (side, default, _) in COLUMNS.items():
        if name not in filled:
            filled[name] = np.empty(workers if side == "workers" else len(starts) - 1, np.int64)
            filled[name].fill(default)
    return Market(**filled, starts=starts, accepted=accepted)


def _whole_if_possible(text: str) -> int | float:
    number = float(text)
    return int(number) if number.is_integer() else number
