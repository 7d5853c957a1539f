"""What callers are told of rounds: receipts and statuses."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple, get_args

State = Literal["open", "queued", "running", "done", "failed", "cancelled"]
STATES: tuple[State, ...] = get_args(State)
SOLVE_SECONDS_BOUNDS = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300)


@dataclass(frozen=True, slots=True)
class Receipt:
    """Proof that a round is stored."""

    id: str
    run: str  # unique to this acceptance, so it distinguishes submissions that reuse an id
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


class StoredRound(NamedTuple):
    """An ended round, in the bytes that Redis and the archive both hold."""

    id: str
    record: dict[str, str]
    input: bytes  # the packed round, or the roster of a round that was opened
    requests: bytes | None  # the latter's, as a JSON array
    result: bytes | None
