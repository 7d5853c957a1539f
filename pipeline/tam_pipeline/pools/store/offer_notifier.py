"""Hearing of new offers alone, so that a pool's other steps wake nobody who waits for work."""

import time

from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.notifier import Notifier

_MOST_TOPICS = 10_000
_TRUSTED_SECONDS = 0.05


class OfferNotifier(Notifier):
    """Also knows which workers have only just ended their last assignment, and have had no offer.

    A wait for such a worker's next offer can sleep before its first look, which would find nothing.
    This never decides an answer: if it is wrong, that look comes a moment late.
    """

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection, "offered")
        self._offered_at: dict[bytes, float] = {}
        self._idle_at: dict[bytes, float] = {}

    def note_idle(self, topic: str, asked_at: float) -> None:
        """Takes Redis's word that a worker holds nothing, and when it was asked."""
        _remember(self._idle_at, topic.encode(), asked_at)

    def seconds_before_look(self, topic: str) -> float:
        """Returns how long a look at this topic can be put off. It is put off only once."""
        name = topic.encode()
        idle_at = self._idle_at.pop(name, 0.0)
        if idle_at <= self._offered_at.get(name, 0.0):
            return 0.0
        return max(0.0, idle_at + _TRUSTED_SECONDS - time.monotonic())

    def _wake(self, names: list[bytes] | None) -> None:
        if names is None:
            self._idle_at.clear()
        else:
            now = time.monotonic()
            for name in names:
                _remember(self._offered_at, name, now)
        super()._wake(names)


def _remember(times: dict[bytes, float], name: bytes, at: float) -> None:
    if len(times) >= _MOST_TOPICS:
        times.clear()
    times[name] = at
