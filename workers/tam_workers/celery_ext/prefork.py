"""Celery's prefork pool, with a desk for each process and a keeper over them all."""

import gc
import multiprocessing
import tempfile
from functools import cache, partial
from typing import Any

import billiard
from celery.concurrency.asynpool import AsynPool
from celery.concurrency.prefork import TaskPool

from tam_pipeline import mechanisms
from tam_workers.celery_app import app, settings
from tam_workers.child import Child
from tam_workers.events import Reporter
from tam_workers.executor import Executor
from tam_workers.lease_monitor import LeaseMonitor


class MonitoredPool(TaskPool):  # type: ignore[misc]
    def on_start(self) -> None:
        mechanisms.warm_up()  # once, here, so that no process's first round waits for a compiler
        gc.freeze()  # or each child's collector would walk, and so copy, all that is loaded
        billiard.set_start_method("fork", force=True)  # desks and kernels are inherited
        # billiard wants a folder for files that it unlinks at once, and a kill would leave it.
        multiprocessing.current_process()._config["tempdir"] = tempfile.gettempdir()  # type: ignore[attr-defined]
        _, hostname = self.options["initargs"]
        self._keeper = LeaseMonitor(settings, Reporter(app, hostname))
        self.Pool = partial(_Processes, self._keeper, hostname)
        super().on_start()
        self._keeper.start()

    def on_close(self) -> None:
        self._keeper.wind_down()
        super().on_close()

    def on_stop(self) -> None:
        self._keeper.wind_down()
        super().on_stop()
        self._keeper.stop()

    def on_terminate(self) -> None:
        super().on_terminate()
        self._keeper.stop()


class _Processes(AsynPool):  # type: ignore[misc]
    def __init__(self, keeper: LeaseMonitor, hostname: str, **options: Any) -> None:
        self._keeper = keeper
        self._hostname = hostname
        super().__init__(**options)

    def WorkerProcess(self, worker: Any) -> Any:
        process = super().WorkerProcess(worker)
        child = Child(process)
        process.tam_desk, process.tam_hostname = child.desk, self._hostname
        self._keeper.adopt(child)
        return process

    @property
    def timers(self) -> dict[Any, float]:
        """Celery would keep a dead process's slot taken for up to five seconds."""
        return {self.maintain_pool: 0.25}


@cache
def own_shift() -> Executor:
    """The shift of the pool process that calls this."""
    process = billiard.current_process()
    return Executor(settings, process.tam_desk, Reporter(app, process.tam_hostname))
