"""Starting parts, restarting those that die, and stopping them in order."""

import threading
import time
from collections.abc import Callable

from tam_pipeline.errors import Unavailable
from tam_pipeline.local.process import Part

_READY_POLL_SECONDS = 0.02
_WATCH_SECONDS = 0.2
_SHORTEST_LIFE_SECONDS = 3.0  # between one start and the next, so that a broken part cannot spin
_STOP_SECONDS = 20.0


class Supervisor:
    """The first part is the one that the others depend on."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._starting: list[Part] = []
        self._ready: list[Part] = []
        self._lock = threading.Lock()
        self._ended = threading.Event()

    def start(self, *parts: Part) -> None:
        for part in parts:
            self._starting.append(part)
            part.start()

    def wait_until_ready(self) -> None:
        """Raises `Unavailable` if a part ends first. Loading data or compiling can take long."""
        while self._starting:
            for part in self._starting:
                if ending := part.ending():
                    raise Unavailable(f"{part.name} {ending} as it started: {part.last_words()}")
            if self._starting[0].is_ready():
                self._ready.append(self._starting.pop(0))
            else:
                time.sleep(_READY_POLL_SECONDS)

    def keep_up(self, chore: Callable[[], None] = lambda: None) -> None:
        """Restart each part that was ready and dies, until `kill`. Any thread may run this."""
        while not self._ended.wait(_WATCH_SECONDS):
            chore()
            with self._lock:
                for part in self._ready:
                    ending = part.ending()
                    if ending and time.monotonic() > part.started_at + _SHORTEST_LIFE_SECONDS:
                        self._tell(f"{part.name} {ending}: starting it again")
                        part.start()

    def stop(self) -> None:
        """Let the others finish, and then the first. A second Ctrl-C cuts it short."""
        parts = self._ready + self._starting
        try:
            for stage in (parts[1:], parts[:1]):
                for part in stage:
                    part.ask_to_stop()
                for part in stage:
                    part.wait(_STOP_SECONDS)
        finally:
            self.kill()

    def kill(self) -> None:
        with self._lock:
            self._ended.set()
            for part in reversed(self._ready + self._starting):
                part.kill()
