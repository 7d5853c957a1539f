"""The hash that records a round: its fields, and how to read them."""

from datetime import datetime
from typing import Literal, cast

from tam_pipeline.errors import not_found
from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.values import moment, read_record
from tam_pipeline.rounds.records import State, Status

Kind = Literal["whole", "open", "pool"]  # how a round came: submitted, opened, or made by a pool

Record = dict[str, str]
"""The hash `round:<id>`. Times are in microseconds.

    run, kind, state, mechanism, tasks      what it is
    urgent, block                           "1" if it was submitted so; its part of the listings
    input_hash, metadata_hash               what a resubmission is compared with
    seed, seed_source                       secret until it is done; no source means no seed
    size, reserve                           bytes of its input, and set aside for its result
    attempts, token, holder                 its claims, and the latest one's lease and host
    stalls                                  how often a holder lost it and proved to be alive
    submitted, queued, started, ended       when
    entry, error                            its latest ending: the stream's id, and why
    cancel_token, retry_token               the latest such requests, which make them idempotent
    closes_in, closes, max_tasks            the terms of a round that was opened,
    arrivals, pairs, text                   and how much it has taken in
"""


def fetch_record(connection: Connection, round_id: str, run: str | None = None) -> Record:
    """Returns a round's record. Raises `NotFound`, also if it is not that of the run given."""
    key = connection.key("round", round_id)
    record = read_record(connection.call(lambda redis: redis.hgetall(key), confirm=True))
    if not record or run not in (None, record["run"]):
        raise not_found(round_id, run)
    return record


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
