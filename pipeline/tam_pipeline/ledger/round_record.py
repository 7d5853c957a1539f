"""What the ledger tells its callers about a round."""

import secrets
from datetime import UTC, datetime, timedelta
from typing import cast

from tam_pipeline.records import State, Status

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


def new_token() -> str:
    """Names one acceptance, lease or request, so that a script knows a replay when it sees one."""
    return secrets.token_hex(16)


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
