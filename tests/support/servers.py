"""A real Redis server on a free loopback port."""

import shutil
import sys
from pathlib import Path

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from tests.support.processes import Process, free_port, wait_until


def server_program():
    beside_python = str(Path(sys.executable).parent)
    for name in ("redis-server", "valkey-server"):
        if found := shutil.which(name) or shutil.which(name, path=beside_python):
            return found
    raise AssertionError("the tests need redis-server: run `make setup`")


class RedisServer:
    """`options` are the server's own, with `_` for `-`; `login` is for the test's own client.

    It has an append-only file, or it would get no new work, but never waits for the disk.
    """

    def __init__(self, folder, login=None, **options):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.options = {"bind": "127.0.0.1", "port": self.port, "save": ""}
        self.options |= {"appendonly": "yes", "appendfsync": "no"} | options
        self.redis = redis.Redis(
            "127.0.0.1", self.port, retry=Retry(NoBackoff(), 0), protocol=2, **(login or {})
        )
        self.process = None

    def command(self):
        command = [server_program(), "--dir", self.folder]
        for name, value in self.options.items():
            command += [f"--{name.replace('_', '-')}", *(str(value).split() or [""])]
        return command

    def start(self, *options):
        self.process = Process([*self.command(), *options], self.folder / "redis.log")
        wait_until(self._answers, "Redis to start")
        return self

    def restore(self, snapshot):
        """Starts from a backup, which Redis passes over if it is to read an append-only file."""
        self.kill()
        shutil.copy(snapshot, self.folder / "dump.rdb")
        self.start("--appendonly", "no").redis.config_set("appendonly", self.options["appendonly"])
        wait_until(lambda: not self.redis.info()["aof_rewrite_in_progress"], "the new file")
        return self

    def kill(self):
        if self.process:
            self.process.kill()
        self.redis.connection_pool.disconnect()

    def restart(self):
        self.kill()
        self.start()

    def _answers(self):
        assert self.process.alive, self.process.log
        try:
            return self.redis.ping()
        except redis.ConnectionError:
            return False
