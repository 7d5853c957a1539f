"""Sending the calls that threads make at the same time as one, in the manner of a group commit.

Most of what a small script costs, in Python and in Redis, is the same for one call as for many.
"""

import os
import threading
import time
from collections.abc import Callable, Hashable, Sequence
from typing import Any

Call = Sequence[Any]  # its arguments
Send = Callable[[list[Call]], list[Any]]  # answers the calls in order: the first, and perhaps all

_MOST_CALLS = 64
_MOST_BYTES = 2**18  # unless the batch has only one call
_LINGER_SECONDS = 0.005  # so that a distant or silent Redis has several batches under way


class _Batch:
    """The calls that have gathered. A lone call has an empty one, for others to wait on."""

    size = 0
    replies: Sequence[Any] = ()
    ended: threading.Event | None = None

    def __init__(self) -> None:
        self.calls: list[Call] = []

    def watch(self) -> threading.Event:
        """Returns `ended`, which a lone call is spared the cost of. The lock must be held."""
        self.ended = self.ended or threading.Event()
        return self.ended


class Batcher:
    """A lone call goes at once. Those that come while it is under way gather, and go next.

    The thread that began a batch sends it. An error is that thread's alone, since it may come from
    its own deadline or from Ctrl-C. Calls that got no reply go again, so they must be idempotent.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._gathering: dict[Hashable, _Batch] = {}
        self._under_way: dict[Hashable, _Batch] = {}

    def call(self, kind: Hashable, call: Call, send: Send, timeout: float) -> Any:
        """Returns the reply to a call. Any `send` of one `kind` must do for all its calls."""
        kind = kind, os.getpid()  # no sender survives a fork
        give_up_at = time.monotonic() + timeout
        while True:
            own = _Batch()  # made first, so that it is ended wherever Ctrl-C comes
            try:
                if kind not in self._gathering and self._under_way.setdefault(kind, own) is own:
                    return send([call])[0]
                batch, place, ended = self._join(kind, call, own)
                if batch is own:
                    self._send(kind, own, send)
                elif not ended.wait(give_up_at - time.monotonic()):
                    raise TimeoutError("no answer in time")
            finally:
                self._end(kind, own)
            if place < len(batch.replies):
                return batch.replies[place]

    def _join(self, kind: Hashable, call: Call, new: _Batch) -> tuple[_Batch, int, threading.Event]:
        size = sum(len(argument) for argument in call if isinstance(argument, bytes | str))
        with self._lock:
            batch = self._gathering.get(kind)
            if batch is None or len(batch.calls) == _MOST_CALLS or batch.size + size > _MOST_BYTES:
                batch = self._gathering[kind] = new
            batch.calls.append(call)
            batch.size += size
            return batch, len(batch.calls) - 1, batch.watch()

    def _send(self, kind: Hashable, batch: _Batch, send: Send) -> None:
        with self._lock:
            former = self._under_way.get(kind)
            former_ended = former and former.watch()
        if former_ended:
            former_ended.wait(_LINGER_SECONDS)
        with self._lock:
            self._under_way[kind] = batch
            _discard(self._gathering, kind, batch)
        batch.replies = send(batch.calls)

    def _end(self, kind: Hashable, batch: _Batch) -> None:
        with self._lock:
            _discard(self._gathering, kind, batch)
            _discard(self._under_way, kind, batch)
        if batch.ended:
            batch.ended.set()


def _discard(batches: dict[Hashable, _Batch], kind: Hashable, batch: _Batch) -> None:
    if batches.get(kind) is batch:
        del batches[kind]
