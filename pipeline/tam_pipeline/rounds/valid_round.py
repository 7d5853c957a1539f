"""A valid round, as arrays."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from tam_pipeline.rounds.catalog import MechanismName, Model, Priority
from tam_pipeline.rounds.fields import RULES
from tam_pipeline.rounds.market import ONE, Int32s, Int64s, Market
from tam_pipeline.rounds.quantities import as_numbers

NO_METADATA = b"{}"
COLUMNS = ("effort", "capacity", "difficulty", "workload", "overlap")  # as in Market

_NO_METADATA_SHA256 = hashlib.sha256(NO_METADATA).hexdigest()
_INT64, _INT32 = np.dtype("<i8"), np.dtype("<i4")


@dataclass(slots=True, eq=False, repr=False)
class ValidRound:
    id: str | None
    model: Model
    mechanism: MechanismName  # never "auto"
    priority: Priority
    seed: str | None  # only a given one
    worker_ids: Sequence[str]
    task_ids: Sequence[str]
    ids_json: bytes  # both lists, as they are hashed and stored: [[workers],[tasks]]
    market: Market
    given: tuple[bool, ...]  # for each of COLUMNS: whether the round has it, or it was filled in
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
        workers = self._records(self.worker_ids, COLUMNS[:2], details.pop("workers", {}))
        tasks = self._records(self.task_ids, COLUMNS[2:], details.pop("tasks", {}))
        starts, accepted = self.market.starts.tolist(), self.market.accepted
        for at, task in enumerate(tasks):
            if "type" in task:
                del task["difficulty"]
            if "preferences" not in task and RULES.isdisjoint(task):
                numbers = accepted[starts[at] : starts[at + 1]].tolist()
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

    def _records(
        self, ids: Sequence[str], columns: Sequence[str], details: dict[str, Any]
    ) -> list[dict[str, Any]]:
        records: list[dict[str, Any]] = [{"id": name} for name in ids]
        for column in columns:
            if self.given[COLUMNS.index(column)]:
                counts = getattr(self.market, column)
                numbers = counts.tolist() if column == "overlap" else as_numbers(counts)
                for record, number in zip(records, numbers, strict=True):
                    record[column] = number
        for at, fields in details.items():
            records[int(at)].update(fields)
        return records


def fill_market(
    columns: Sequence[Int64s | None], workers: int, starts: Int64s, accepted: Int32s
) -> Market:
    """A market from COLUMNS, with 1 wherever the round has none."""
    effort, capacity, difficulty, workload, overlap = columns
    tasks = len(starts) - 1
    return Market(
        _filled(workers, ONE) if effort is None else effort,
        _filled(workers, ONE) if capacity is None else capacity,
        _filled(tasks, ONE) if difficulty is None else difficulty,
        _filled(tasks, ONE) if workload is None else workload,
        _filled(tasks, 1) if overlap is None else overlap,
        starts,
        accepted,
    )


def input_hash(mechanism: str, priority: str, ids_json: bytes, market: Market) -> str:
    """Auditors recompute this from docs/reference/rounds.md, so it never changes."""
    digest = hashlib.sha256(f"tam-input:1:{mechanism}:{priority}:".encode())
    digest.update(ids_json)
    for column in market[:-1]:
        digest.update(np.asarray(column, _INT64).data)
    digest.update(np.asarray(market.accepted, _INT32).data)
    return digest.hexdigest()


def _filled(length: int, value: int) -> Int64s:
    column = np.empty(length, np.int64)
    column.fill(value)
    return column


def _whole_if_possible(text: str) -> int | float:
    number = float(text)
    return int(number) if number.is_integer() else number
