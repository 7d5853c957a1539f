"""Who gets in: whoever has the token or, with --no-token, this machine but no other site."""

import hashlib
import hmac
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tam_pipeline.errors import PipelineError
from tam_pipeline.settings import is_loopback
from tam_pipeline.web.problems import EarlyRefusal, Forbidden, Unauthorized

PUBLIC_PATHS = ("/", "/healthz", "/openapi.json")
ASSETS_PATH = "/_ui/static/"  # public too, since a browser sends no token for a script

_ON_EVERY_ANSWER = [
    (b"cache-control", b"no-store"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
]


class Guard:
    """It stands before the router, so a new route is protected unless it is listed as public."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app = app
        self._digest = token and _digest(token.encode(errors="surrogateescape"))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_ON_EVERY_ANSWER]
            await send(message)

        refusal = self._refusal(scope["path"], Headers(scope=scope))
        await (EarlyRefusal(refusal) if refusal else self._app)(scope, receive, send_marked)

    def _refusal(self, path: str, headers: Headers) -> PipelineError | None:
        if not self._digest:
            return _stranger(path, headers)
        scheme, _, token = headers.get("authorization", "").partition(" ")
        # Digests are compared, so that the time does not even tell the token's length.
        matches = hmac.compare_digest(_digest(token.strip(" ").encode("latin-1")), self._digest)
        public = path in PUBLIC_PATHS or path.startswith(ASSETS_PATH)
        if public or (matches and scheme.lower() == "bearer"):
            return None
        return Unauthorized("send `Authorization: Bearer TOKEN`, with what `tam token` prints")


def _stranger(path: str, headers: Headers) -> Forbidden | None:
    """Only browsers send Origin and Sec-Fetch-Site, and a page can forge neither, nor Host."""
    host = headers.get("host", "localhost")
    if not is_loopback(_without_port(host)):  # another site's name, whose DNS now points here
        return Forbidden(
            f"with no token, the host must be localhost or a loopback address, not {host!r}: "
            "use one of those, or start the server without --no-token"
        )
    foreign = headers.get("origin", f"http://{host}") not in (f"http://{host}", f"https://{host}")
    foreign |= headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
    follows_link = path in PUBLIC_PATHS and headers.get("sec-fetch-dest") == "document"
    if foreign and not follows_link:
        return Forbidden(
            "a page from another origin may not use this server: call it from a back-end"
        )
    return None


def _without_port(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _digest(token: bytes) -> bytes:
    return hashlib.sha256(token).digest()
