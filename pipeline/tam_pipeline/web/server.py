"""The socket and uvicorn: where to listen, and how to stop."""

import os
import signal
import socket
from collections.abc import Callable
from ipaddress import ip_address

import uvicorn

from tam_pipeline.errors import InvalidInput
from tam_pipeline.settings import Settings
from tam_pipeline.web.app import create_app
from tam_pipeline.web.work.executors import Executors

_GRACE_SECONDS = 5  # for the requests under way, after SIGTERM


def listen(host: str, port: int, *, loopback_only: bool) -> socket.socket:
    try:
        found = socket.getaddrinfo(host or None, port, 0, socket.SOCK_STREAM, 0, socket.AI_PASSIVE)
        family, _, _, _, address = min(found, key=lambda entry: entry[0])  # IPv4 if it has both
        if loopback_only and not ip_address(address[0]).is_loopback:
            raise InvalidInput(
                f"--host {host} would let other machines in with no token: "
                "leave out --no-token, or stay on 127.0.0.1"
            )
        bound = socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0].lower()
        raise InvalidInput(
            f"cannot listen on {host} port {port} ({cause}): choose another --host or --port"
        ) from None
    # asyncio turns Nagle's delay off only for sockets that name their protocol.
    return socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP, bound.detach())


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def run(settings: Settings, listener: socket.socket, announce: Callable[[], None]) -> None:
    """Serve until SIGTERM or Ctrl-C."""
    os.environ["PYTHONSAFEPATH"] = "1"  # or the pool would import from the current folder
    server = _Server(Executors(settings))
    # uvicorn raises the signal again once it has stopped, which must not cut the clean-up short.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, server.handle_exit)
    announce()
    server.run([listener])


class _Server(uvicorn.Server):
    """Answers the requests that are waiting before it shuts down."""

    def __init__(self, executors: Executors) -> None:
        config = uvicorn.Config(
            create_app(executors),
            lifespan="off",
            ws="none",
            log_level="warning",
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )
        super().__init__(config)
        self._executors = executors

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._executors.end_waits()
        await super().shutdown(sockets)
        self._executors.close()
