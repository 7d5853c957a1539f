"""Rounds that take their requests one at a time, from opening to leftover."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from tam_pipeline.errors import NotFound, PipelineError
from tam_pipeline.market.limits import Limits
from tam_pipeline.rounds.open_rounds.leftover import leftover
from tam_pipeline.rounds.open_rounds.roster import make_roster, opening_warnings
from tam_pipeline.rounds.records import RequestReceipt, Status
from tam_pipeline.rounds.service import RoundService
from tam_pipeline.rounds.store.open_rounds import MAX_SECONDS_OPEN, OpenRounds, never_open
from tam_pipeline.rounds.store.stored_rounds import published_of

__all__ = ["MAX_SECONDS_OPEN", "OpenRoundService", "Opening"]


class Opening(NamedTuple):
    """What came of opening a round."""

    notice: dict[str, Any]
    duplicate: bool  # it had been opened before, and nothing changed
    warnings: tuple[str, ...]  # for the operator, and so not in the notice


class OpenRoundService:
    """Takes rosters and requests as plain data, and checks them."""

    def __init__(self, store: OpenRounds, rounds: RoundService, limits: Limits) -> None:
        self._open_rounds = store
        self._limits = limits
        self._rounds = rounds

    def open(
        self,
        round_: Any,
        *,
        closes_in: float | None,
        max_tasks: int | None,
        pseudonyms: bool,
        publish: Sequence[str],
    ) -> Opening:
        roster = make_roster(round_, pseudonyms=pseudonyms, publish=publish, limits=self._limits)
        notice, duplicate = self._open_rounds.open(roster, closes_in=closes_in, max_tasks=max_tasks)
        return Opening(notice, duplicate, opening_warnings(round_, roster))

    def notice(self, round_id: str, run: str | None = None) -> dict[str, Any]:
        with suppress(NotFound):
            return self._open_rounds.notice(round_id, run)
        stored = self._rounds.stored(round_id, run)
        notice: dict[str, Any] | None = published_of(stored).get("notice")
        if notice is None:
            raise never_open(round_id)
        return notice

    def roster_bytes(self, round_id: str) -> int:
        return self._open_rounds.roster_bytes(round_id)

    def sample_requests(self, status: Status, most: int) -> list[bytes]:
        """Returns up to `most` requests as JSON. They are for the operator's eyes only."""
        return self._open_rounds.sample_requests(status.run, most)

    def add(self, round_id: str, task: Any) -> RequestReceipt:
        return self._open_rounds.add(round_id, task)

    def add_many(
        self, round_id: str, tasks: Iterable[Any]
    ) -> Iterator[RequestReceipt | PipelineError]:
        """Yields a receipt or a refusal for each, in order. An error given keeps its place."""
        return self._open_rounds.add_many(round_id, tasks)

    def withdraw(self, round_id: str, task_id: str) -> None:
        self._open_rounds.withdraw(round_id, task_id)

    def close(self, round_id: str) -> Status:
        return self._open_rounds.close(round_id)

    def leftover(self, round_id: str, run: str | None = None) -> dict[str, Any]:
        return leftover(self._rounds.export(round_id, run))
