"""What a receiver's answer, or the lack of one, means for an attempt."""

import asyncio
import os
import re
import ssl
import time
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from typing import NamedTuple

import aiohttp
from aiohttp.connector import Connection
from aiohttp.http import HttpProcessingError

_MAX_RETRY_AFTER_SECONDS = 86400
_HEAD_BYTES = 2**18
_STATUS = re.compile(rb"(?>HTTP/1\.[01] 1.*?\n\r?\n)*HTTP/1\.[01] ([2-5]\d\d)\s", re.DOTALL)
_RETRY_AFTER = re.compile(rb"\nretry-after:([ -~]*)", re.IGNORECASE)


class Failure(NamedTuple):
    """Why an attempt failed."""

    cause: str  # never quotes the URL or the answer, which could hold a secret
    retry_after: float = 0  # seconds, if the receiver asked for a pause
    status: int | None = None


class BrokenAnswer(Exception):
    """An answer that has a status, and is not valid HTTP after it."""

    def __init__(self, status: int, retry_after: str) -> None:
        self.status = status
        self.retry_after = retry_after


class Answer(aiohttp.ClientResponse):
    """Keeps its first bytes. aiohttp drops the status if it cannot parse what came with it."""

    async def start(self, connection: Connection) -> aiohttp.ClientResponse:
        protocol, head = connection.protocol, bytearray()
        assert protocol is not None
        parse = protocol.data_received

        def keep_and_parse(data: bytes) -> None:
            head.extend(data[: _HEAD_BYTES - len(head)])
            parse(data)

        vars(protocol)["data_received"] = keep_and_parse
        try:
            return await super().start(connection)
        except aiohttp.ClientResponseError:
            if not (status := _STATUS.match(head)):
                raise
            pause = _RETRY_AFTER.search(head)
            raise BrokenAnswer(int(status[1]), pause[1].decode() if pause else "") from None
        finally:
            vars(protocol).pop("data_received", None)


async def skip_short_body(answer: aiohttp.ClientResponse) -> None:
    """Keeps the connection fit for another post. A long, slow or broken body closes it instead."""
    if not answer.content.is_eof():
        with suppress(EOFError, OSError, aiohttp.ClientError, HttpProcessingError):
            async with asyncio.timeout(0.1):
                await answer.content.readexactly(2**16)


def verdict(status: int, retry_after: str) -> Failure | None:
    if 200 <= status < 300:
        return None
    note = ", and redirects are not followed" if 300 <= status < 400 else ""
    seconds = min(max(_seconds(retry_after.strip()), 0), _MAX_RETRY_AFTER_SECONDS)
    return Failure(f"it answered {status}{note}", seconds, status)


def cause_of(error: Exception) -> str:
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return f"the proxy answered {error.status}"
    if isinstance(error, aiohttp.ClientProxyConnectionError):
        return "the proxy cannot be reached"
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return "its certificate is not trusted: name its authority with SSL_CERT_FILE"
    if isinstance(error, ssl.SSLError):
        return "the TLS handshake failed"
    if isinstance(error, aiohttp.ClientConnectorDNSError):
        return f"the host {error.host} is unknown"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno).lower()
    return "it gave no valid HTTP answer"


def _seconds(retry_after: str) -> float:
    """The header holds seconds or a date. Anything else asks for no pause."""
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", retry_after):
        return float(retry_after)
    with suppress(ValueError, OverflowError):
        if date := parsedate_tz(retry_after):
            return mktime_tz(date) - time.time()
    return 0
