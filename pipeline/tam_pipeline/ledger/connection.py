"""The connection to Redis. It runs scripts, retries in outages and translates driver errors."""

import hashlib
import re
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import redis
from redis import exceptions

from tam_pipeline.errors import Full, InvalidInput, Unavailable, Unreachable
from tam_pipeline.ledger.address import Address
from tam_pipeline.records import ARCHIVE_GROUP, ARCHIVED_STREAMS
from tam_pipeline.settings import Settings

T = TypeVar("T")
Argument = bytes | str | int | float

_SCRIPTS = Path(__file__).with_name("scripts")
_PAUSE_SECONDS = 0.05
_PASSING_REFUSALS = ("BUSY ", "LOADING ", "MISCONF ", "NOREPLICAS ", "READONLY ", "UNBLOCKED ")


class Connection:
    """A pool that threads may share. Whatever it is given to do must be idempotent."""

    def __init__(self, settings: Settings, *, timeout: float, retry_seconds: float) -> None:
        self.address = Address(settings.redis_url)
        self._prefix = settings.prefix
        self._replicas = settings.min_replicas
        self._has_archive = settings.archive_url is not None
        self._retry_seconds = retry_seconds
        self._pool = self.address.pool(timeout)
        self._redis: Any = redis.Redis(connection_pool=self._pool)
        self._server_checked = False

    def key(self, *parts: str) -> str:
        return ":".join((self._prefix, *map(str, parts)))  # an integer id is read as text

    def call(self, action: Callable[[Any], T]) -> T:
        """Calls `action` with a redis-py client, and repeats it for up to `retry_seconds`."""
        give_up_at = None
        while True:
            try:
                if not self._server_checked:
                    self._check_server()
                return action(self._redis)
            except exceptions.DataError as cause:  # nothing was sent, and Redis is not at fault
                raise InvalidInput(f"an id or a name must be text ({cause})") from None
            except (exceptions.RedisError, OSError) as cause:
                error = self.translate(cause)
            # A server that has never answered is more likely a wrong URL than a restart.
            retry_seconds = (
                self._retry_seconds if self._server_checked else min(self._retry_seconds, 0.5)
            )
            give_up_at = give_up_at or time.monotonic() + retry_seconds
            if not isinstance(error, Unreachable) or time.monotonic() >= give_up_at:
                raise error
            self._pool.disconnect(inuse_connections=False)  # they are as stale as that one
            time.sleep(_PAUSE_SECONDS)

    def run(self, script: str, *arguments: Argument) -> Any:
        """Run `scripts/<script>.lua`."""
        return self.call(lambda client: self._evaluate(client, script, arguments))

    def run_for_receipt(self, script: str, *arguments: Argument) -> Any:
        """The same, and wait until `TAM_MIN_REPLICAS` replicas have what it wrote."""
        if not self._replicas:
            return self.run(script, *arguments)

        def replicated(client: Any) -> Any:
            with client.client() as connection:  # WAIT counts the writes of one connection
                reply = self._evaluate(connection, script, arguments)
                connection.publish(self.key("ended"), "")  # a write, even when this is a replay
                if connection.wait(self._replicas, 1000) < self._replicas:
                    raise exceptions.TimeoutError("fewer replicas than TAM_MIN_REPLICAS confirmed")
                return reply

        return self.call(replicated)

    def hold_for_archive(self, client: Any) -> None:
        """Creates the archive's consumer group, after which nothing expires unarchived."""
        for stream in ARCHIVED_STREAMS:
            self._evaluate(client, "stream/join_group", (stream, ARCHIVE_GROUP, "start"))

    def close(self) -> None:
        self._pool.disconnect()
        if manager := getattr(self._pool, "sentinel_manager", None):
            for sentinel in manager.sentinels:
                sentinel.close()

    def translate(self, cause: Exception) -> Unavailable:
        text = str(cause)
        if isinstance(cause, exceptions.AuthenticationError | exceptions.NoPermissionError):
            return Unavailable(
                f"Redis at {self.address} refused this user or password ({text}): "
                "check TAM_REDIS_URL and the user's ACL"
            )
        if isinstance(cause, exceptions.OutOfMemoryError):
            return Full()
        if "CERTIFICATE_VERIFY_FAILED" in text:
            return Unavailable(
                f"the certificate of Redis at {self.address} is not trusted ({text}): "
                "name its authority with ?ssl_ca_certs=FILE in TAM_REDIS_URL"
            )
        if isinstance(cause, exceptions.ResponseError) and not (
            isinstance(cause, exceptions.ReadOnlyError | exceptions.MasterDownError)
            or text.startswith(_PASSING_REFUSALS)
        ):
            if "cluster" in text.lower():
                return self._cluster_refusal()
            return Unavailable(f"Redis at {self.address} refused a command: {text}")
        return Unreachable(
            f"Redis at {self.address} is unreachable ({text.rstrip('.')}): "
            "start it with `tam up`, or set TAM_REDIS_URL"
        )

    def _evaluate(self, client: Any, script: str, arguments: tuple[Argument, ...]) -> Any:
        source, digest = _load(script)
        try:
            return client.execute_command("EVALSHA", digest, 0, self._prefix, *arguments)
        except exceptions.NoScriptError:
            return client.execute_command("EVAL", source, 0, self._prefix, *arguments)

    def _check_server(self) -> None:
        try:
            server = self._redis.info("server")
        except exceptions.NoPermissionError:
            server = {}
        if "cluster" in (server.get("redis_mode"), server.get("server_mode")):
            raise self._cluster_refusal()
        version = str(server.get("redis_version", "7"))
        if int(version.partition(".")[0]) < 7:
            raise Unavailable(f"Redis at {self.address} is version {version}: 7 or later is needed")
        if self._has_archive:  # before this process can add anything that might expire
            self.hold_for_archive(self._redis)
        self._server_checked = True

    def _cluster_refusal(self) -> Unavailable:
        return Unavailable(
            f"Redis at {self.address} is a Redis Cluster, which is not supported, because one step "
            "of a round changes many keys at once: use a single server, with Sentinel for failover"
        )


@cache
def _load(script: str) -> tuple[str, str]:
    """A script's whole source and its SHA-1: the prelude and what it `needs` go in above it."""
    flags, body = (_SCRIPTS / f"{script}.lua").read_text().split("\n", 1)
    needs = re.match(r"-- needs: (.*)", body)
    shared = ["prelude", *(needs[1].split(", ") if needs else ())]
    source = "\n".join(
        [flags, *((_SCRIPTS / f"lib/{name}.lua").read_text() for name in shared), body]
    )
    return source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
