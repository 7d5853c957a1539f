"""Which ports are free, and which are answered."""

import errno
import socket
from contextlib import suppress

from tam_pipeline.errors import InvalidInput

LOOPBACK = "127.0.0.1"


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return int(probe.getsockname()[1])


def free_port_above(port: int) -> int:
    """The nearest one, which is likely to be the same next time."""
    for above in range(port + 1, 2**16):
        with suppress(OSError), socket.create_server((LOOPBACK, above)):
            return above
    return free_port()


def require_free(host: str, port: int, option: str) -> None:
    """Raises `InvalidInput`, naming the option that chooses another port."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except (OSError, TypeError) as error:  # TypeError is for a host that cannot be encoded
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InvalidInput(
                f"port {port} is in use: stop what listens there, or choose another with {option}"
            ) from None
        raise InvalidInput(f"cannot listen on {host}, port {port}: {error}") from None


def is_answered(place: tuple[str, int] | str) -> bool:
    """Whether something listens at a host and port, or at the path of a Unix socket."""
    try:
        if isinstance(place, str):
            with socket.socket(socket.AF_UNIX) as probe:
                probe.connect(place)
        else:
            socket.create_connection(place, timeout=2).close()
    except OSError:
        return False
    return True
