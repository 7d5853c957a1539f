"""A Redis server and a Celery worker for one command. They leave no process and no file."""

import secrets
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import NamedTuple

from tam_pipeline.local import programs
from tam_pipeline.local.ports import LOOPBACK, free_port
from tam_pipeline.local.redis_server import find_server, in_memory_configuration
from tam_pipeline.local.supervisor import Supervisor
from tam_pipeline.settings import Settings, usable_cores
from tam_pipeline.stores import Ledger

_MAX_PROCESSES = 4  # one producer cannot keep more of them busy
# These hold whatever a deployment's are.
_OWN_SETTINGS = {"TAM_MIN_REPLICAS": "0", "TAM_RETENTION": "7d", "TAM_COMPILE": "on-demand"}
_ACCEPTED_RISKS = frozenset({"no_persistence"})  # nothing is meant to outlast the command


class RunStack(NamedTuple):
    """The settings that lead to the stack, and its supervisor."""

    settings: Settings
    supervisor: Supervisor  # Redis is ready; the Celery worker is still starting


@contextmanager
def run_stack(settings: Settings, warn: Callable[[str], None]) -> Iterator[RunStack]:
    programs.require_fork()
    program = find_server()
    url = f"redis://:{secrets.token_hex(16)}@{LOOPBACK}:{free_port()}/0"
    settings = replace(settings, redis_url=url, min_replicas=0, ignored_warnings=_ACCEPTED_RISKS)
    environment = programs.environment(settings) | _OWN_SETTINGS
    processes = min(usable_cores(), _MAX_PROCESSES)

    with ExitStack() as cleanup:
        ledger = cleanup.enter_context(Ledger(settings, retry_seconds=0))
        redis_log = cleanup.enter_context(tempfile.TemporaryFile("a+b"))
        celery_log = cleanup.enter_context(tempfile.TemporaryFile("a+b"))
        supervisor = Supervisor(warn)
        cleanup.callback(supervisor.kill)  # nothing in them is worth waiting for

        supervisor.start(
            programs.redis_process(
                program, in_memory_configuration(ledger.address), ledger, redis_log
            )
        )
        supervisor.wait_until_ready()
        supervisor.start(programs.celery_process(processes, environment, ledger, celery_log))
        threading.Thread(target=supervisor.supervise, name="tam-supervisor", daemon=True).start()
        yield RunStack(settings, supervisor)
