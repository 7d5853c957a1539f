"""Starting processes, restarting those that die, and stopping them in order."""

import threading
import time
from collections.abc import Callable

from tam_pipeline.errors import Unavailable
from tam_pipeline.local.process import Process
from tam_pipeline.timing import scaled

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.02, 1.0
_WATCH_SECONDS = scaled(0.2)
_MIN_RESTART_SECONDS = scaled(3.0)  # between two starts, so that a broken process cannot spin
_STOP_SECONDS = 20.0


class Supervisor:
    """The first process is the one that the others depend on."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._starting: list[Process] = []
        self._ready: list[Process] = []
        self._lock = threading.Lock()
        self._ended = threading.Event()

    def start(self, *processes: Process) -> None:
        for process in processes:
            self._starting.append(process)
            process.start()

    def wait_until_ready(self) -> None:
        """Raises `Unavailable` if a process ends first. Loading data or compiling can take long."""
        while self._starting:
            for process in self._starting:
                if ending := process.ending():
                    raise Unavailable(
                        f"{process.name} {ending} as it started: {process.log_tail()}"
                    )
            if self._starting[0].is_ready():
                self._ready.append(self._starting.pop(0))
            else:
                # It asks ever less often, which adds at most a tenth to a slow start.
                waited = time.monotonic() - self._starting[0].started_at
                time.sleep(min(max(_FIRST_PAUSE_SECONDS, waited / 10), _LONGEST_PAUSE_SECONDS))

    def supervise(self, on_tick: Callable[[], None] = lambda: None) -> None:
        """Restart each process that was ready and dies, until `kill`. Any thread may run this."""
        while not self._ended.wait(_WATCH_SECONDS):
            on_tick()
            with self._lock:
                for process in self._ready:
                    ending = process.ending()
                    if ending and time.monotonic() > process.started_at + _MIN_RESTART_SECONDS:
                        self._warn(f"{process.name} {ending}: starting it again")
                        process.start()

    def stop(self) -> None:
        """Let the others finish, and then the first. A second Ctrl-C cuts it short."""
        processes = self._ready + self._starting
        try:
            for stage in (processes[1:], processes[:1]):
                for process in stage:
                    process.ask_to_stop()
                for process in stage:
                    process.wait(_STOP_SECONDS)
        finally:
            self.kill()

    def kill(self) -> None:
        with self._lock:
            self._ended.set()
            for process in reversed(self._ready + self._starting):
                process.kill()
