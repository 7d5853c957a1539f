"""Rounds and assignments as the rows that hold them."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, NamedTuple

import msgspec

from tam_pipeline.records import Status, StoredRound
from tam_pipeline.rounds.valid_round import ValidRound

Row = dict[str, Any]

PAIR_COLUMNS = ("task", "item", "worker", "requester", "value", "rank")


class Assignment(msgspec.Struct, gc=False):
    """A pair of a result."""

    task: str
    worker: str
    value: float
    item: int | None = None
    rank: int | None = None


def _requesters(round_: ValidRound) -> dict[str, str]:
    tasks = round_.document()["tasks"] if b'"requester"' in round_.details else ()
    return {task["id"]: task["requester"] for task in tasks if "requester" in task}


class _Result(msgspec.Struct):
    """The part of a result that has columns."""

    total_value: float
    assignments: list[Assignment]


class RoundRows(NamedTuple):
    """One row of `rounds`, and the PAIR_COLUMNS of its rows in `assignments`."""

    round: Row
    pairs: list[tuple[Any, ...]]


def round_rows(
    stored: StoredRound, status: Status, round_: ValidRound, *, of_pool: bool
) -> RoundRows:
    """A pool's round has no pairs here: they are only offers, and come as its assignments."""
    result = msgspec.json.decode(stored.result, type=_Result) if stored.result else None
    row = {
        "run": status.run,
        "id": status.id,
        "pool": msgspec.json.decode(round_.metadata)["pool"] if of_pool else None,
        "state": status.state,
        "error": status.error and _storable(status.error),
        "mechanism": status.mechanism,
        "tasks": status.tasks,
        "total_value": result and result.total_value,
        "submitted_at": status.submitted_at,
        "ended_at": status.ended_at,
        "metadata": round_.metadata.decode(),
        "record": msgspec.json.encode(stored.record).decode(),
        "result": stored.result.decode() if stored.result else None,
        "input": stored.input,
        "requests": stored.requests,
    }
    pairs = _pairs(result.assignments, _requesters(round_)) if result and not of_pool else ()
    return RoundRows(row, list(pairs))


def assignment_row(assignment: Mapping[str, Any], changed_at: datetime, version: int) -> Row:
    """Takes a pool's assignment as its stream has it. A later change has a higher `version`."""
    names = ("pool", "id", "round", "state", *PAIR_COLUMNS)
    fields = {name: assignment.get(name) for name in names}
    expires_at = assignment["expires_at"]
    return {
        **{name: _storable(v) if isinstance(v, str) else v for name, v in fields.items()},
        "assigned_at": datetime.fromisoformat(assignment["offered_at"]),
        "expires_at": expires_at and datetime.fromisoformat(expires_at),
        "changed_at": changed_at,
        "version": version,
        "metadata": msgspec.json.encode(assignment["metadata"]).decode(),
    }


def _pairs(pairs: list[Assignment], requesters: Mapping[str, str]) -> Iterator[tuple[Any, ...]]:
    for pair in pairs:
        requester = requesters.get(pair.task)
        yield (
            _storable(pair.task),
            pair.item,
            _storable(pair.worker),
            requester and _storable(requester),
            pair.value,
            pair.rank,
        )


def _storable(text: str) -> str:
    """PostgreSQL's text cannot hold NUL. The JSON columns escape it, and so keep it."""
    return text.replace("\0", "\N{REPLACEMENT CHARACTER}")
