"""A prefix on a Redis server, and the real Celery workers and commands that use it."""

import subprocess
import sys
from pathlib import Path

from tam_pipeline import Client
from tests.support.processes import TAM, Process, environment, wait_until

start_process = Process  # which conftest.py replaces, and the benchmarks do not


class Deployment:
    def __init__(self, server, folder, prefix="tam", url=None, **settings):
        self.server = server
        self.redis = server.redis
        self.folder = Path(folder)
        self.prefix = prefix
        self.url = url or server.url
        self.settings = {"TAM_REDIS_URL": self.url, "TAM_PREFIX": prefix} | settings
        self.client = Client(self.url, prefix=prefix)
        self.ledger = self.client._service._ledger
        self._processes = []

    def env(self, **settings):
        return environment(**self.settings | settings)

    def tam(self, *arguments, input=None, **settings):
        """Run `tam` to its end."""
        command = [*TAM, *map(str, arguments)]
        return subprocess.run(
            command, input=input or "", capture_output=True, text=True, env=self.env(**settings)
        )

    def start(self, command, **settings):
        log = self.folder / f"process-{len(self._processes)}.log"
        self._processes.append(start_process(command, log, self.env(**settings)))
        return self._processes[-1]

    def start_celery_worker(self, processes=1, app="tam_workers", wait=True, **settings):
        name = f"w{len(self._processes)}@test"
        command = [sys.executable, "-m", "celery", "-A", app, "worker", "-l", "info", "-n", name]
        worker = self.start([*command, "-c", processes], **settings)
        worker.name = name
        if wait:
            wait_until(lambda: " ready." in worker.log or not worker.alive, "a Celery worker")
            assert worker.alive, worker.log
        return worker

    def start_faulty_worker(self, processes=1, **options):
        """A Celery worker whose rounds misbehave as `faulty_app` says."""
        app = "tests.support.faulty_app"
        return self.start_celery_worker(processes, app, GATES=self.folder, **options)

    def starts(self, round_id):
        """The id of each process of a faulty worker that has begun to solve the round."""
        path = self.folder / f"{round_id}.starts"
        return [int(pid) for pid in path.read_text().split()] if path.exists() else []

    def open_gate(self, round_id):
        """Let a slow round finish, or a crashing one succeed."""
        (self.folder / round_id).touch()

    def wait_for(self, round_id, state):
        """The round's status, once it is in that state."""

        def reached():
            status = self.client.status(round_id)
            return status if status.state == state else None

        return wait_until(reached, f"round {round_id} to be {state}")

    def stream(self):
        """Every entry's fields, as text."""
        entries = self.redis.xrange(f"{self.prefix}:results")
        return [{k.decode(): v.decode() for k, v in fields.items()} for _, fields in entries]

    def close(self):
        for process in self._processes:
            process.kill()
        self.client.close()
