"""A page of memory on which a child process shows its parent what it is doing.

The parent can read it while the child is deep in compiled code, frozen or dead.
"""

import mmap
import struct
import time
from typing import NamedTuple

_ACTIVITY = struct.Struct("32s128sd")
_STOP, _CURRENT, _COPIES = 0, 1, 8  # offsets: two flags, then two copies of the activity


class Activity(NamedTuple):
    """What a child process is doing."""

    token: str  # of the lease that it holds or is asking for; empty when idle
    round_id: str  # that it is solving; empty while it talks to Redis
    since: float  # by time.monotonic()


class SharedStatus:
    """Is made before the fork. The child publishes its activity, and the parent reads it."""

    def __init__(self) -> None:
        self._page = mmap.mmap(-1, _COPIES + 2 * _ACTIVITY.size)

    def publish(self, token: str = "", round_id: str = "") -> None:
        # Write the spare copy, then switch: a death half-way leaves the other one whole.
        spare = 1 - self._page[_CURRENT]
        offset = _COPIES + spare * _ACTIVITY.size
        _ACTIVITY.pack_into(self._page, offset, token.encode(), round_id.encode(), time.monotonic())
        self._page[_CURRENT] = spare

    @property
    def activity(self) -> Activity:
        while (snapshot := self._current()) != self._current():
            pass
        token, round_id, since = _ACTIVITY.unpack(snapshot)
        return Activity(token.rstrip(b"\0").decode(), round_id.rstrip(b"\0").decode(), since)

    def ask_to_stop(self) -> None:
        self._page[_STOP] = 1

    @property
    def asked_to_stop(self) -> bool:
        return bool(self._page[_STOP])

    def _current(self) -> bytes:
        offset = _COPIES + self._page[_CURRENT] * _ACTIVITY.size
        return self._page[offset : offset + _ACTIVITY.size]
