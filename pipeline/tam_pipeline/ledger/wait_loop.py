"""Waiting for a change without polling: look, and sleep until the notifier hears of one.

A wait rides out an outage until its deadline, and raises `Unreachable` if the outage outlasts it.
"""

import asyncio
import logging
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from tam_pipeline.deadlines import until
from tam_pipeline.errors import Unreachable
from tam_pipeline.ledger.notifier import Notifier
from tam_pipeline.timing import scaled

log = logging.getLogger("tam_pipeline")

T = TypeVar("T")
Look = Callable[[], T | float]  # returns the answer, or the most seconds to sleep
InThread = Callable[[Callable[[], Any]], Awaitable[Any]]

MAX_SLEEP_SECONDS = 3600.0

_LOOK_SECONDS = 1.0  # so that a long wait spends an outage asleep, and not on a thread
_OUTAGE_PAUSE_SECONDS = scaled(0.5)


def wait_for(notifier: Notifier, name: str, look: Look[T], deadline: float) -> T:
    woken = threading.Event()
    with notifier.watch(name, woken.set):
        while isinstance(step := _step(notifier, look, deadline, time.monotonic()), float):
            notifier.listen()
            woken.wait(step)
            woken.clear()
    return step


async def await_for(
    notifier: Notifier, name: str, look: Look[T], deadline: float, in_thread: InThread
) -> T:
    """`wait_for` for asyncio. `in_thread` runs each look; the sleep takes no thread."""
    loop, woken = asyncio.get_running_loop(), asyncio.Event()

    def wake() -> None:
        with suppress(RuntimeError):  # the loop was closed with this wait still in it
            loop.call_soon_threadsafe(woken.set)

    def next_step() -> Awaitable[Any]:
        return in_thread(partial(_step, notifier, look, deadline, time.monotonic()))

    with notifier.watch(name, wake):
        while isinstance(step := await next_step(), float):
            notifier.listen()
            with suppress(TimeoutError):
                async with asyncio.timeout(step):  # `wait_for` can swallow a cancellation
                    await woken.wait()
            woken.clear()
    answer: T = step
    return answer


def _step(notifier: Notifier, look: Look[T], deadline: float, asked_at: float) -> T | float:
    # Those who queued for a thread behind a look that met an outage share what it found.
    found_at, message = notifier.outage or (asked_at, "")
    if found_at <= asked_at:
        try:
            with until(min(deadline, time.monotonic() + _LOOK_SECONDS)):
                step = look()
        except Unreachable as outage:
            if not notifier.outage and time.monotonic() < deadline:
                log.warning("%s. Still waiting.", outage)
            notifier.outage = (time.monotonic(), message := str(outage))
        else:
            notifier.outage = None
            return step
    if (left := deadline - time.monotonic()) <= 0:
        raise Unreachable(message)
    return min(left, _OUTAGE_PAUSE_SECONDS)
