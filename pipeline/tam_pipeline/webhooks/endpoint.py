"""The receiver's URL, and one attempt to post to it."""

import asyncio
import base64
import io
import os
import ssl
import time
from contextlib import suppress
from typing import NamedTuple, Self
from urllib.parse import quote, unquote_to_bytes, urlsplit

import aiohttp
from yarl import URL

from tam_pipeline.errors import InvalidInput
from tam_pipeline.webhooks.signing import Signer

_RESERVED = "%/?:@!$&'()*+,;=[]"


class Failure(NamedTuple):
    """Why an attempt failed."""

    cause: str  # never quotes the URL or the answer, which could hold a secret
    retry_after: float = 0  # seconds, if the receiver asked for a pause


class Endpoint:
    """Posts signed messages within `async with`. `str()` leaves out all that could be a secret."""

    def __init__(self, url: str, secrets: str | None, *, timeout: float = 15) -> None:
        self._url, self._login = _read_url(url)
        self._signer = Signer(secrets)
        self._timeout = timeout

    def __str__(self) -> str:
        return str(self._url.origin())

    async def __aenter__(self) -> Self:
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0),  # the sender bounds its own attempts
            headers={"content-type": "application/json", "user-agent": "tam-pipeline"}
            | self._login,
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
                headers=self._signer.headers(message_id, int(time.time()), body),
                allow_redirects=False,
            ) as answer:
                await _skip_short_body(answer)
                return None if 200 <= answer.status < 300 else _refusal(answer)
        except TimeoutError:
            return Failure(f"no answer within {self._timeout:g} s")
        except (aiohttp.ClientError, OSError) as error:
            return Failure(_cause(error))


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
            return URL(f"{url.origin()}{rest}", encoded=True), _login(url)
    except ValueError:
        pass  # its message could quote the password
    raise InvalidInput(
        "the webhook's URL cannot be read: use https://[USER:PASSWORD@]HOST[:PORT]/PATH or "
        "http://..., and percent-encode the password"
    )


def _login(url: URL) -> dict[str, str]:
    if url.raw_user is None and url.raw_password is None:
        return {}
    login = unquote_to_bytes(f"{url.raw_user or ''}:{url.raw_password or ''}")
    return {"authorization": f"Basic {base64.b64encode(login).decode()}"}


async def _skip_short_body(answer: aiohttp.ClientResponse) -> None:
    """Keeps the connection fit for another post. A long or slow body closes it instead."""
    if not answer.content.is_eof():
        with suppress(TimeoutError, asyncio.IncompleteReadError, aiohttp.ClientError, OSError):
            async with asyncio.timeout(0.1):
                await answer.content.readexactly(2**16)


def _refusal(answer: aiohttp.ClientResponse) -> Failure:
    note = ", and redirects are not followed" if 300 <= answer.status < 400 else ""
    pause = answer.headers.get("retry-after", "")
    return Failure(
        f"it answered {answer.status}{note}",
        float(pause) if pause.isascii() and pause.isdigit() else 0,
    )


def _cause(error: Exception) -> str:
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return "its certificate is not trusted: name its authority with SSL_CERT_FILE"
    if isinstance(error, ssl.SSLError):
        return "the TLS handshake failed"
    if isinstance(error, aiohttp.ClientConnectorDNSError):
        return "its host's name is unknown"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno).lower()
    return "it gave no valid HTTP answer"
