"""redis-py's client, with a shorter path for a single command."""

import os
from contextlib import suppress
from typing import Any

import redis
from redis import exceptions


class Driver(redis.Redis):
    """Keeps the socket of its last command, for the next one.

    Going through the pool and redis-py's own retries each time makes a pool's step a tenth slower.
    """

    def __init__(self, pool: redis.ConnectionPool) -> None:
        super().__init__(connection_pool=pool)
        self._kept: list[Any] = []

    def execute_command(self, *command: Any, **options: Any) -> Any:
        socket = self._take_kept() or self.connection_pool.get_connection()
        try:
            socket.send_command(*command)
            reply = self.parse_response(socket, command[0], **options)  # type: ignore[no-untyped-call]
        except BaseException as error:
            if not isinstance(error, exceptions.ResponseError):
                socket.disconnect()  # or the next command might get this one's reply
            self.connection_pool.release(socket)
            raise
        if self._kept:
            self.connection_pool.release(socket)
        else:
            self._kept.append(socket)
        return reply

    def disconnect_idle(self) -> None:
        with suppress(IndexError):
            while True:
                self.connection_pool.release(self._kept.pop())
        self.connection_pool.disconnect(inuse_connections=False)

    def _take_kept(self) -> Any:
        """Returns nothing if the socket came through a fork, or Redis has closed it."""
        try:
            socket = self._kept.pop()
        except IndexError:
            return None
        with suppress(exceptions.ConnectionError):
            if socket.pid == os.getpid() and not socket.can_read():
                return socket
        socket.disconnect()
        self.connection_pool.release(socket)
        return None
