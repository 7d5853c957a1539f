"""The receiver's URL, and one attempt to post to it."""

import base64
import hashlib
import io
import time
from contextlib import suppress
from typing import Self
from urllib.parse import quote, unquote_to_bytes, urlsplit
from urllib.request import getproxies, proxy_bypass

import aiohttp
from yarl import URL

from tam_pipeline.errors import InvalidInput
from tam_pipeline.webhooks.answers import (
    Answer,
    BrokenAnswer,
    Failure,
    cause_of,
    skip_short_body,
    verdict,
)
from tam_pipeline.webhooks.signing import Signer

_RESERVED = "%/?:@!$&'()*+,;=[]"


class Endpoint:
    """Posts signed messages within `async with`. `str()` leaves out all that could be a secret."""

    def __init__(self, url: str, secrets: str | None, *, timeout: float = 15) -> None:
        self._url, self._headers = _read_url(url)
        self._proxy, proxy_login = _find_proxy(self._url)
        # Within a tunnel, the receiver would get the proxy's login.
        self._tunnel_headers = proxy_login if self._url.scheme == "https" else {}
        self._headers |= {} if self._tunnel_headers else proxy_login
        self.digest = hashlib.sha256(str(self._url).encode()).hexdigest()[:12]
        self._signer = Signer(secrets)
        self._timeout = timeout

    def __str__(self) -> str:
        return str(self._url.origin())

    async def __aenter__(self) -> Self:
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0),  # the sender bounds its own attempts
            # A proxy sees these, so the receiver's login is not among them.
            headers={"content-type": "application/json", "user-agent": "tam-pipeline"},
            response_class=Answer,
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(total=self._timeout),
            auto_decompress=False,
        )
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._session.close()

    async def post(self, message_id: str, body: bytes) -> Failure | None:
        """Returns None if the receiver answered with a 2xx status, whatever followed that."""
        try:
            async with self._session.post(
                self._url,
                # aiohttp sends a stream in pieces, and bytes in one call that blocks the others.
                data=body if len(body) < 2**20 else io.BytesIO(body),
                headers=self._headers | self._signer.headers(message_id, int(time.time()), body),
                allow_redirects=False,
                proxy=self._proxy,
                proxy_headers=self._tunnel_headers,
            ) as answer:
                await skip_short_body(answer)
                return verdict(answer.status, answer.headers.get("retry-after", ""))
        except BrokenAnswer as answer:
            return verdict(answer.status, answer.retry_after)
        except TimeoutError:
            return Failure(f"no answer within {self._timeout:g} s")
        except (aiohttp.ClientError, OSError) as error:
            return Failure(cause_of(error))


def _read_url(text: str) -> tuple[URL, dict[str, str]]:
    """Returns the URL without its login, and the header that carries the login."""
    try:
        url = URL(text)
        # An unescaped "/" or "#" would put a part of the password where the host is shown.
        is_ambiguous = url.fragment or (not url.user and url.explicit_port and "@" in url.raw_path)
        if url.scheme in ("http", "https") and url.raw_host and not is_ambiguous:
            url.raw_host.encode("idna")
            # The path and the query go as they were written, since they may be signed.
            _, _, path, query, _ = urlsplit(text)
            rest = quote(f"{path}?{query}" if query else path, safe=_RESERVED)
            return URL(f"{url.origin()}{rest}", encoded=True), _login(url, "authorization")
    except ValueError:
        pass  # its message could quote the password
    raise InvalidInput(
        "the webhook's URL cannot be read: use https://[USER:PASSWORD@]HOST[:PORT]/PATH or "
        "http://..., and percent-encode the password"
    )


def _find_proxy(url: URL) -> tuple[URL | None, dict[str, str]]:
    """Returns the environment's proxy and its login. aiohttp's own look-up would read ~/.netrc."""
    proxies = getproxies()
    text = proxies.get(url.scheme) or proxies.get("all")
    if not text or proxy_bypass(f"{url.raw_host}:{url.port}"):
        return None, {}
    with suppress(ValueError):  # its message could quote the password
        proxy = URL(text if "://" in text else f"http://{text}")
        if proxy.scheme in ("http", "https") and proxy.raw_host and proxy.path == "/":
            return proxy.origin(), _login(proxy, "proxy-authorization")
    name = url.scheme if url.scheme in proxies else "all"
    raise InvalidInput(
        f"{name.upper()}_PROXY cannot be used: give http://[USER:PASSWORD@]HOST:PORT, "
        "or list the receiver's host in NO_PROXY"
    )


def _login(url: URL, header: str) -> dict[str, str]:
    if url.raw_user is None and url.raw_password is None:
        return {}
    login = unquote_to_bytes(f"{url.raw_user or ''}:{url.raw_password or ''}")
    return {header: f"Basic {base64.b64encode(login).decode()}"}
