"""Waiting for results, through outages, without polling."""

import time
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

from tam_pipeline.deadlines import deadline_in, until
from tam_pipeline.errors import NotReady, PipelineError, Unreachable
from tam_pipeline.ledger.notifier import Notifier
from tam_pipeline.ledger.wait_loop import MAX_SLEEP_SECONDS, wait_for
from tam_pipeline.rounds.store.queries import Queries

_WINDOW_ROUNDS = 200


class Waiting:
    """Blocks until rounds end."""

    def __init__(self, queries: Queries, notifier: Notifier) -> None:
        self._queries = queries
        self._notifier = notifier

    def results(
        self, round_ids: Iterable[str], timeout: float | None
    ) -> Iterator[bytes | PipelineError]:
        """For each round in order, its result or why there is none. One timeout covers them all."""
        deadline = deadline_in(timeout)
        remaining = iter(round_ids)
        while window := list(islice(remaining, _WINDOW_ROUNDS)):
            yield from self._window(window, deadline)

    def look(self, round_id: str, deadline: float, run: str | None = None) -> bytes | float:
        """One step of a wait: the result, or the most seconds to sleep unless woken sooner."""
        try:
            return self._queries.result(round_id, run)
        except NotReady:
            if (left := deadline - time.monotonic()) <= 0:
                raise
            return min(left, MAX_SLEEP_SECONDS)

    def _window(self, round_ids: list[str], deadline: float) -> Iterator[bytes | PipelineError]:
        given = 0
        outcomes = self._queries.results(round_ids)
        try:
            while given < len(round_ids):
                with until(deadline):
                    outcome = next(outcomes)
                waits = isinstance(outcome, NotReady) and time.monotonic() < deadline
                yield self._outcome_by(round_ids[given], deadline) if waits else outcome
                given += 1
        except Unreachable:
            if time.monotonic() >= deadline:
                raise
            yield from (self._outcome_by(round_id, deadline) for round_id in round_ids[given:])

    def _outcome_by(self, round_id: str, deadline: float) -> bytes | PipelineError:
        try:
            return wait_for(
                self._notifier, round_id, partial(self.look, round_id, deadline), deadline
            )
        except Unreachable:
            raise
        except PipelineError as error:
            return error
