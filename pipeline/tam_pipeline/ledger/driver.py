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
            if _was_closed(socket):
                socket.disconnect()
                socket.connect()
            socket.send_command(*command)
            reply = self.parse_response(socket, command[0], **options)  # type: ignore[no-untyped-call]
        except BaseException as error:
            if not isinstance(error, exceptions.ResponseError | exceptions.DataError):
                socket.disconnect()  # or the next command might get this one's reply
            self.connection_pool.release(socket)
            raise
        if self._kept:
            self.connection_pool.release(socket)
        else:
            self._kept.append(socket)
        return reply

    def pipeline(self, *arguments: Any, **options: Any) -> Any:
        self._release_kept()  # a second socket would lie idle, and a proxy might drop it
        return super().pipeline(*arguments, **options)

    def disconnect_idle(self) -> None:
        self._release_kept()
        self.connection_pool.disconnect(inuse_connections=False)

    def _take_kept(self) -> Any:
        with suppress(IndexError):
            if (socket := self._kept.pop()).pid == os.getpid():  # a fork must not share it
                return socket
        return None

    def _release_kept(self) -> None:
        while socket := self._take_kept():
            self.connection_pool.release(socket)


def _was_closed(socket: Any) -> bool:
    """An idle socket has nothing to read unless Redis has closed it."""
    try:
        return bool(socket.can_read())
    except (exceptions.ConnectionError, exceptions.TimeoutError):
        return True
