"""What a request shows of a reverse proxy in front of the server."""

import re

from starlette.datastructures import Headers
from starlette.types import Scope

from tam_pipeline.health.records import HealthWarning

UNGUARDED_PROXY = HealthWarning(
    "unguarded_proxy",
    "an HTTP server with no token answered a request that came through a proxy, so whoever "
    "reaches that proxy can read and cancel rounds: set TAM_API_TOKEN",
)

_FORWARDING_HEADERS = ("forwarded", "via", "x-real-ip", "x-forwarded-")
_PATH = re.compile(r"(/[A-Za-z0-9_~%-][A-Za-z0-9._~%-]*){1,16}")


def was_forwarded(scope: Scope) -> bool:
    headers = Headers(scope=scope)
    # nginx adds no header by default, but it alone asks to close a connection in HTTP/1.0.
    plain_nginx = scope["http_version"] == "1.0" and headers.get("connection") == "close"
    return plain_nginx or any(name.startswith(_FORWARDING_HEADERS) for name in headers)


def path_prefix(scope: Scope) -> str:
    """Returns the path that the proxy stripped, or "". It can never name another host."""
    prefix = Headers(scope=scope).get("x-forwarded-prefix", "").rstrip("/")
    return prefix if _PATH.fullmatch(prefix) else ""
