"""Processes that a test starts, and ends by their ids."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil

from tam_pipeline.timing import SCALE

ROOT = Path(__file__).parents[2]
TAM = [str(Path(sys.executable).with_name("tam"))]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what="the condition", seconds=60):
    """The first true value of `condition()`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def is_gone(process):
    """Whether a psutil process has ended, even if nobody has waited for it."""
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def environment(**settings):
    """This environment without the developer's own TAM_* variables, plus `settings`."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("TAM_")}
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    ours = {"PYTHONPATH": path, "TAM_COMPILE": "on-demand", "TAM_TIME_SCALE": str(SCALE)}
    return inherited | ours | {k: str(v) for k, v in settings.items()}


class Process:
    """A command in a process group of its own, with all its output in one file."""

    def __init__(self, command, log, env=None, **options):
        self._log = Path(log)
        with self._log.open("ab") as output:
            self.popen = subprocess.Popen(
                [str(part) for part in command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=env,
                start_new_session=True,
                **options,
            )
        self.pid = self.popen.pid

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    @property
    def alive(self):
        return self.popen.poll() is None

    def children(self):
        return psutil.Process(self.pid).children()

    def signal_all(self, number):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, number)

    def freeze(self):
        """Waits for the stop, since other threads run on until the main one takes the signal."""
        self.signal_all(signal.SIGSTOP)
        wait_until(lambda: psutil.Process(self.pid).status() == psutil.STATUS_STOPPED, "the freeze")

    def kill(self):
        if self.popen.returncode is None:  # once reaped, its id may be someone else's
            self.signal_all(signal.SIGKILL)
        self.popen.wait()

    def terminate(self):
        """SIGTERM to the parent alone, as a container gets it. Gives the exit status."""
        self.popen.terminate()
        return self.popen.wait(60)
