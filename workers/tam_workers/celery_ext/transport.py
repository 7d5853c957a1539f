"""Celery's way to Redis. It takes its connections from the ledger's `Address`.

So TLS, ACL users, sockets and Sentinel are understood in one place, and the broker URL, which
Celery and Flower print, has no password in it.
"""

import contextlib
import time
from functools import cache
from typing import Any

import kombu.transport
from kombu.transport import redis as stock
from redis.exceptions import OutOfMemoryError

from tam_pipeline.ledger.address import Address, host_and_port
from tam_pipeline.ledger.sentinels import Sentinels
from tam_pipeline.settings import Settings, read_settings

_TIMEOUT_SECONDS = 5
_RESUBSCRIBE_SECONDS = 1
_OURS = "tam_ledger"  # the transport option that marks our app's connections
_STOCK_TRANSPORTS = {
    "redis": stock.Transport,
    "rediss": stock.Transport,
    "sentinel": stock.SentinelTransport,
}


def configure(settings: Settings) -> dict[str, Any]:
    """Put our transport in the stock one's place, and give the Celery settings that go with it."""
    address = Address(settings.redis_url)
    for scheme in _STOCK_TRANSPORTS:
        kombu.transport.TRANSPORT_ALIASES[scheme] = f"{__name__}:Transport"

    options = {
        _OURS: True,
        "global_keyprefix": f"{settings.prefix}:celery:",
        "ack_emulation": False,  # the ledger redelivers; Celery's own way can crash the worker
        "priority_steps": [0],
        "health_check_interval": 2,
        "max_retries": 0,  # callers decide when to try again
    }
    if address.sentinels:
        hosts = (host_and_port(*sentinel) for sentinel in address.sentinels)
        url = ";".join(f"sentinel://{host}/{address.db}" for host in hosts)
        options["master_name"] = address.service
    elif address.path:
        url = f"redis+socket://{address.path}"
    elif address.scheme == "rediss":  # or Celery warns, wrongly, that certificates go unchecked
        url = f"{address}?ssl_cert_reqs=required"
    else:
        url = str(address)
    return {
        "broker_url": url,
        "broker_transport_options": options,
        "broker_channel_error_retry": True,
    }


@cache
def _sentinels_of(url: str) -> Sentinels:
    return Sentinels(Address(url))


def _following(sentinels: Sentinels, base: Any, *, listens: bool) -> Any:
    """A primary that was replaced may go on answering, so no error tells that it is the old one."""

    class Connection(base):  # type: ignore[misc]
        """Leads to the primary that the ledger uses."""

        def leave_old_primary(self) -> None:
            if self._sock and (self.host, self.port) != sentinels.recent().primary:
                self.disconnect()

        def connect(self) -> None:
            # The pool calls this each time that it lends the connection. A subscription also calls
            # it before each read, and on a new socket that read would never end.
            if not listens:
                self.leave_old_primary()
            super().connect()

        def _connect(self) -> Any:
            self.host, self.port = sentinels.recent().primary
            return super()._connect()

    return Connection


class Channel(stock.Channel):  # type: ignore[misc]
    """Connects as the ledger does, and keeps working when Redis is full."""

    do_restore = False  # a lost wake-up is replaced, so it need not be put back or dumped to a file
    _subscribe_after = 0.0

    def _get_pool(self, asynchronous: bool = False) -> Any:
        url = read_settings().redis_url
        address = Address(url)
        self.keyprefix_fanout: str = self.keyprefix_fanout.format(db=address.db)
        pool = address.pool(_TIMEOUT_SECONDS)
        pool.connection_kwargs["health_check_interval"] = self.health_check_interval
        if address.sentinels:
            pool.connection_class = _following(
                _sentinels_of(url), pool.connection_class, listens=asynchronous
            )
        if asynchronous:
            pool.connection_class = self._reporting_disconnects(pool.connection_class)
        return pool

    def _reporting_disconnects(self, base: Any) -> Any:
        """As the stock channel does, so that the event loop drops a dead socket."""
        channel = self

        class Connection(base):  # type: ignore[misc]
            """Tells the channel when it closes."""

            def disconnect(self, *args: Any, **kwargs: Any) -> None:
                super().disconnect(*args, **kwargs)
                if channel._registered:
                    channel._on_connection_disconnect(self)

        return Connection

    # A Redis at maxmemory refuses all of these, and a Celery worker, which alone can free memory,
    # would never become ready. Wake-ups go straight to their list and need no binding.

    def _queue_bind(self, *args: Any) -> None:
        with contextlib.suppress(self.ResponseError):
            super()._queue_bind(*args)

    def maybe_refresh_binding_expiry(self) -> None:
        # kombu calls this once a second, and opens a listening connection again by itself.
        for listening in (self._in_poll, self._in_listen):
            if listening and hasattr(listening, "leave_old_primary"):
                listening.leave_old_primary()
        with contextlib.suppress(OutOfMemoryError):
            super().maybe_refresh_binding_expiry()

    def _size(self, queue: str) -> int:
        with self.conn_or_acquire() as client:
            return int(client.llen(queue))

    def _has_queue(self, queue: str, **_: Any) -> bool:
        return self._size(queue) > 0

    # Redis 8 also refuses to subscribe then. Remote control and Flower can wait for room.

    def _subscribe(self) -> None:
        if time.monotonic() >= self._subscribe_after:
            super()._subscribe()

    def _receive_one(self, subscription: Any) -> Any:
        try:
            return super()._receive_one(subscription)
        except OutOfMemoryError:
            self._in_listen, self._subscribe_after = None, time.monotonic() + _RESUBSCRIBE_SECONDS
            return None


class Transport(stock.Transport):  # type: ignore[misc]
    """Makes kombu use our channel."""

    Channel = Channel

    def __new__(cls, client: Any, **options: Any) -> Any:
        # kombu's aliases hold for the whole process, which may have other Celery apps.
        if _OURS not in client.transport_options:
            return _STOCK_TRANSPORTS[client.transport_cls](client, **options)
        return super().__new__(cls)
