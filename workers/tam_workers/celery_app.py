"""The Celery app: its settings and its one task."""

import os
import sys
import warnings
from typing import Any

from celery import Celery, signals
from celery.exceptions import SecurityWarning
from kombu import Queue

from tam_pipeline.errors import InvalidInput
from tam_pipeline.rounds.store.queues import WAKE_UP_QUEUE, WAKE_UP_TASK
from tam_pipeline.settings import read_settings
from tam_workers import logs
from tam_workers.celery_ext import transport

# Celery lets these override any setting, and they belong to some other application.
for name in [name for name in os.environ if name.startswith("CELERY_")]:
    del os.environ[name]
os.environ.pop("DJANGO_SETTINGS_MODULE", None)  # any Celery app would set that project up

try:
    settings = read_settings()
    broker_settings = transport.configure(settings)
except InvalidInput as error:
    print(f"error: {error}", file=sys.stderr)
    sys.exit(2)

if settings.json_logs:  # Celery warns of running as root before the log exists, so not in JSON
    warnings.simplefilter("ignore", SecurityWarning)

app = Celery("tam", set_as_current=False)
app.conf.update(
    **broker_settings,
    accept_content=["json"],
    task_queues=[Queue(WAKE_UP_QUEUE)],
    task_default_queue=WAKE_UP_QUEUE,
    task_ignore_result=True,
    worker_pool="tam_workers.celery_ext.prefork:MonitoredPool",
    worker_consumer="tam_workers.celery_ext.consumer:PromptConsumer",
    worker_disable_prefetch=True,  # a wake-up must go to a process that is free
    worker_enable_prefetch_count_reduction=False,
    worker_cancel_long_running_tasks_on_connection_loss=True,  # moot: none is acknowledged late
    worker_lost_wait=0.1,  # a dead process has no result worth waiting for
    worker_proc_alive_timeout=30,
    worker_send_task_events=True,
)


@app.task(name=WAKE_UP_TASK, shared=False, send_events=False)  # type: ignore[untyped-decorator]
def solve_waiting_rounds() -> None:
    from tam_workers.celery_ext import prefork  # loads Numba, which Flower can do without

    prefork.own_executor(app).work()


@signals.setup_logging.connect  # type: ignore[untyped-decorator]
def _set_up_logging(loglevel: int, logfile: str | None, **_: Any) -> None:
    logs.set_up(loglevel, logfile, as_json=settings.json_logs)


@signals.import_modules.connect  # type: ignore[untyped-decorator]
def _guard_flower(**_: Any) -> None:
    if "flower.app" in sys.modules:  # Flower sends this signal before it listens
        from tam_workers.celery_ext import flower_guard

        flower_guard.install()


@signals.worker_init.connect  # type: ignore[untyped-decorator]
def _check_worker(sender: Any, **_: Any) -> None:
    if not getattr(sender.pool_cls, "__name__", sender.pool_cls).endswith("MonitoredPool"):
        sys.exit("error: leases are kept by a parent process, so leave --pool at its default")
    sender.quiet = sender.quiet or settings.json_logs  # the banner is not JSON
    sys.argv = sys.orig_argv[1:]  # SIGHUP makes Celery run these again, and argv lacks Python's -m
