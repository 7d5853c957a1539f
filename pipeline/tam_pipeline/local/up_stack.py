"""The stack of `tam up`: Redis on disk, a Celery worker, Flower, the HTTP API and consumers."""

import os
import shlex
import shutil
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Self
from urllib.parse import quote

from tam_pipeline.archive.errors import WrongArchive
from tam_pipeline.errors import Conflict, InvalidInput
from tam_pipeline.local import programs
from tam_pipeline.local.default_redis import choose_url, made_default
from tam_pipeline.local.ports import LOOPBACK, is_answered, require_free
from tam_pipeline.local.process import Process
from tam_pipeline.local.redis_server import durable_configuration, find_server
from tam_pipeline.local.supervisor import Supervisor
from tam_pipeline.service import Service
from tam_pipeline.settings import Settings, is_loopback, read_max_memory, usable_cores
from tam_pipeline.stores import Ledger

_MAX_LOG_BYTES = 50 * 2**20  # then it moves to NAME.log.1, in place of the last one


class UpStack:
    """Leaving it stops whatever was started."""

    def __init__(
        self,
        settings: Settings,
        data: Path,
        flower_port: int,
        api_port: int,
        warn: Callable[[str], None],
        *,
        archive: bool,
        webhook: str | None,
    ) -> None:
        self.data = data.absolute()
        if not settings.redis_url_given:
            settings = replace(settings, redis_url=choose_url(settings, self.data))
        self.own_archive_url = None
        if archive and not settings.archive_url:
            self.own_archive_url = f"sqlite:///{quote(os.fsencode(self.data))}/archive.db"
            settings = replace(settings, archive_url=self.own_archive_url)
        self._archive, self._webhook = archive, webhook
        self._settings = settings
        self._flower_port, self._api_port = flower_port, api_port
        self._cleanup = ExitStack()
        self._ledger = self._cleanup.enter_context(Ledger(settings, retry_seconds=0))
        self._supervisor = Supervisor(warn)
        self._open_logs: list[IO[bytes]] = []
        self.address = self._ledger.address
        self.logs = self.data / "logs"
        self.flower_url = f"http://{LOOPBACK}:{flower_port}"
        self.owns_redis = False
        self.consumers: dict[str, str] = {}  # where each one sends, with no secret

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._cleanup:
            self._supervisor.stop()

    def start(self) -> None:
        """Returns when every process is ready. All that can be refused is refused first."""
        programs.require_fork()
        self._check_ports()
        self.owns_redis = self._must_start_redis()
        program = find_server() if self.owns_redis else None
        max_memory = read_max_memory()
        self._claim_folder()
        self._check_consumers()
        if program:
            if not self._settings.redis_url_given:
                self._cleanup.enter_context(made_default(self._settings.redis_url))
            configuration = durable_configuration(self.address, self.data, max_memory)
            log = self._log("redis")
            self._supervisor.start(
                programs.redis_process(program, configuration, self._ledger, log)
            )
            self._supervisor.wait_until_ready()
        if self._archive:
            self._compare_with_archive()
        self._supervisor.start(*self._python_processes())
        self._supervisor.wait_until_ready()

    def supervise(self) -> None:
        """Runs until it is interrupted."""
        self._supervisor.supervise(self._rotate_logs)

    def _check_ports(self) -> None:
        ports = [self._flower_port, self._api_port]
        if not self.address.path and is_loopback(self.address.host):
            ports.append(self.address.port)
        if len(set(ports)) < len(ports):
            raise InvalidInput("--flower-port, --api-port and Redis each need a port of their own")
        require_free(LOOPBACK, self._flower_port, "--flower-port")
        require_free(LOOPBACK, self._api_port, "--api-port")

    def _must_start_redis(self) -> bool:
        """If it is someone else's to run, raises `Unavailable` unless it is fit for use."""
        address = self.address
        local = address.path or (address.scheme == "redis" and is_loopback(address.host))
        if local and not is_answered(address.path or (address.host, address.port)):
            return True
        self._ledger.require_durable()
        self._ledger.ping()
        return False

    def _claim_folder(self) -> None:
        import fcntl  # Windows lacks it, and `tam --help` loads this module

        try:
            self.data.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.logs.mkdir(exist_ok=True)
            lock = self._cleanup.enter_context((self.data / "lock").open("wb"))
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Conflict(
                f"another `tam up` is using {self.data}: stop it, or choose another --data"
            ) from None
        except OSError as error:
            raise InvalidInput(
                f"cannot keep data in {self.data} ({error.strerror}): choose another --data"
            ) from None

    def _check_consumers(self) -> None:
        """The imports are late because they are slow, and `tam --help` loads this module."""
        if self._webhook:
            from tam_pipeline.webhooks.endpoint import Endpoint

            self.consumers["Webhooks"] = str(Endpoint(self._webhook, self._settings.webhook_secret))
        if self._archive and self._settings.archive_url:
            from tam_pipeline.archive.sql import Archive

            with closing(Archive(self._settings.archive_url)) as archive:
                archive.ping()
            self.consumers["Archive"] = archive.address

    def _compare_with_archive(self) -> None:
        """Before anything serves users, since a restored Redis holds rounds that were purged."""
        from tam_pipeline.archive.archiver import Archiver

        with Service(self._settings) as service:
            try:
                Archiver(service.archiving(), service.stream, service.report).check()
            except WrongArchive as refusal:
                if not self.owns_redis:
                    raise
                remedy = "That command needs Redis, so first run `tam up` without --archive"
                if own := self.own_archive_url:
                    remedy += f", and give the command TAM_ARCHIVE_URL={shlex.quote(own)}"
                raise WrongArchive(f"{refusal}. {remedy}") from None

    def _python_processes(self) -> list[Process]:
        link = self._settings.flower_url or self.flower_url
        environment = programs.environment(self._settings) | {"TAM_FLOWER_URL": link}

        def server(name: str, log: str, command: list[str], port: int) -> Process:
            return Process(
                name, command, self._log(log), lambda: is_answered((LOOPBACK, port)), environment
            )

        def consumer(name: str, log: str, command: list[str], **variables: str) -> Process:
            # Nothing need wait for it, since its group begins at the start of the stream.
            return Process(name, command, self._log(log), lambda: True, environment | variables)

        consumers = []
        if self._archive:
            consumers.append(consumer("the archiver", "archive", programs.archiver()))
        if url := self._webhook:
            command = programs.webhook_sender()
            consumers.append(
                consumer("the webhook sender", "webhook", command, TAM_WEBHOOK_URL=url)
            )

        flower, api = self._flower_port, self._api_port
        return [
            programs.celery_process(usable_cores(), environment, self._ledger, self._log("worker")),
            server("Flower", "flower", programs.flower(LOOPBACK, flower), flower),
            server("the HTTP API", "api", programs.http_api(LOOPBACK, api, self._settings), api),
            *consumers,
        ]

    def _log(self, name: str) -> IO[bytes]:
        log = self._cleanup.enter_context((self.logs / f"{name}.log").open("a+b"))
        self._open_logs.append(log)
        return log

    def _rotate_logs(self) -> None:
        for log in self._open_logs:
            if os.fstat(log.fileno()).st_size > _MAX_LOG_BYTES:
                with suppress(OSError):  # a full disk is all the more reason to truncate
                    shutil.copyfile(log.name, f"{log.name}.1")
                log.truncate(0)
