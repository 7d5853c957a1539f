"""The commands on a Python that lacks what Windows lacks. No test runs on Windows itself."""

import json
import subprocess
import sys

from tests.support.rounds import small_round

WITHOUT_POSIX = """
import asyncio, os, signal, socket, subprocess, sys  # these choose their ways by the platform
sys.modules |= dict.fromkeys(["fcntl", "grp", "pwd", "resource", "termios"])
for name in "fork getuid killpg pread sched_getaffinity register_at_fork".split():
    vars(os).pop(name, None)
del signal.SIGHUP, signal.SIGKILL, signal.SIGPIPE, socket.AF_UNIX
from tam_pipeline.cli import main
main()
"""


def test_commands_that_need_no_celery_worker_run_and_the_others_say_why_not(deployment):
    def tam(*arguments, **settings):
        return subprocess.run(
            [sys.executable, "-c", WITHOUT_POSIX, *arguments],
            input=json.dumps(small_round("r")),
            capture_output=True,
            text=True,
            env=deployment.env(**settings),
            cwd=deployment.folder,
        )

    for command in ("--help", "solve -", "submit -", "cancel r", "consume --group g --count 1"):
        outcome = tam(*command.split())
        assert outcome.returncode == 0, outcome.stderr
    for outcome in (tam("worker"), tam("up"), tam("run", "-", TAM_REDIS_URL="")):
        assert outcome.returncode == 2
        assert "needs Linux or macOS" in outcome.stderr
