"""A valid round, as arrays."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.accepted_sets import Sets
from tam_pipeline.market.catalog import MECHANISMS, MechanismName, Model, Priority
from tam_pipeline.market.fields import COLUMNS, ID_FIELDS, RULES, Side
from tam_pipeline.market.input_hash import input_hash
from tam_pipeline.market.market import Market
from tam_pipeline.market.quantities import as_numbers
from tam_pipeline.market.seeds import requester_keys

NO_METADATA = b"{}"
NEWEST_FORMAT = 3  # of a result, and the version of its input hash
FROM_ITS_SET = True  # in `details`, in place of a list that the task's accepted set holds

_NO_METADATA_SHA256 = hashlib.sha256(NO_METADATA).hexdigest()


@dataclass(slots=True, eq=False, repr=False)
class ValidRound:
    """A round that has passed validation: its market, with the ids and terms around it."""

    id: str | None
    format: int
    model: Model
    mechanism: MechanismName  # never "auto"
    priority: Priority
    seed: str | None  # only a given one
    worker_ids: Sequence[str]
    task_ids: Sequence[str]
    ids_json: bytes  # both lists, as they are hashed and stored: [[workers],[tasks]]
    market: Market
    given: frozenset[str]  # the COLUMNS that the round has; the others hold their defaults
    is_batch: NDArray[np.bool_] | None  # by task: whether it has a count; None if none has
    metadata: bytes  # a compact JSON object, as it is echoed
    warnings: Sequence[tuple[str, str]]  # code and message
    details: bytes  # what the arrays do not hold, as JSON (see `document`); empty if nothing
    result_bytes: int = 0  # at most; known after validation, and not stored
    known_sha256: str | None = None

    def __repr__(self) -> str:
        size = f"{len(self.task_ids)} tasks, {len(self.worker_ids)} workers"
        return f"<ValidRound {self.id!r}: {self.mechanism}, {size}>"

    @property
    def input_sha256(self) -> str:
        if self.known_sha256 is None:
            terms = self.format, self.mechanism, self.priority
            self.known_sha256 = input_hash(*terms, self.ids_json, self.market, self.is_batch)
        return self.known_sha256

    def in_format(self, wanted: int) -> "ValidRound":
        """Returns the round as under another pair limit: in that format, if it can be.

        Hashing it in format 1 takes time for every expanded pair, which the caller must bound.
        """
        possible = max(min(wanted, 2), least_format(self.mechanism, self.priority, self.market))
        return (
            self if possible == self.format else replace(self, format=possible, known_sha256=None)
        )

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
            field = "ranking" if "ranking" in task else "preferences"
            if task.get(field) is FROM_ITS_SET or (field not in task and RULES.isdisjoint(task)):
                task[field] = self._list_of(at, ranked=field == "ranking")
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

    def batch_size(self, task: int) -> int:
        """Returns a task's `count`, or 0 if it gives none and so is no batch."""
        if self.is_batch is None or self.market.count is None or not self.is_batch[task]:
            return 0
        return int(self.market.count[task])

    def requesters_by_task(self) -> dict[str, str]:
        """Returns the requester of each task that names one, in the order of the tasks."""
        if b'"requester"' not in self.details:
            return {}
        details = msgspec.json.decode(self.details, type=_Details).tasks
        return {
            self.task_ids[at]: str(task.requester)
            for at, task in sorted(details.items())
            if task.requester is not None
        }

    def with_requester_keys(self) -> "ValidRound":
        """Returns the round with what draws need, which only a round that has them is given."""
        market = self.market
        if market.requester is None or market.requester_key is not None:
            return self
        named, firsts = self.requesters_by_task(), np.unique(market.requester, return_index=True)[1]
        keys = requester_keys([named.get(self.task_ids[task], "") for task in firsts.tolist()])
        return replace(self, market=market._replace(requester_key=keys))

    def _list_of(self, task: int, *, ranked: bool) -> list[Any]:
        """Returns a task's accepted set as `preferences`, or as a `ranking`."""
        market = self.market
        sets = Sets(market.starts, market.accepted, market.ranks)
        span = sets.span(task if market.set_of is None else market.set_of[task])
        names = [self.worker_ids[number] for number in sets.accepted[span].tolist()]
        if not ranked or sets.ranks is None:
            return names
        ranks = sets.ranks[span].tolist()
        places: list[list[str]] = [[] for _ in range(max(ranks, default=0))]
        for name, rank in zip(names, ranks, strict=True):
            places[rank - 1].append(name)
        return [tied[0] if len(tied) == 1 else tied for tied in places]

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
            for name, value in fields.items():
                records[int(at)][name] = _with_text_ids(value) if name in ID_FIELDS else value
        return records


class _TaskDetails(msgspec.Struct, gc=False):
    """The one field of a task's details that is read on its own."""

    requester: str | int | None = None


class _Details(msgspec.Struct):
    """The tasks' part of `details`."""

    tasks: dict[int, _TaskDetails] = {}


def least_format(mechanism: MechanismName, priority: Priority, market: Market) -> int:
    """Returns the first format that can express a round."""
    needs_2 = priority == "fair" or market.count is not None or market.ranks is not None
    return max(MECHANISMS[mechanism].format, 2 if needs_2 else 1)


def fill_market(arrays: Mapping[str, Any], worker_ids: Sequence[str], tasks: int) -> Market:
    """Returns a market of these arrays, with the default in each of COLUMNS that they lack."""
    filled = dict(arrays)
    for name, (side, default, _) in COLUMNS.items():
        if name not in filled:
            filled[name] = np.empty(len(worker_ids) if side == "workers" else tasks, np.int64)
            filled[name].fill(default)
    return Market(**filled, worker_ids=worker_ids)


def _with_text_ids(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_with_text_ids, value))
    return str(value) if type(value) is int else value


def _whole_if_possible(text: str) -> int | float:
    number = float(text)
    return int(number) if number.is_integer() else number
