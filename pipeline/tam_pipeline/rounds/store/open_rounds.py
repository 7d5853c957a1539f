"""Rounds that take their requests one at a time: open, add, withdraw, close."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import islice
from typing import Any

import msgspec

from tam_pipeline.errors import (
    Conflict,
    Full,
    InvalidInput,
    NotFound,
    PipelineError,
    RoundClosed,
    TooLarge,
    not_found,
)
from tam_pipeline.ledger import chunks
from tam_pipeline.ledger.connection import Argument, Connection
from tam_pipeline.ledger.outcomes import only
from tam_pipeline.ledger.values import moment, new_token, read_record
from tam_pipeline.market.limits import Limits
from tam_pipeline.market.seeds import commitment, draw_seed
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.rounds.open_rounds.roster import Request, Roster
from tam_pipeline.rounds.records import RequestReceipt, Status
from tam_pipeline.rounds.store.round_record import Record, fetch_record, status_of

MAX_SECONDS_OPEN = 366 * 86400

_BATCH_REQUESTS = 200
_CACHED_ROSTERS = 16


class OpenRounds:
    """Stores the roster and the requests of each round that is opened."""

    def __init__(self, connection: Connection, limits: Limits) -> None:
        self._connection = connection
        self._limits = limits
        self._roster = lru_cache(_CACHED_ROSTERS)(self._fetch_roster)  # a run's never changes

    def open(
        self, roster: Roster, *, closes_in: float | None = None, max_tasks: int | None = None
    ) -> tuple[dict[str, Any], bool]:
        """The notice, and whether this very round had been opened before."""
        round_id, run, stored = roster.id or new_token(), new_token(), roster.dumps()
        terms = _terms(closes_in, max_tasks, self._limits)
        verdict, reply = self._connection.run_for_receipt(
            "rounds/open/open",
            *(round_id, run, roster.mechanism, draw_seed(), *terms),
            *(roster.frame_bytes(), len(stored)),
            chunks.hand_over(self._connection, run, stored, new_work=True),
        )
        if verdict not in (b"accepted", b"taken"):
            raise Full() if verdict == b"full" else chunks.upload_lost()
        record = read_record(reply)
        if verdict == b"taken" and not (
            (record.get("closes_in"), record.get("max_tasks")) == terms
            and roster.same_terms(self._roster(round_id, record["run"]))
        ):
            raise Conflict(
                f"round {round_id!r} already exists on other terms: give this one a new id"
            )
        return self._notice(round_id, record), verdict == b"taken"

    def notice(self, round_id: str, run: str | None = None) -> dict[str, Any]:
        return self._notice(round_id, self._opened_record(round_id, run))

    def roster_bytes(self, round_id: str) -> int:
        """How much a process must read before it can check its first request to this round."""
        key = self._connection.key("input", self._opened_record(round_id)["run"])
        return int(self._connection.call(lambda redis: redis.strlen(key)))

    def add(self, round_id: str, task: Any) -> RequestReceipt:
        return only(self.add_many(round_id, [task]))

    def add_many(
        self, round_id: str, tasks: Iterable[Any]
    ) -> Iterator[RequestReceipt | PipelineError]:
        """A receipt or a refusal for each, in order. An error among the input keeps its place."""
        run = self._opened_record(round_id)["run"]
        roster = self._roster(round_id, run)
        checked = map(partial(self._check, roster), tasks)
        for batch in chunks.batches(checked, _size_of, _BATCH_REQUESTS):
            yield from self._store(round_id, run, roster, batch)

    def withdraw(self, round_id: str, task_id: str) -> None:
        verdict = self._connection.run_for_receipt(
            "rounds/open/withdraw", round_id, task_id, new_token()
        )
        if verdict == b"unknown":
            raise not_found(round_id)
        if verdict == b"closed":
            raise RoundClosed(f"round {round_id!r} is no longer open: task {task_id!r} stays in it")
        if verdict == b"no such task":
            raise NotFound(f"round {round_id!r} has no task {task_id!r}")

    def close(self, round_id: str) -> Status:
        record = read_record(self._connection.run_for_receipt("rounds/open/close", round_id))
        if not record:
            raise not_found(round_id)
        if "queued" not in record:
            raise Conflict(f"round {round_id!r} cannot be closed: it was cancelled while open")
        if record["kind"] != "open":
            raise Conflict(f"round {round_id!r} cannot be closed: it was submitted whole")
        return status_of(round_id, record)

    def fetch(self, round_id: str, run: str) -> Callable[[], ValidRound]:
        """Reads the parts of a round that is no longer open. Returns the step that assembles it."""
        return partial(self._roster(round_id, run).assemble, self.requests(run))

    def requests(self, run: str) -> list[bytes]:
        """Returns each request as JSON, in order of arrival."""
        key = self._connection.key("requests", run)
        return _by_arrival(
            self._connection.call(lambda redis: dict(redis.hscan_iter(key, count=2000)))
        )

    def sample_requests(self, run: str, most: int) -> list[bytes]:
        """Returns any `most` requests in order of arrival, at a cost that ignores the others."""
        key = self._connection.key("requests", run)
        return _by_arrival(
            self._connection.call(
                lambda redis: dict(islice(redis.hscan_iter(key, count=most), most))
            )
        )

    def _notice(self, round_id: str, record: Record) -> dict[str, Any]:
        return notice_of(round_id, record, self._roster(round_id, record["run"]))

    def _opened_record(self, round_id: str, run: str | None = None) -> Record:
        record = fetch_record(self._connection, round_id, run)
        if record["kind"] != "open":
            raise never_open(round_id)
        return record

    def _fetch_roster(self, round_id: str, run: str) -> Roster:
        stored = chunks.fetch(self._connection, self._connection.key("input", run))
        if stored is None:
            raise not_found(round_id)
        return Roster.loads(stored)

    def _check(self, roster: Roster, task: Any) -> Request | PipelineError:
        if isinstance(task, PipelineError):
            return task
        try:
            return roster.check_request(task, self._limits)
        except InvalidInput as refusal:
            return refusal

    def _store(
        self, round_id: str, run: str, roster: Roster, batch: list[Request | PipelineError]
    ) -> Iterator[RequestReceipt | PipelineError]:
        limits = self._limits
        arguments: list[Argument] = [
            limits.max_tasks,
            limits.max_pairs,
            limits.max_bytes,
            limits.max_result_bytes,
            roster.tickets_per_pair,
        ]
        for request in batch:
            if isinstance(request, Request):
                arguments += (request.task_id, new_token(), request.items, request.pairs)
                arguments += (request.set_key, *request.row_bytes, request.json)
        reply = self._connection.run_for_receipt("rounds/open/add", round_id, run, *arguments)
        if reply == b"unknown":
            raise not_found(round_id)
        replies = iter(reply)
        for request in batch:
            if isinstance(request, Request):
                verdict, position = next(replies)
                yield _outcome(round_id, request, verdict.decode(), position)
            else:
                yield request


def notice_of(round_id: str, record: Record, roster: Roster) -> dict[str, Any]:
    closes_at = msgspec.to_builtins(moment(record["closes"])) if "closes" in record else None
    return roster.notice(round_id, commitment(round_id, record["seed"]), closes_at)


def never_open(round_id: str) -> RoundClosed:
    return RoundClosed(f"round {round_id!r} was submitted whole, and has never been open")


def _by_arrival(stored: dict[bytes, bytes]) -> list[bytes]:
    rows = sorted((row.split(b" ", 3) for row in stored.values()), key=lambda row: int(row[0]))
    return [row[3] for row in rows]


def _size_of(request: Request | PipelineError) -> int:
    return len(request.json) if isinstance(request, Request) else 0


def _terms(closes_in: float | None, max_tasks: int | None, limits: Limits) -> tuple[str, str]:
    """The two ways to close by itself, as the record keeps them."""
    if closes_in is not None and not 0 < closes_in <= MAX_SECONDS_OPEN:
        raise InvalidInput(f"closes_in is {closes_in}: use seconds above 0, up to a year")
    if max_tasks is not None and not (1 <= max_tasks <= limits.max_tasks and max_tasks % 1 == 0):
        raise InvalidInput(
            f"max_tasks is {max_tasks}: use a whole number from 1 to {limits.max_tasks:,}"
        )
    return (
        "" if closes_in is None else str(math.ceil(closes_in * 1e6)),
        "" if max_tasks is None else str(int(max_tasks)),
    )


def _outcome(
    round_id: str, request: Request, verdict: str, position: int
) -> RequestReceipt | PipelineError:
    task_id = request.task_id
    if verdict in ("accepted", "duplicate"):
        return RequestReceipt(round_id, task_id, position, verdict == "duplicate", request.warnings)
    if verdict == "differs":
        return Conflict(
            f"round {round_id!r} already has another task {task_id!r}: "
            "withdraw that one first, or use a new id"
        )
    if verdict == "closed":
        return RoundClosed(
            f"round {round_id!r} is no longer open: add task {task_id!r} to the next round"
        )
    if verdict == "full":
        return Full()
    return TooLarge(
        f"task {task_id!r} would take round {round_id!r} past TAM_{verdict.upper()}: "
        "ask for less, or add it to the next round"
    )
