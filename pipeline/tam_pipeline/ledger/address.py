"""Where Redis is: the forms that `TAM_REDIS_URL` takes, and how to show one without its secrets."""

import codecs
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

import redis
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

from tam_pipeline.errors import InvalidInput
from tam_pipeline.ledger.command_packer import CommandPacker

_MAX_TIMEOUT_SECONDS = 10**9
_DRIVER_OPTIONS = {
    "retry": Retry(NoBackoff(), 0),  # callers decide whether to send a command again
    "protocol": 2,
    "encoding_errors": "surrogatepass",  # an impossible id is then merely unknown
}
_FORMS = (
    "use redis://[USER:PASSWORD@]HOST:PORT/DB, rediss:// for TLS, unix:///PATH, or "
    "redis+sentinel://HOST:PORT,HOST:PORT/SERVICE/DB, and percent-encode the password"
)


class Address:
    """A checked Redis URL. `str()` returns it with no password and no options."""

    def __init__(self, url: str) -> None:
        self.sentinels: list[tuple[str, int]] = []
        self.service = ""
        self._sentinel_login: dict[str, str] = {}
        try:
            self.scheme = urlsplit(url).scheme
            if self.scheme in ("redis+sentinel", "rediss+sentinel"):
                self._options = self._parse_sentinel(url)
            else:
                self._options = _parse_server(url)
            self._check_what_connecting_needs()
            self.pool(timeout=1).make_connection()  # refuses unknown options; connects to nothing
        except (ValueError, TypeError, LookupError, redis.RedisError):
            # The cause could quote part of a password.
            raise InvalidInput(f"the Redis URL cannot be read: {_FORMS}") from None
        self.host: str = self._options.get("host", "localhost")
        self.port: int = self._options.get("port", 6379)
        self.path: str | None = self._options.get("path")
        self.db: int = self._options.get("db", 0)
        self.username: str | None = self._options.get("username")
        self.password: str | None = self._options.get("password")

    def __str__(self) -> str:
        if self.path:
            return f"unix://{self.path}"
        if self.sentinels:
            hosts = ",".join(host_and_port(*sentinel) for sentinel in self.sentinels)
            return f"{self.scheme}://{hosts}/{self.service}/{self.db}"
        return f"{self.scheme}://{host_and_port(self.host, self.port)}/{self.db}"

    def pool(self, timeout: float, server: tuple[str, int] | None = None) -> redis.ConnectionPool:
        """Returns a new pool. With Sentinels, `server` is the primary that they name."""
        options: dict[str, Any] = {
            "max_connections": 2**31,
            "socket_timeout": timeout,
            "socket_connect_timeout": min(timeout, 2),
            **_DRIVER_OPTIONS,
            **self._options,
        }
        options["command_packer"] = CommandPacker(options["encoding_errors"])
        if self.sentinels:
            options["host"], options["port"] = server or self.sentinels[0]
        return redis.ConnectionPool(**options)

    def sentinel_client(self, host: str, port: int) -> redis.Redis:
        tls = {
            name: value
            for name, value in self._options.items()
            if name.startswith(("ssl", "connection_class"))
        }
        brief = {"socket_timeout": 1, "socket_connect_timeout": 1}  # there are others to ask
        options: dict[str, Any] = _DRIVER_OPTIONS | brief | tls | self._sentinel_login
        return redis.Redis(connection_pool=redis.ConnectionPool(host=host, port=port, **options))

    def _check_what_connecting_needs(self) -> None:
        """These would be found only by the socket, as errors that are not the driver's."""
        for host in (self._options.get("host", ""), *(host for host, _ in self.sentinels)):
            host.encode("idna")
        for name in ("socket_timeout", "socket_connect_timeout"):
            if not 0 < self._options.get(name, 1) <= _MAX_TIMEOUT_SECONDS:
                raise ValueError
        if codecs.lookup(self._options.get("encoding", "utf-8")).name != "utf-8":
            raise ValueError

    def _parse_sentinel(self, url: str) -> dict[str, Any]:
        parts = urlsplit(url)
        login, at, hosts = parts.netloc.rpartition("@")
        for host in hosts.split(","):
            sentinel = urlsplit(f"//{host}")
            self.sentinels.append((sentinel.hostname or "", sentinel.port or 26379))
        service, _, db = parts.path.strip("/").partition("/")
        if not service or not all(host for host, _ in self.sentinels):
            raise ValueError
        self.service = unquote(service)

        scheme = self.scheme.removesuffix("+sentinel")
        options = _parse_server(f"{scheme}://{login}{at}primary/{db}?{parts.query}")
        del options["host"]
        for name in ("username", "password"):
            if f"sentinel_{name}" in options:
                self._sentinel_login[name] = options.pop(f"sentinel_{name}")
        return options


def _parse_server(url: str) -> dict[str, Any]:
    parts = urlsplit(url)
    options: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
    if parts.scheme == "unix":
        well_formed = bool(parts.path)
    else:  # redis-py would take "/O" for database 0, and no host for localhost
        well_formed = bool(parts.hostname) and (parts.path.strip("/") or "0").isdigit()
    ours = {"decode_responses", "protocol"} & dict(parse_qsl(parts.query)).keys()
    if not well_formed or parts.fragment or ours:
        raise ValueError
    return options


def host_and_port(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
