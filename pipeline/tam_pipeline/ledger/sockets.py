"""The driver's connections, made to keep to the caller's deadline."""

from functools import cache
from typing import Any

from tam_pipeline.deadlines import shortened


@cache
def keeping_deadlines(base: Any) -> Any:
    """Returns a subclass of one of redis-py's classes of connection."""

    class Socket(base):  # type: ignore[misc]
        """Shortens its timeouts for as long as a deadline is near."""

        socket_connect_timeout: float
        socket_timeout: float

        def _connect(self) -> Any:
            usual = self.socket_connect_timeout, self.socket_timeout
            self.socket_connect_timeout, self.socket_timeout = map(shortened, usual)
            try:
                return super()._connect()
            finally:
                self.socket_connect_timeout, self.socket_timeout = usual

        def send_packed_command(self, command: Any, check_health: bool = True) -> None:
            seconds = shortened(self.socket_timeout)
            if self._sock and self._sock.gettimeout() != seconds:
                self._sock.settimeout(seconds)
            super().send_packed_command(command, check_health)

    return Socket
