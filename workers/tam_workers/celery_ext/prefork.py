"""Celery's prefork pool, with a shared status for each process and our threads in the parent."""

import gc
import multiprocessing
import signal
import sys
import tempfile
from functools import cache, partial
from typing import Any

import billiard
from celery import signals
from celery.concurrency.asynpool import AsynPool
from celery.concurrency.prefork import TaskPool

from tam_pipeline import mechanisms
from tam_pipeline.mechanisms.jit.loading import load_compiled
from tam_pipeline.settings import read_settings
from tam_pipeline.timing import scaled
from tam_workers.child import Child
from tam_workers.events import EventPublisher
from tam_workers.executor import Executor
from tam_workers.lease_monitor import LeaseMonitor
from tam_workers.logs import log
from tam_workers.maintenance import Maintenance
from tam_workers.pool_runner import serve_pools


class MonitoredPool(TaskPool):  # type: ignore[misc]
    """Starts and stops the lease monitor and maintenance along with the processes."""

    def on_start(self) -> None:
        settings = read_settings()
        if settings.warm_up:  # once, here, so that no process's first round waits for a compiler
            mechanisms.warm_up(log.warning)
        else:
            load_compiled()
        gc.freeze()  # or each child's collector would walk, and so copy, all that is loaded
        billiard.set_start_method("fork", force=True)  # statuses and kernels are inherited
        # billiard wants a folder for files that it unlinks at once, and a kill would leave it.
        multiprocessing.current_process()._config["tempdir"] = tempfile.gettempdir()  # type: ignore[attr-defined]
        _, hostname = self.options["initargs"]
        events = EventPublisher(self.app, hostname)
        self.monitor = LeaseMonitor(settings, events)
        self._maintenance = Maintenance(settings, self.monitor, events)
        self.Pool = partial(_Processes, self.monitor, self.app, hostname)
        super().on_start()
        self.monitor.start()
        self._maintenance.start()

    def on_close(self) -> None:
        self.monitor.wind_down()
        super().on_close()

    def on_stop(self) -> None:
        self.monitor.wind_down()
        super().on_stop()
        self.monitor.stop()
        self._maintenance.stop()

    def on_terminate(self) -> None:
        super().on_terminate()
        self.monitor.stop()
        self._maintenance.stop()


class _Processes(AsynPool):  # type: ignore[misc]
    """Puts each process that it forks under the lease monitor."""

    def __init__(self, monitor: LeaseMonitor, app: Any, hostname: str, **options: Any) -> None:
        self._monitor = monitor
        self._app = app
        self._hostname = hostname
        super().__init__(**options)

    def WorkerProcess(self, worker: Any) -> Any:
        process = super().WorkerProcess(worker)
        child = Child(process)
        process.tam_status, process.tam_hostname = child.status, self._hostname
        process.tam_app = self._app
        self._monitor.adopt(child)
        return process

    @property
    def timers(self) -> dict[Any, float]:
        """Celery would keep a dead process's slot taken for up to five seconds."""
        return {self.maintain_pool: scaled(0.25)}


@signals.worker_process_init.connect  # type: ignore[untyped-decorator]
def _keep_stop_signals(**_: Any) -> None:
    """billiard turns a stop signal into SystemExit, which Python drops inside a `__del__`."""
    report = sys.unraisablehook

    def stop_or_report(unraisable: Any) -> None:
        if unraisable.exc_type is SystemExit:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            signal.raise_signal(signal.SIGTERM)
        report(unraisable)

    sys.unraisablehook = stop_or_report


@signals.worker_process_init.connect  # type: ignore[untyped-decorator]
def _serve_pools(**_: Any) -> None:
    process = billiard.current_process()
    events = EventPublisher(process.tam_app, process.tam_hostname)
    serve_pools(read_settings(), process.tam_status, events)


@cache
def own_executor(app: Any) -> Executor:
    """Returns the executor of the child process that calls this."""
    process = billiard.current_process()
    return Executor(read_settings(), process.tam_status, EventPublisher(app, process.tam_hostname))
