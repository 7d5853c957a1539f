"""The programs of a stack: their command lines, their environment, and when they are ready."""

import os
import secrets
import socket
import sys
from collections.abc import Mapping
from typing import IO

from tam_pipeline.errors import InvalidInput, Unreachable
from tam_pipeline.local.process import Process
from tam_pipeline.settings import Settings
from tam_pipeline.stores import Ledger

# -P keeps the current folder off the import path: many projects have a celery.py of their own.
_PYTHON = (sys.executable, "-P", "-m")
_CELERY = (*_PYTHON, "tam_workers")

_FLOWER_DEFAULTS = {
    "FLOWER_MAX_TASKS": "10000",  # about 5 KB each
    "FLOWER_TASKS_COLUMNS": "name,state,args,kwargs,result,exception,runtime,received,worker",
    "FLOWER_PURGE_OFFLINE_WORKERS": "3600",  # names are not reused, so they would pile up
}


def require_fork() -> None:
    """Raises `InvalidInput` on a system that cannot run a Celery worker."""
    if not hasattr(os, "fork"):
        raise InvalidInput(
            "a Celery worker needs Linux or macOS: run it under WSL or in a container and set "
            "TAM_REDIS_URL, or use `tam solve`, which needs none"
        )


def celery_worker(name: str, processes: int) -> list[str]:
    return [*_CELERY, "worker", f"--concurrency={processes}", f"--hostname={name}", "-l", "info"]


def flower(host: str, port: int) -> list[str]:
    return [*_CELERY, "flower", f"--address={host}", f"--port={port}"]


def http_api(host: str, port: int, settings: Settings) -> list[str]:
    unguarded = [] if settings.api_token else ["--no-token"]
    return [*_PYTHON, "tam_pipeline", "serve", f"--host={host}", f"--port={port}", *unguarded]


def archiver() -> list[str]:
    return [*_PYTHON, "tam_pipeline", "archive"]


def webhook_sender() -> list[str]:
    """It takes its URL from the environment, since that may hold a secret."""
    return [*_PYTHON, "tam_pipeline", "webhook", "--group=webhook"]


def redis_process(program: str, configuration: bytes, ledger: Ledger, log: IO[bytes]) -> Process:
    def is_ready() -> bool:
        try:
            ledger.ping()
        except Unreachable:  # any other refusal would last
            return False
        return True

    return Process("Redis", [program, "-"], log, is_ready, standard_input=configuration)


def celery_process(
    processes: int, environment: Mapping[str, str], ledger: Ledger, log: IO[bytes]
) -> Process:
    name = new_celery_name()

    def is_ready() -> bool:
        return any(worker.name == name for worker in ledger.monitor.celery_workers())

    command = celery_worker(name, processes)
    return Process("the Celery worker", command, log, is_ready, environment)


def environment(settings: Settings) -> dict[str, str]:
    """This one, less another Celery application's settings. A URL may hold a password."""
    ours = {name: value for name, value in os.environ.items() if not name.startswith("CELERY_")}
    urls = {"TAM_REDIS_URL": settings.redis_url, "TAM_ARCHIVE_URL": settings.archive_url or ""}
    ignored = {"TAM_IGNORE_WARNINGS": ",".join(sorted(settings.ignored_warnings))}
    return _FLOWER_DEFAULTS | ours | urls | ignored | {"TAM_API_TOKEN": settings.api_token or ""}


def new_celery_name() -> str:
    """Not from the process id, which is the same in every container."""
    return f"tam-{secrets.token_hex(3)}@{socket.gethostname()}"
