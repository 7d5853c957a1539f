"""The time that a caller has allowed. Every call to Redis that is made within it keeps to it."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tam_pipeline.errors import InvalidInput

GRACE_SECONDS = 1.0  # so that Redis can answer a caller who has no time left

_deadline = ContextVar("deadline", default=math.inf)


def deadline_in(timeout: float | None) -> float:
    """Returns a time on the monotonic clock, which is no later than the deadline in force."""
    if timeout is not None and not timeout >= 0:
        raise InvalidInput(f"the timeout is {timeout}: use seconds, at least 0")
    return min(time.monotonic() + (math.inf if timeout is None else timeout), _deadline.get())


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """Puts a deadline in force for this thread or task. Never yield from a generator inside it."""
    token = _deadline.set(min(deadline, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(token)


def seconds_left() -> float:
    return max(0.0, _deadline.get() - time.monotonic())


def shortened(timeout: float) -> float:
    """Returns how long a reply may be waited for."""
    return min(timeout, seconds_left() + GRACE_SECONDS)


def passed() -> bool:
    return not seconds_left()
