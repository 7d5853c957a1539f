"""Waiting for results, through outages, without polling."""

import logging
import time
from collections.abc import Iterable, Iterator
from itertools import islice

from tam_pipeline.errors import NotReady, PipelineError, Unreachable
from tam_pipeline.ledger.notifier import Notifier
from tam_pipeline.ledger.wait_loop import MAX_SLEEP_SECONDS, deadline_in, wait_for
from tam_pipeline.rounds.store.queries import Queries
from tam_pipeline.timing import scaled

log = logging.getLogger("tam_pipeline")

_WINDOW_ROUNDS = 200
_OUTAGE_PAUSE_SECONDS = scaled(1.0)


class Waiting:
    """Blocks until rounds end."""

    def __init__(self, queries: Queries, notifier: Notifier) -> None:
        self._queries = queries
        self._notifier = notifier
        self._in_outage = False

    def result(self, round_id: str, timeout: float | None, run: str | None = None) -> bytes:
        """The result as stored, within `timeout` seconds. None waits for as long as it takes."""
        return self._result_by(round_id, deadline_in(timeout), run)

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
            result = self._queries.result(round_id, run)
        except (NotReady, Unreachable) as obstacle:
            left = deadline - time.monotonic()
            if left <= 0:
                raise
            outage = isinstance(obstacle, Unreachable)
            if outage and not self._in_outage:
                log.warning("%s. Still waiting.", obstacle)
            self._in_outage = outage
            return min(left, _OUTAGE_PAUSE_SECONDS if outage else MAX_SLEEP_SECONDS)
        return result

    def _result_by(self, round_id: str, deadline: float, run: str | None = None) -> bytes:
        return wait_for(self._notifier, round_id, lambda: self.look(round_id, deadline, run))

    def _window(self, round_ids: list[str], deadline: float) -> Iterator[bytes | PipelineError]:
        given = 0
        try:
            for outcome in self._queries.results(round_ids):
                waits = isinstance(outcome, NotReady) and time.monotonic() < deadline
                yield self._outcome_by(round_ids[given], deadline) if waits else outcome
                given += 1
        except Unreachable:
            if time.monotonic() >= deadline:
                raise
            yield from (self._outcome_by(round_id, deadline) for round_id in round_ids[given:])

    def _outcome_by(self, round_id: str, deadline: float) -> bytes | PipelineError:
        try:
            return self._result_by(round_id, deadline)
        except Unreachable:
            raise
        except PipelineError as error:
            return error
