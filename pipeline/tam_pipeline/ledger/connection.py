"""The connection to Redis. It runs scripts, retries in outages and follows failovers."""

import contextlib
import re
import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any, Protocol, TypeVar

from redis import exceptions

from tam_pipeline import deadlines
from tam_pipeline.errors import InvalidInput, Unavailable, Unreachable
from tam_pipeline.ledger import durability, scripts
from tam_pipeline.ledger.address import Address
from tam_pipeline.ledger.batching import Batcher
from tam_pipeline.ledger.driver import Driver
from tam_pipeline.ledger.driver_errors import Unconfirmed, WritesRefused, cluster_refusal, translate
from tam_pipeline.ledger.sentinels import Sentinels
from tam_pipeline.ledger.sockets import keeping_deadlines
from tam_pipeline.settings import Settings
from tam_pipeline.timing import scaled

T = TypeVar("T")
Argument = bytes | str | int | float
FirstWrite = Callable[["Connection", Any], None]  # done on each server before anything else
Ask = Callable[..., Any]  # sends one command on a new socket, and returns the bare reply
Server = tuple[str, int] | None  # the primary that the Sentinels name, or the URL's own

_PAUSE_SECONDS = scaled(0.05)  # after a first failure, and as much more after each further one
_MAX_PAUSE_SECONDS = scaled(0.5)
_REPLICATION_MILLISECONDS = 800  # less than any reply's timeout
_SETTINGS_SECONDS = 1.0  # for which a server that was fit for new work is taken to be so still


class Gate(Protocol):
    """What every new socket must pass, before it is used for anything else."""

    def is_open(self, connection: "Connection", ask: Ask) -> bool: ...

    def open(self, connection: "Connection") -> None:
        """Is given a connection that has no gate, and does not retry."""


class _Shut(Exception):
    """The gate has to be opened first."""


class Connection:
    """A pool that threads may share. Whatever it is given to do must be idempotent."""

    def __init__(
        self,
        settings: Settings,
        *,
        timeout: float,
        retry_seconds: float,
        first_writes: Sequence[FirstWrite] = (),
        gate: Gate | None = None,
    ) -> None:
        self.address = Address(settings.redis_url)
        self._prefix = settings.prefix
        self._min_replicas = settings.min_replicas
        self._ignored_warnings = settings.ignored_warnings
        self._fit_until, self._replicas_needed = 0.0, 0
        self._first_writes = first_writes
        self._gate = gate
        self._without_gate = partial(Connection, settings, timeout=timeout, retry_seconds=0)
        self._timeout = timeout
        self._retry_seconds = retry_seconds
        self._sentinels = Sentinels(self.address) if self.address.sentinels else None
        self._clients: dict[Server, Driver] = {}
        self._written: set[tuple[Server, FirstWrite]] = set()
        self._batcher = Batcher()
        self._server_checked = False
        self._closed = False

    def key(self, *parts: str) -> str:
        return ":".join((self._prefix, *map(str, parts)))  # an integer id is read as text

    def call(self, action: Callable[[Any], T], *, confirm: bool = False) -> T:
        """Calls `action` with a redis-py client, and repeats it for up to `retry_seconds`.

        It gives up sooner at a deadline that `deadlines.until` has put in force.
        With `confirm`, it returns only when no failover can undo what the action read or wrote.
        """
        return self._call(partial(self._attempt, action, confirm))

    def run(self, script: str, *arguments: Argument, confirm: bool = False) -> Any:
        """Runs a script, which is named as `scripts.py` says."""
        return self.call(lambda client: self.evaluate(client, script, arguments), confirm=confirm)

    def run_when_woken(self, key: str, seconds: float, script: str, *arguments: Argument) -> Any:
        """Has Redis run a script as soon as it can pop from a list, or else after `seconds`."""

        def action(client: Any) -> Any:
            pipeline = client.pipeline(transaction=False).blpop([key], seconds)
            try:
                return self.evaluate(pipeline, script, arguments).execute()[1]
            except exceptions.NoScriptError:
                return self.evaluate(client, script, arguments)

        return self.call(action)

    def run_for_receipt(self, script: str, *arguments: Argument) -> Any:
        """Runs a write that a user is told of. It is confirmed, by `TAM_MIN_REPLICAS` at least."""
        action = partial(self.evaluate, script=script, arguments=arguments)
        new_work = scripts.load(script).takes_new_work
        return self._call(partial(self._attempt, action, True, self._min_replicas, new_work))

    def require_durable(self) -> None:
        """Raises `MayLoseWork` if the server's settings keep it from taking new work."""
        self._call(lambda: self._replicas_for_new_work(self._primary()[1]))

    def write_refusal(self, client: Any) -> WritesRefused | None:
        """Returns the reason why Redis takes no writes, if there is one."""
        return self._refusal_of(lambda: self.evaluate(client, "ledger/probe", ()))

    def sentinel_minority(self) -> str | None:
        """Says why the Sentinels cannot vouch for the primary, if they cannot."""
        try:
            return self._sentinels.current().minority if self._sentinels else None
        except exceptions.ConnectionError:
            return "none of its Sentinels can be reached"

    def close(self) -> None:
        """Closes the idle connections. One that another thread is using closes after its call."""
        self._closed = True
        self._disconnect_idle()

    def _call(self, attempt: Callable[[], T]) -> T:
        give_up_at, pause = None, 0.0
        latest = time.monotonic() + max(deadlines.seconds_left(), deadlines.GRACE_SECONDS)
        error: Unavailable | None
        while True:
            try:
                return attempt()
            except _Shut:
                if not (error := self._open_gate()):
                    continue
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
            self._fit_until = 0.0  # it may come back with other settings
            if self._sentinels:
                self._sentinels.invalidate()
            # A server that has never answered is more likely a wrong URL than a restart.
            seconds = self._retry_seconds if self._server_checked else min(self._retry_seconds, 0.5)
            give_up_at = give_up_at or min(time.monotonic() + seconds, latest)
            if (left := give_up_at - time.monotonic()) <= 0:
                raise error
            time.sleep(min(pause := min(pause + _PAUSE_SECONDS, _MAX_PAUSE_SECONDS), left))

    def _primary(self) -> tuple[Server, Any]:
        server = self._sentinels.recent().primary if self._sentinels else None
        client = self._clients.get(server) or self._clients.setdefault(server, self._client(server))
        return server, client

    def _attempt(
        self,
        action: Callable[[Any], T],
        confirm: bool,
        min_replicas: int = 0,
        new_work: bool = False,
    ) -> T:
        server, client = self._primary()
        if new_work:
            min_replicas = max(min_replicas, self._replicas_for_new_work(client))
        for write in self._first_writes:  # reads go on if one is refused
            owed = (server, write) not in self._written
            if owed and not self._refusal_of(partial(write, self, client)):
                self._written.add((server, write))
        reply = action(client)
        if confirm and (self._sentinels or min_replicas):
            self._confirm(client, server, min_replicas)
        return reply

    def _client(self, server: Server) -> Driver:
        pool = self.address.pool(self._timeout, server)
        pool.connection_class = keeping_deadlines(pool.connection_class)
        pool.connection_kwargs["redis_connect_func"] = self._greet
        return Driver(pool)

    def _greet(self, socket: Any) -> None:
        """The driver calls this on each new socket, also when it reconnects without telling us."""

        def ask(*command: Argument) -> Any:
            socket.send_command(*command)
            return socket.read_response()

        try:
            socket.on_connect()
            if not self._server_checked:
                self._check_server(ask)
            if self._gate and not self._gate.is_open(self, ask):
                raise _Shut
        except BaseException:
            socket.disconnect()
            raise

    def _open_gate(self) -> Unavailable | None:
        """Returns what kept it shut, if anything."""
        assert self._gate
        try:
            with contextlib.closing(self._without_gate()) as connection:
                self._gate.open(connection)
        except Unavailable as error:
            return error
        return None

    def _replicas_for_new_work(self, client: Any) -> int:
        if time.monotonic() >= self._fit_until:
            self._replicas_needed = durability.replicas_needed(
                durability.server_facts(client), self._ignored_warnings, self.address
            )
            self._fit_until = time.monotonic() + _SETTINGS_SECONDS
        return self._replicas_needed

    def _confirm(self, client: Any, server: Server, min_replicas: int) -> None:
        """Raises unless all that `server` holds has reached every replica that may succeed it."""
        live = self._sentinels.recent().live_replicas if self._sentinels else 0
        pipeline = client.pipeline(transaction=False)
        pipeline.publish(self.key("replicated"), "")  # WAIT needs a write on its own connection
        _, copies = pipeline.wait(max(live, min_replicas), _REPLICATION_MILLISECONDS).execute()
        if copies < min_replicas:
            asker = "TAM_MIN_REPLICAS" if self._min_replicas else "its lack of an append-only file"
            raise Unconfirmed(
                f"it reached {copies} of the {min_replicas} replicas that {asker} asks for"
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

    def evaluate(self, client: Any, script: str, arguments: tuple[Argument, ...]) -> Any:
        """Runs a script once, on the client that an action was given."""
        source, digest, is_batched = scripts.load(script)

        def send(*given: Argument) -> Any:
            try:
                return client.execute_command("EVALSHA", digest, 0, self._prefix, *given)
            except exceptions.NoScriptError:
                return client.execute_command("EVAL", source, 0, self._prefix, *given)

        if not is_batched:
            return send(*arguments)
        shared, *own = arguments
        timeout = deadlines.shortened(client.connection_pool.connection_kwargs["socket_timeout"])
        return self._batcher.call(
            (client, script, shared), own, lambda calls: send(shared, *chain(*calls)), timeout
        )

    def _check_server(self, ask: Ask) -> None:
        try:
            info = ask("INFO", "server").decode(errors="replace")
        except exceptions.ResponseError as refusal:  # INFO may be forbidden, or renamed away
            if not re.search("permission|unknown command", str(refusal), re.IGNORECASE):
                raise
            info = ""
        server = dict(re.findall(r"(\w+):(\S+)", info))
        if "cluster" in (server.get("redis_mode"), server.get("server_mode")):
            raise cluster_refusal(self.address)
        version = server.get("redis_version", "7")
        if int(version.partition(".")[0]) < 7:
            raise Unavailable(f"Redis at {self.address} is version {version}: 7 or later is needed")
        self._server_checked = True

    def _disconnect_idle(self) -> None:
        for client in list(self._clients.values()):
            client.disconnect_idle()
        for pool in self._sentinels.pools() if self._sentinels else []:
            pool.disconnect(inuse_connections=False)
