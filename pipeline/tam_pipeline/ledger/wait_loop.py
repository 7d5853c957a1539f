"""Waiting for a change without polling: look, and sleep until the notifier hears of one."""

import asyncio
import math
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, TypeVar

from tam_pipeline.errors import InvalidInput
from tam_pipeline.ledger.notifier import Notifier

T = TypeVar("T")
Look = Callable[[], T | float]  # returns the answer, or the most seconds to sleep
InThread = Callable[[Callable[[], Any]], Awaitable[Any]]

MAX_SLEEP_SECONDS = 3600.0


def deadline_in(timeout: float | None) -> float:
    if timeout is not None and not timeout >= 0:
        raise InvalidInput(f"the timeout is {timeout}: use seconds, at least 0")
    return time.monotonic() + (math.inf if timeout is None else timeout)


def wait_for(notifier: Notifier, name: str, look: Look[T]) -> T:
    woken = threading.Event()
    with notifier.watch(name, woken.set):
        while isinstance(step := look(), float):
            notifier.listen()
            woken.wait(step)
            woken.clear()
    return step


async def await_for(notifier: Notifier, name: str, look: Look[T], in_thread: InThread) -> T:
    """`wait_for` for asyncio. `in_thread` runs each look; the sleep takes no thread."""
    loop, woken = asyncio.get_running_loop(), asyncio.Event()

    def wake() -> None:
        with suppress(RuntimeError):  # the loop was closed with this wait still in it
            loop.call_soon_threadsafe(woken.set)

    with notifier.watch(name, wake):
        while isinstance(step := await in_thread(look), float):
            notifier.listen()
            with suppress(TimeoutError):
                await asyncio.wait_for(woken.wait(), step)
            woken.clear()
    answer: T = step
    return answer
