"""The connection to Redis. It runs scripts, retries in outages and follows failovers."""

import hashlib
import re
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import redis
from redis import exceptions

from tam_pipeline.errors import InvalidInput, Unavailable, Unreachable
from tam_pipeline.ledger.address import Address
from tam_pipeline.ledger.driver_errors import Unconfirmed, WritesRefused, cluster_refusal, translate
from tam_pipeline.ledger.sentinels import Sentinels
from tam_pipeline.records import ARCHIVE_GROUP, ARCHIVED_STREAMS
from tam_pipeline.settings import Settings

T = TypeVar("T")
Argument = bytes | str | int | float
Server = tuple[str, int] | None  # the primary that the Sentinels name, or the URL's own

_SCRIPTS = Path(__file__).with_name("scripts")
_PAUSE_SECONDS = 0.05  # after a first failure; it grows by as much after each further one
_MAX_PAUSE_SECONDS = 0.5
_REPLICATION_MILLISECONDS = 800  # less than any reply's timeout


class Connection:
    """A pool that threads may share. Whatever it is given to do must be idempotent."""

    def __init__(self, settings: Settings, *, timeout: float, retry_seconds: float) -> None:
        self.address = Address(settings.redis_url)
        self._prefix = settings.prefix
        self._min_replicas = settings.min_replicas
        self._has_archive = settings.archive_url is not None
        self._timeout = timeout
        self._retry_seconds = retry_seconds
        self._sentinels = Sentinels(self.address) if self.address.sentinels else None
        self._clients: dict[Server, Any] = {}
        self._held_for_archive: set[Server] = set()
        self._server_checked = False
        self._closed = False

    def key(self, *parts: str) -> str:
        return ":".join((self._prefix, *map(str, parts)))  # an integer id is read as text

    def call(self, action: Callable[[Any], T], *, confirm: bool = False) -> T:
        """Calls `action` with a redis-py client, and repeats it for up to `retry_seconds`.

        With `confirm`, it returns only when no failover can undo what the action read or wrote.
        """
        return self._call(action, confirm, min_replicas=0)

    def run(self, script: str, *arguments: Argument, confirm: bool = False) -> Any:
        """Runs `scripts/<script>.lua`."""
        return self.call(lambda client: self._evaluate(client, script, arguments), confirm=confirm)

    def run_for_receipt(self, script: str, *arguments: Argument) -> Any:
        """Runs a write that a user is told of. It is confirmed, by `TAM_MIN_REPLICAS` at least."""
        return self._call(
            lambda client: self._evaluate(client, script, arguments), True, self._min_replicas
        )

    def write_refusal(self, client: Any) -> WritesRefused | None:
        """Returns the reason why Redis takes no writes, if there is one."""
        return self._refusal_of(lambda: self._evaluate(client, "probe", ()))

    def hold_for_archive(self, client: Any) -> None:
        """Creates the archive's consumer group, after which nothing expires unarchived."""
        for stream in ARCHIVED_STREAMS:
            self._evaluate(client, "stream/join_group", (stream, ARCHIVE_GROUP, "start"))

    def close(self) -> None:
        """Closes the idle connections. One that another thread is using closes after its call."""
        self._closed = True
        self._disconnect_idle()

    def _call(self, action: Callable[[Any], T], confirm: bool, min_replicas: int) -> T:
        give_up_at, pause = None, 0.0
        while True:
            try:
                return self._attempt(action, confirm, min_replicas)
            except exceptions.DataError as cause:  # nothing was sent, and Redis is not at fault
                raise InvalidInput(f"an id or a name must be text ({cause})") from None
            except (exceptions.RedisError, OSError) as cause:
                error = translate(cause, self.address)
            finally:
                if self._closed:
                    self._disconnect_idle()
            if not isinstance(error, Unreachable):
                raise error
            self._disconnect_idle()  # they are as stale as that one
            if self._sentinels:
                self._sentinels.invalidate()
            # A server that has never answered is more likely a wrong URL than a restart.
            seconds = self._retry_seconds if self._server_checked else min(self._retry_seconds, 0.5)
            give_up_at = give_up_at or time.monotonic() + seconds
            if time.monotonic() >= give_up_at:
                raise error
            time.sleep(pause := min(pause + _PAUSE_SECONDS, _MAX_PAUSE_SECONDS))

    def _attempt(self, action: Callable[[Any], T], confirm: bool, min_replicas: int) -> T:
        server = self._sentinels.recent().primary if self._sentinels else None
        client = self._clients.get(server) or self._clients.setdefault(
            server, redis.Redis(connection_pool=self.address.pool(self._timeout, server))
        )
        if not self._server_checked:
            self._check_server(client)
        # This comes before anything that might expire is added. Reads go on if it is refused.
        owes_hold = self._has_archive and server not in self._held_for_archive
        if owes_hold and not self._refusal_of(lambda: self.hold_for_archive(client)):
            self._held_for_archive.add(server)
        reply = action(client)
        if confirm and (self._sentinels or min_replicas):
            self._confirm(client, server, min_replicas)
        return reply

    def _confirm(self, client: Any, server: Server, min_replicas: int) -> None:
        """Raises unless all that `server` holds has reached every replica that may succeed it."""
        live = self._sentinels.recent().live_replicas if self._sentinels else 0
        pipeline = client.pipeline(transaction=False)
        pipeline.publish(self.key("replicated"), "")  # WAIT needs a write on its own connection
        _, copies = pipeline.wait(max(live, min_replicas), _REPLICATION_MILLISECONDS).execute()
        if copies < min_replicas:
            raise Unconfirmed(
                f"it reached {copies} of the {min_replicas} replicas that TAM_MIN_REPLICAS asks for"
            )
        if self._sentinels:
            self._sentinels.require_safe(server, copies)

    def _refusal_of(self, write: Callable[[], object]) -> WritesRefused | None:
        try:
            write()
        except exceptions.ResponseError as cause:
            if isinstance(error := translate(cause, self.address), WritesRefused):
                return error
            raise
        return None

    def _evaluate(self, client: Any, script: str, arguments: tuple[Argument, ...]) -> Any:
        source, digest = _load(script)
        try:
            return client.execute_command("EVALSHA", digest, 0, self._prefix, *arguments)
        except exceptions.NoScriptError:
            return client.execute_command("EVAL", source, 0, self._prefix, *arguments)

    def _check_server(self, client: Any) -> None:
        try:
            server = client.info("server")
        except exceptions.ResponseError as refusal:  # INFO may be forbidden, or renamed away
            if not re.search("permission|unknown command", str(refusal), re.IGNORECASE):
                raise
            server = {}
        if "cluster" in (server.get("redis_mode"), server.get("server_mode")):
            raise cluster_refusal(self.address)
        version = str(server.get("redis_version", "7"))
        if int(version.partition(".")[0]) < 7:
            raise Unavailable(f"Redis at {self.address} is version {version}: 7 or later is needed")
        self._server_checked = True

    def _disconnect_idle(self) -> None:
        pools = [client.connection_pool for client in list(self._clients.values())]
        for pool in pools + (self._sentinels.pools() if self._sentinels else []):
            pool.disconnect(inuse_connections=False)


@cache
def _load(script: str) -> tuple[str, str]:
    """Returns a script's source, below the prelude and what it `needs`, and the SHA-1 of that."""
    flags, body = (_SCRIPTS / f"{script}.lua").read_text().split("\n", 1)
    needs = re.match(r"-- needs: (.*)", body)
    shared = ["prelude", *(needs[1].split(", ") if needs else ())]
    source = "\n".join(
        [flags, *((_SCRIPTS / f"lib/{name}.lua").read_text() for name in shared), body]
    )
    return source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
