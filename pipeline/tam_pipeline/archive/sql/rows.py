"""Rounds and assignments as the rows that hold them."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

import msgspec

from tam_pipeline.archive.sql.escapes import ESCAPE, escape, escape_json
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.pools.records import Assignment
from tam_pipeline.rounds.records import Status, StoredRound

Row = dict[str, Any]

PAIR_COLUMNS = ("task", "item", "worker", "requester", "value", "rank")
_ASSIGNMENT_COLUMNS = ("pool", "id", "round", "state", "expires_at", "reason", *PAIR_COLUMNS[:-1])

# Not msgspec's, which refuses a lone surrogate.
_encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


class _Pair(msgspec.Struct, gc=False):
    """A pair of a result."""

    task: str
    worker: str
    value: float
    item: int | None = None
    rank: int | None = None


class _Result(msgspec.Struct):
    """The part of a result that has columns."""

    total_value: float
    assignments: list[_Pair]


class RoundRows(NamedTuple):
    """One row of `rounds`, and the PAIR_COLUMNS of its rows in `assignments`."""

    round: Row
    pairs: list[tuple[Any, ...]]


def round_rows(
    stored: StoredRound, status: Status, round_: ValidRound, *, of_pool: bool
) -> RoundRows:
    """A pool's round has no pairs here: they are only offers, and come as its assignments."""
    result = msgspec.json.decode(stored.result, type=_Result) if stored.result else None
    row: Row = {
        "run": status.run,
        "id": status.id,
        "pool": msgspec.json.decode(round_.metadata)["pool"] if of_pool else None,
        "state": status.state,
        "error": escape(status.error),
        "mechanism": status.mechanism,
        "tasks": status.tasks,
        "total_value": result and result.total_value,
        "submitted_at": status.submitted_at,
        "ended_at": status.ended_at,
        "metadata": escape_json(round_.metadata.decode()),
        "record": msgspec.json.encode(stored.record).decode(),
        "result": escape_json(stored.result.decode()) if stored.result else None,
        "input": stored.input,
        "requests": stored.requests,
    }
    if not result or of_pool:
        return RoundRows(row, [])
    requesters = round_.requesters_by_task()
    pairs = _pairs(result.assignments, requesters)
    if ESCAPE in row["result"] or ESCAPE in escape("".join(requesters.values())):
        pairs = [tuple(map(escape, pair)) for pair in pairs]
    return RoundRows(row, pairs)


def assignment_row(assignment: Assignment, changed_at: datetime, version: int) -> Row:
    """Takes a pool's assignment as one change left it. A later change has a higher `version`."""
    return {
        **{name: escape(getattr(assignment, name)) for name in _ASSIGNMENT_COLUMNS},
        "assigned_at": assignment.offered_at,
        "changed_at": changed_at,
        "version": version,
        **{name: _json(getattr(assignment, name)) for name in ("metadata", "input", "answer")},
    }


def _pairs(pairs: list[_Pair], requesters: Mapping[str, str]) -> list[tuple[Any, ...]]:
    requester = requesters.get
    return [(p.task, p.item, p.worker, requester(p.task), p.value, p.rank) for p in pairs]


def _json(value: Any) -> str | None:
    return None if value is None else escape_json(_encode(value))
