"""`Client`: the service, in the library's public types."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, Self, overload

import msgspec

from tam_pipeline.entries import entry_document
from tam_pipeline.errors import InvalidInput, all_accepted
from tam_pipeline.health.records import Health
from tam_pipeline.paging import every
from tam_pipeline.pools.client import Id, Pool
from tam_pipeline.pools.records import AssignmentEntry, PoolStatus
from tam_pipeline.results.models import Result
from tam_pipeline.rounds.records import Receipt, RequestReceipt, State, Status
from tam_pipeline.rounds.service import Submission, party_of, prepare
from tam_pipeline.service import Service
from tam_pipeline.settings import read_settings
from tam_pipeline.streams.records import (
    TAKEOVER_SECONDS,
    Group,
    ParkedEntry,
    Start,
    StoredEntry,
    StreamName,
)
from tam_pipeline.validation.models import Round
from tam_pipeline.validation.validate import check_round

log = logging.getLogger("tam_pipeline")

AnyRound = Round | Mapping[str, Any]

_PAGE_ROUNDS = 200


@dataclass(frozen=True, slots=True)
class Entry:
    """One ending of one round. It may be delivered more than once."""

    entry_id: str  # what tells apart the entries that are not `done`
    id: str
    run: str  # a run has at most one `done`
    state: State
    error: str | None
    result: Result | None


class Client:
    """Submits rounds and reads what becomes of them. One is enough for all of a program's threads.

    `url` and `prefix` default to `TAM_REDIS_URL` and `TAM_PREFIX`. Every method rides out a short
    outage of Redis, and then raises `Unavailable`.
    """

    def __init__(self, url: str | None = None, *, prefix: str | None = None) -> None:
        self._service = Service(read_settings(url, prefix))

    def submit(self, round_: AnyRound, *, urgent: bool = False) -> Receipt:
        """Check a round, store it and queue it. Raises `InvalidInput` or `Conflict`.

        An `urgent` round goes ahead of the others that wait.
        """
        valid = check_round(round_, self._service.limits)
        return self._service.rounds.submit(prepare(valid, urgent=urgent))

    def submit_many(self, rounds: Iterable[AnyRound], *, urgent: bool = False) -> list[Receipt]:
        """Submit in batches. A bad round stops no other, and `PartlyRefused` follows at the end."""
        prepared = (self._prepare(round_, urgent) for round_ in rounds)
        return all_accepted(self._service.rounds.submit_many(prepared))

    def rounds(self, state: State | None = None, *, prefix: str = "") -> Iterator[Status]:
        """Yield the rounds in a state, or in any, whose ids start with `prefix`: newest first."""
        return every(partial(self._service.rounds.page, state, prefix, _PAGE_ROUNDS))

    def status(self, round_id: str, *, run: str | None = None) -> Status:
        """Where a round stands: its id's newest run, or the `run` given. Raises `NotFound`."""
        return self._service.rounds.status(round_id, run)

    def runs(self, round_id: str) -> list[Status]:
        """Every run that has had this id and is still kept, newest first. Raises `NotFound`."""
        return list(every(partial(self._service.rounds.runs, round_id)))

    def result(
        self,
        round_id: str,
        timeout: float | None = None,
        *,
        task: Id | None = None,
        worker: Id | None = None,
        requester: Id | None = None,
        run: str | None = None,
    ) -> Result:
        """Wait for a result, through outages too. Raises `NotReady`, `RoundFailed` or `NotFound`.

        `timeout` is in seconds: 0 does not wait, and None waits for as long as it takes.
        `task`, `worker` and `requester` select a part, which is safe to pass on to that party.
        `run` selects one of the id's runs, in place of the newest.
        """
        party = party_of(task, worker, requester)
        stored = self._service.rounds.result(round_id, timeout, party, run)
        return Result.model_validate_json(stored)

    def cancel(self, round_id: str) -> Status:
        """Cancel a round that has not ended. Raises `Conflict` if it is done or failed."""
        return self._service.rounds.cancel(round_id)

    def retry(self, round_id: str) -> Status:
        """Queue a failed or cancelled round again, with the same seed."""
        return self._service.rounds.retry(round_id)

    def purge(self, round_id: str) -> None:
        """Erase a round that has ended, from the archive too. Raises `Conflict` or `NotFound`."""
        self._service.rounds.purge(round_id)

    def export(self, round_id: str, *, run: str | None = None) -> dict[str, Any]:
        """A round that has ended, with its result: all that `tam verify` needs.

        The result of a failed or cancelled round is None.
        """
        return self._service.rounds.export(round_id, run, unsolved_too=True)

    @overload
    def consume(
        self,
        group: str,
        *,
        stream: Literal["results"] = ...,
        count: int | None = ...,
        start: Start = ...,
        takeover: float = ...,
    ) -> Iterator[Entry]: ...

    @overload
    def consume(
        self,
        group: str,
        *,
        stream: Literal["assignments"],
        count: int | None = ...,
        start: Start = ...,
        takeover: float = ...,
    ) -> Iterator[AssignmentEntry]: ...

    def consume(
        self,
        group: str,
        *,
        stream: StreamName = "results",
        count: int | None = None,
        start: Start = "start",
        takeover: float = TAKEOVER_SECONDS,
    ) -> Iterator[Entry | AssignmentEntry]:
        """Yield each ending to one member of `group`, at least once, until `count` are handled.

        An entry is acknowledged when the loop comes back for the next, so one whose turn ends in
        an exception or a `break` is delivered again. A new group begins at `start`. What a member
        has held for `takeover` seconds goes to another. The stream "assignments" has the changes
        of pools' assignments in place of rounds' endings.
        """
        steps = self._service.stream.consume(
            group, stream=stream, count=count, start=start, takeover=takeover
        )
        with closing(steps):
            yield from map(entry_of, filter(None, steps))

    def park(self, group: str, entry: Entry | AssignmentEntry, reason: str = "") -> None:
        """Set aside an entry that the loop over `consume` cannot handle, until `redeliver`."""
        stream = "results" if isinstance(entry, Entry) else "assignments"
        self._service.stream.park(group, stream, entry.entry_id, reason)

    def parked(self, group: str) -> list[ParkedEntry]:
        """A group's parked entries. They stay until they are redelivered or discarded."""
        return list(self._service.stream.parked(group))

    def redeliver(self, group: str, entry: ParkedEntry | None = None) -> int:
        """Send a group one of its parked entries again, or all of them. Returns how many."""
        return self._service.stream.redeliver(group, *_stream_and_id(entry))

    def discard(self, group: str, entry: ParkedEntry | None = None) -> int:
        """Delete one of a group's parked entries for good, or all of them. Returns how many."""
        return self._service.stream.discard(group, *_stream_and_id(entry))

    def groups(self) -> list[Group]:
        """The consumer groups, and how far each has come."""
        return self._service.stream.groups()

    def delete_group(self, group: str) -> None:
        """Forget a consumer group and its parked entries, so that it holds no results back."""
        self._service.stream.delete_group(group)

    def health(self) -> Health:
        """The state of the whole deployment."""
        return self._service.health()

    def open_round(
        self,
        round_: AnyRound,
        *,
        closes_in: float | None = None,
        max_tasks: int | None = None,
        pseudonyms: bool = False,
        publish: Sequence[str] = (),
    ) -> dict[str, Any]:
        """Open a round that has workers and no tasks yet. Returns the notice to publish.

        It closes after `closes_in` seconds, at `max_tasks` requests, or by `close_round`.
        `publish` names the workers' attributes that the notice shows.
        """
        notice, _, warnings = self._service.open_rounds.open(
            round_, closes_in=closes_in, max_tasks=max_tasks, pseudonyms=pseudonyms, publish=publish
        )
        for warning in warnings:
            log.warning("round %r: %s", notice["id"], warning)
        return notice

    def notice(self, round_id: str) -> dict[str, Any]:
        """The notice that `open_round` gave."""
        return self._service.open_rounds.notice(round_id)

    def add(self, round_id: str, task: Mapping[str, Any]) -> RequestReceipt:
        """Add one request to an open round. Raises `InvalidInput`, `RoundClosed` or `Conflict`."""
        return self._service.open_rounds.add(round_id, task)

    def add_many(self, round_id: str, tasks: Iterable[Mapping[str, Any]]) -> list[RequestReceipt]:
        """Add in batches. A bad request stops no other, and `PartlyRefused` follows at the end."""
        return all_accepted(self._service.open_rounds.add_many(round_id, tasks))

    def withdraw(self, round_id: str, task_id: str) -> None:
        """Take a request back. Raises `RoundClosed` when it is too late."""
        self._service.open_rounds.withdraw(round_id, task_id)

    def close_round(self, round_id: str) -> Status:
        """Take no more requests, and queue the round. Closing twice is harmless."""
        return self._service.open_rounds.close(round_id)

    def leftover(self, round_id: str) -> dict[str, Any]:
        """What a done round leaves for the next: workers with room, and tasks that want workers."""
        return self._service.open_rounds.leftover(round_id)

    def pool(self, name: str) -> Pool:
        """The pool of this name, which need not exist yet. This asks nothing of Redis."""
        return Pool(self._service.pools, name)

    def pools(self) -> list[PoolStatus]:
        """Every pool's terms and counts, by name."""
        return list(every(self._service.pools.pools))

    def close(self) -> None:
        """Let go of the connections to Redis."""
        self._service.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _prepare(self, round_: AnyRound, urgent: bool) -> Submission | InvalidInput:
        try:
            return prepare(check_round(round_, self._service.limits), urgent=urgent)
        except InvalidInput as refusal:
            return refusal


def entry_of(stored: StoredEntry) -> Entry | AssignmentEntry:
    fields = entry_document(stored)
    if stored.stream == "assignments":
        return msgspec.convert(fields, AssignmentEntry)
    fields["result"] = Result.model_validate_json(stored.result) if stored.result else None
    return Entry(**fields)


def _stream_and_id(entry: ParkedEntry | None) -> tuple[str | None, str | None]:
    if entry is None:
        return None, None
    if not isinstance(entry, ParkedEntry):
        raise InvalidInput("that is not a parked entry: give one of those that `parked` returns")
    return entry.stream, entry.entry_id
