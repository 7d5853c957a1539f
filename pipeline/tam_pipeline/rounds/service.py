"""A round's life, from submitting it to exporting it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from itertools import islice, tee
from typing import Any, NamedTuple

from tam_pipeline.deadlines import deadline_in
from tam_pipeline.errors import (
    Conflict,
    InvalidInput,
    NotFound,
    PipelineError,
    RoundFailed,
)
from tam_pipeline.ledger.wait_loop import InThread, await_for, wait_for
from tam_pipeline.paging import Page, every, page_of
from tam_pipeline.results.party_view import PartyViews
from tam_pipeline.rounds.archived import ArchivedRounds, place_at, place_of
from tam_pipeline.rounds.records import STATES, Receipt, State, Status, StoredRound
from tam_pipeline.rounds.store.parts import RoundStore
from tam_pipeline.rounds.store.stored_rounds import export_of, round_of
from tam_pipeline.rounds.store.submissions import Submission, prepare, too_late_to_cancel
from tam_pipeline.validation.values.scalars import is_round_id

__all__ = ["InThread", "Party", "RoundService", "Submission", "prepare"]

_BYTES_A_TASK = 50  # at least, for a round whose record is gone
_PAGE_ROUNDS = 500
_CACHED_RESULTS = 4  # all of a round's parties ask in turn, and a run's result never changes


class Party(NamedTuple):
    """Selects the part of a result that belongs to all who are named."""

    task: str | None
    worker: str | None
    requester: str | None


def party_of(*names: str | int | None) -> Party | None:
    """Returns None if nobody is named. An empty name is refused, or it would get everything."""
    for noun, name in zip(Party._fields, names, strict=True):
        if name == "":
            raise InvalidInput(f"the {noun} is empty: give an id, or leave it out")
    party = Party(*(None if name is None else str(name) for name in names))
    return party if any(party) else None


class RoundService:
    """Takes each round as a `Submission`, which `prepare` can make in another thread or process.

    A look-up finds the id's newest run, unless it is given a `run`.
    """

    def __init__(self, store: RoundStore, archive: ArchivedRounds) -> None:
        self._store = store
        self._archive = archive
        self._party_views = lru_cache(_CACHED_RESULTS)(self._read_party_views)

    def submit(self, submission: Submission) -> Receipt:
        return self._store.submissions.submit(submission)

    def submit_many(
        self, submissions: Iterable[Submission | PipelineError]
    ) -> Iterator[Receipt | PipelineError]:
        """Yields a receipt or a refusal for each, in order. An error given keeps its place."""
        return self._store.submissions.submit_many(submissions)

    def cancel(self, round_id: str) -> Status:
        with suppress(NotFound):
            return self._store.submissions.cancel(round_id)
        if (status := self._archive.status(round_id)).state != "cancelled":
            raise too_late_to_cancel(status)
        return status

    def retry(self, round_id: str) -> Status:
        try:
            return self._store.submissions.retry(round_id)
        except NotFound:
            self._archive.status(round_id)
        raise Conflict(
            f"round {round_id!r} is only in the archive, so it cannot be retried: "
            "export it, and submit its round again"
        )

    def can_retry(self, status: Status) -> bool:
        """Returns whether `retry` would queue this run, which the archive alone cannot do."""
        with suppress(NotFound):
            return self._store.queries.can_retry(status.id, status.run)
        return False

    def purge(self, round_id: str) -> None:
        """Erases a round that has ended. Raises `Conflict` or `NotFound`."""
        self._archive.purge(str(round_id))

    def status(self, round_id: str, run: str | None = None) -> Status:
        with suppress(NotFound):
            return self._store.queries.status(round_id, run)
        return self._archive.status(round_id, run)

    def runs(
        self, round_id: str, after: str | None = None, limit: int = _PAGE_ROUNDS
    ) -> Page[Status]:
        """Returns the runs of an id, newest first. Raises `NotFound` if it has none."""
        before = None if after is None else place_at(after)[0]
        latest = self.status(round_id)
        found = {status.run: status for status in self._archive.runs(latest.id, limit + 1, before)}
        if before is None or place_of(latest)[0] < before:
            found[latest.run] = latest
        return page_of(sorted(found.values(), key=place_of, reverse=True), limit, place_of)

    def stored_bytes(self, status: Status) -> int:
        """Returns about how large the round and its result are."""
        return max(self._store.queries.stored_bytes(status.id), _BYTES_A_TASK * status.tasks)

    def in_state(self, state: State) -> Iterator[Status]:
        """Yields them as they entered the state, or newest first if the archive may have some."""
        if self._archive.may_hold(state):
            return every(partial(self.page, state, "", _PAGE_ROUNDS))
        return self._store.queries.in_state(state)

    def page(
        self, state: State | None, prefix: str, limit: int, after: str | None = None
    ) -> Page[Status]:
        """Returns rounds in the reverse order of their submission."""
        if state is not None and state not in STATES:
            raise InvalidInput(f"there is no state {state!r}: use one of {', '.join(STATES)}")
        place = None if after is None else place_at(after)
        if prefix and not is_round_id(prefix):  # the start of an id is an id
            return Page([], None)
        found = self._store.listing.page(state, prefix, limit + 1, place)
        found = self._archive.merge(found, state, prefix, limit + 1, place)
        return page_of(found, limit, place_of)

    def recent(self, limit: int) -> list[Status]:
        """Returns the newest rounds in Redis. Unlike `page`, it works while the archive is down."""
        return self._store.listing.page(None, "", limit, None)

    def result(
        self,
        round_id: str,
        timeout: float | None = 0,
        party: Party | None = None,
        run: str | None = None,
    ) -> bytes:
        """Returns the result as stored, or a party's part. A timeout of None waits for ever."""
        deadline = deadline_in(timeout)
        look = partial(self._look, round_id, deadline, party, run)
        return wait_for(self._store.notifier, round_id, look, deadline)

    def results(
        self, round_ids: Iterable[str], timeout: float | None, party: Party | None = None
    ) -> Iterator[bytes | PipelineError]:
        """Yields each round's result, or why there is none. One timeout covers them all."""
        asked, answered = tee(round_ids)
        outcomes = self._store.waiting.results(asked, timeout)
        for outcome, round_id in zip(outcomes, answered, strict=True):
            try:
                found = self._archive.result(round_id) if isinstance(outcome, NotFound) else outcome
                wants_part = party and isinstance(found, bytes)
                yield self.result(round_id, 0, party) if wants_part else found
            except (NotFound, RoundFailed) as error:
                yield error

    async def await_result(
        self,
        round_id: str,
        timeout: float | None,
        in_thread: InThread,
        party: Party | None = None,
        run: str | None = None,
    ) -> bytes:
        """`result` for asyncio. `in_thread` runs each call to Redis; the wait takes no thread."""
        deadline = deadline_in(timeout)
        look = partial(self._look, round_id, deadline, party, run)
        return await await_for(self._store.notifier, round_id, look, deadline, in_thread)

    def part(self, status: Status, party: Party) -> bytes:
        """Returns a party's part of the result."""
        return self._party_views(status.id, status.run).part(*party)

    def export(
        self, round_id: str, run: str | None = None, *, unsolved_too: bool = False
    ) -> dict[str, Any]:
        """Returns all that an audit needs. Without a result it raises, unless `unsolved_too`."""
        return export_of(self.stored(round_id, run), unsolved_too=unsolved_too)

    def stored(self, round_id: str, run: str | None = None) -> StoredRound:
        """Returns an ended round whole, from wherever it is."""
        with suppress(NotFound):
            return self._store.stored_rounds.fetch(round_id, run)
        return self._archive.stored(round_id, run)

    def export_all(self) -> Iterator[dict[str, Any]]:
        done = self.in_state("done")
        if not self._archive.exists:  # oldest first, so a busy deployment would never let it end
            done = islice(done, self._store.queries.count("done"))
        for status in done:
            with suppress(NotFound):  # it has just expired
                yield self.export(status.id, status.run)

    def _look(
        self, round_id: str, deadline: float, party: Party | None, run: str | None
    ) -> bytes | float:
        # The status spares each of a round's parties the transfer of its whole result.
        if not party or (status := self.status(round_id, run)).state != "done":
            try:
                step = self._store.waiting.look(round_id, deadline, run)
            except NotFound:
                step = self._archive.result(round_id, run)
            if not party or isinstance(step, float):
                return step
            status = self.status(round_id, run)
        return self.part(status, party)

    def _read_party_views(self, round_id: str, run: str) -> PartyViews:
        result = self.result(round_id, run=run)
        return PartyViews(result, lambda: round_of(self.stored(round_id, run)))
