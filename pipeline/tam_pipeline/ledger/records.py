"""What the ledger tells its callers about a round."""

import secrets
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal, cast, get_args

from tam_pipeline.errors import NotFound

State = Literal["open", "queued", "running", "done", "failed", "cancelled"]
STATES: tuple[State, ...] = get_args(State)

Record = dict[str, str]
"""The hash `round:<id>`. Times are in microseconds.

    run, state, format, mechanism, tasks    what it is
    input_hash, metadata_hash               what a resubmission is held against
    seed, seed_source                       secret until it is done; no source means no seed
    size, reserve                           bytes of its input, and set aside for its result
    attempts, token, holder                 its claims, and the latest one's lease and host
    submitted, queued, started, ended       when
    entry, error                            its latest ending: the stream's id, and why
    cancel_token, retry_token               the latest such requests, so that a replay is known
    closes_in, closes, max_tasks            the terms of a round that was opened,
    arrivals, pairs, text                   and how much it has taken in
"""

_EPOCH = datetime.fromtimestamp(0, UTC)


@dataclass(frozen=True, slots=True)
class Receipt:
    """Proof that a round is stored."""

    id: str
    run: str  # unique to this acceptance, so it tells a reused id from its earlier life
    state: State
    duplicate: bool  # the round was there already, and nothing changed


@dataclass(frozen=True, slots=True)
class RequestReceipt:
    """Proof that a task is in an open round."""

    id: str  # of the round
    task: str
    position: int  # in order of arrival, from 1; a withdrawal leaves a gap
    duplicate: bool
    warnings: tuple[str, ...] = ()  # fit to pass on to the requester


@dataclass(frozen=True, slots=True)
class Status:
    """Where a round stands."""

    id: str
    run: str
    state: State
    attempts: int
    error: str | None  # why it failed or was cancelled
    mechanism: str
    tasks: int
    submitted_at: datetime
    closes_at: datetime | None  # the deadline of a round that was opened with one
    started_at: datetime | None  # of the latest attempt
    ended_at: datetime | None
    celery_worker: str | None  # that made the latest attempt


def new_token() -> str:
    """Names one acceptance, lease or request, so that a script knows a replay when it sees one."""
    return secrets.token_hex(16)


def not_found(round_id: str) -> NotFound:
    return NotFound(f"round {round_id!r} is unknown: it was never submitted, or it has expired")


def read_record(reply: list[bytes] | dict[bytes, bytes]) -> Record:
    """The reply of HGETALL, which is flat when it comes through a script."""
    pairs = reply.items() if isinstance(reply, dict) else zip(reply[::2], reply[1::2], strict=True)
    return {name.decode(): value.decode() for name, value in pairs}


def moment(microseconds: str | float) -> datetime:
    return _EPOCH + timedelta(microseconds=int(microseconds))


def status_of(round_id: str, record: Record) -> Status:
    def when(field: str) -> datetime | None:
        return moment(record[field]) if field in record else None

    return Status(
        id=round_id,
        run=record["run"],
        state=cast(State, record["state"]),
        attempts=int(record["attempts"]),
        error=record.get("error") or None,
        mechanism=record["mechanism"],
        tasks=int(record["tasks"]),
        submitted_at=moment(record["submitted"]),
        closes_at=when("closes"),
        started_at=when("started"),
        ended_at=when("ended"),
        celery_worker=record.get("holder"),
    )
