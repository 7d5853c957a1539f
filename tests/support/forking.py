"""Real Celery workers and commands, forked from a process that has loaded what they need.

That saves each one over a second. The acceptance tests start every service in full.
"""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path

from tests.support.processes import TAM, Process, environment

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.support.preloaded"])
_MODULES = {(sys.executable, "-m", "celery"): "celery"} | {
    (*TAM, name): "tam_pipeline" for name in ("serve", "archive", "webhook", "submit", "pool")
}


def start_process(command, log, env):
    """A variable that is not the pipeline's may be read on import, and so needs a new Python."""
    changed = {name for name, _ in env.items() - environment().items()}
    can_fork = all(name.startswith("TAM_") or name == "GATES" for name in changed)
    for start, module in _MODULES.items():
        if can_fork and tuple(command[: len(start)]) == start:
            arguments = command[3:] if module == "celery" else command[1:]
            return _Forked([sys.executable, "-m", module, *arguments], log, env)
    return Process(command, log, env)


class _Forked(Process):
    def __init__(self, command, log, env):
        self._log = Path(log)
        self._log.touch()
        self.popen = _Popen([str(part) for part in command], log, env)
        self.pid = self.popen.pid


class _Popen:
    """As much of `subprocess.Popen` as the tests use, for a command `python -m MODULE ...`."""

    def __init__(self, command, log, env):
        self._command = command
        has_group = _CONTEXT.Pipe(duplex=False)
        self._process = _CONTEXT.Process(target=_run, args=(command, log, env, has_group[1]))
        self._process.start()
        self.pid = self._process.pid
        has_group[1].close()
        with has_group[0]:
            has_group[0].recv()

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self._command, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)


def _run(command, log, env, has_group):
    os.setsid()
    with has_group:
        has_group.send(True)
    with Path(log).open("ab") as output:
        for stream in (1, 2):
            os.dup2(output.fileno(), stream)
    os.environ.clear()
    os.environ.update(env)
    sys.orig_argv, sys.argv = command, command[2:]
    runpy.run_module(command[2], run_name="__main__", alter_sys=True)
