"""One process of a stack. Neither it nor anything that it forks can outlive us."""

import os
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO

# The first member of each process's process group. It waits for a pipe that only we hold open, so
# however we end, even by SIGKILL, it sees the pipe close and kills the group.
_GUARD = ("/bin/sh", "-c", "read -r _; kill -s KILL 0", "tam-guard")

_TAIL_BYTES = 4096
_TAIL_LINES = 5


@dataclass
class Process:
    """A command that can be started, stopped and started again."""

    name: str
    command: Sequence[str]
    log: IO[bytes]  # open for reading and appending
    is_ready: Callable[[], bool]
    environment: Mapping[str, str] | None = field(default=None, repr=False)
    standard_input: bytes = field(default=b"", repr=False)  # either may hold a password

    started_at: float = field(default=0.0, init=False)
    _log_start: int = field(default=0, init=False)
    _guard: subprocess.Popen[bytes] | None = field(default=None, init=False)
    _process: subprocess.Popen[bytes] | None = field(default=None, init=False)

    def start(self) -> None:
        self.kill()  # whatever its last run left behind
        self._log_start = os.fstat(self.log.fileno()).st_size
        self._guard = subprocess.Popen(
            _GUARD, stdin=subprocess.PIPE, stdout=self.log, stderr=self.log, env={}, process_group=0
        )
        self._process = subprocess.Popen(
            self.command,
            stdin=subprocess.PIPE,
            stdout=self.log,
            stderr=self.log,
            env=self.environment,
            process_group=self._guard.pid,
        )
        self.started_at = time.monotonic()
        assert self._process.stdin
        with suppress(BrokenPipeError), self._process.stdin as pipe:
            pipe.write(self.standard_input)

    def ending(self) -> str | None:
        """How its process ended, or None while it runs."""
        status = self._process.poll() if self._process else None
        if status is None:
            return None
        return f"exited with status {status}" if status >= 0 else f"was killed by signal {-status}"

    def log_tail(self) -> str:
        """The last lines of its latest run."""
        start = max(self._log_start, os.fstat(self.log.fileno()).st_size - _TAIL_BYTES)
        lines = os.pread(self.log.fileno(), _TAIL_BYTES, start).decode(errors="replace").split("\n")
        return " | ".join([line.strip() for line in lines if line.strip()][-_TAIL_LINES:])

    def ask_to_stop(self) -> None:
        if self._process:
            self._process.terminate()

    def wait(self, seconds: float) -> None:
        if self._process:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(seconds)

    def kill(self) -> None:
        guard, process, self._guard, self._process = self._guard, self._process, None, None
        if guard:
            # Until the guard is waited for, the group's id cannot pass to anyone else.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(guard.pid, signal.SIGKILL)
            guard.communicate()
        if process:
            process.wait()
