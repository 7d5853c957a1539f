"""Batches that are large when the input is quick, and prompt when it is slow."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, TypeVar

Item = TypeVar("Item")

_LINGER_SECONDS = 0.02  # that an item waits for company; at the end, it does not
_QUICK_SHARE = 0.125  # of a batch: input that brings as much in that time is waited for again


def read_ahead(items: Iterable[Item], share: Callable[[Item], float]) -> Iterator[list[Item]]:
    """The items in order, in batches, read by another thread while the last batch is in use.

    `share` is how much of a batch an item fills. An exception comes after the items before it.
    """
    buffer = _Buffer[Item]()
    # Python aborts if it closes standard input, as it exits, while a thread is reading it.
    # It closes only what nothing refers to, so the thread holds on to it.
    arguments = (items, share, sys.stdin)
    threading.Thread(target=buffer.fill, args=arguments, name="tam-reader", daemon=True).start()
    try:
        while batch := buffer.take():
            yield batch
    finally:
        buffer.end()
    if buffer.error:
        raise buffer.error


class _Buffer(Generic[Item]):
    """The batch that the reading thread fills and the caller takes."""

    def __init__(self) -> None:
        self.error: BaseException | None = None
        self._changed = threading.Condition()
        self._batch: list[Item] = []
        self._filled = 0.0
        self._ended = False

    def fill(self, items: Iterable[Item], share: Callable[[Item], float], _kept: object) -> None:
        try:
            for item in items:
                with self._changed:
                    self._batch.append(item)
                    self._filled += share(item)
                    if len(self._batch) == 1 or self._filled >= 1:
                        self._changed.notify()
                        self._changed.wait_for(lambda: self._filled < 1 or self._ended)
                    if self._ended:
                        return
        except BaseException as error:
            self.error = error
        finally:
            self.end()

    def take(self) -> list[Item]:
        """The next batch, which is empty only at the end."""
        with self._changed:
            self._changed.wait_for(lambda: self._batch or self._ended)
            expected = 0.0
            while self._filled >= expected and not self._is_complete():
                expected = self._filled + _QUICK_SHARE
                self._changed.wait_for(self._is_complete, _LINGER_SECONDS)
            batch, self._batch, self._filled = self._batch, [], 0.0
            self._changed.notify()
        return batch

    def end(self) -> None:
        with self._changed:
            self._ended = True
            self._changed.notify()

    def _is_complete(self) -> bool:
        return self._filled >= 1 or self._ended
