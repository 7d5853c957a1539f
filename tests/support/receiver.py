"""A webhook receiver on a free loopback port, which checks signatures as a user's would."""

import asyncio
import base64
import logging
import threading
from typing import NamedTuple

from aiohttp import web
from standardwebhooks import Webhook, WebhookVerificationError

from tests.support.processes import free_port

SECRET = "whsec_" + base64.b64encode(b"thirty-two bytes of test secret!").decode()

# aiohttp logs this error when `kill` cuts a handler short just as it finishes.
logging.getLogger("aiohttp.server").addFilter(
    lambda record: not (record.exc_info and record.exc_info[0] is asyncio.InvalidStateError)
)


class Delivery(NamedTuple):
    message: dict
    headers: dict
    path: str


async def accept(request, message):
    return web.Response(status=204)


class Receiver:
    """Runs in a thread. `answer` may be replaced at any time; a bad signature never reaches it."""

    def __init__(self, answer=accept, secret=SECRET, tls=None):
        self.answer = answer
        self.deliveries = []  # every verified attempt, whatever its answer
        self.port = free_port()
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}/hook"
        self._verifier = Webhook(secret)
        self._tls = tls
        self._thread = None

    def ids(self):
        return [delivery.message["data"]["id"] for delivery in self.deliveries]

    def start(self):
        listening = threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=[self._serve(listening)])
        self._thread.start()
        assert listening.wait(60)
        return self

    def kill(self):
        """Drops every connection, answered or not."""
        if self._thread:
            self._stop()
            self._thread.join()
            self._thread = None

    async def _serve(self, listening):
        loop, stopped = asyncio.get_running_loop(), asyncio.Event()
        self._stop = lambda: loop.call_soon_threadsafe(stopped.set)
        app = web.Application(client_max_size=2**30)
        app.router.add_route("*", "/{path:.*}", self._handle)
        runner = web.AppRunner(app, shutdown_timeout=0.01, handler_cancellation=True)
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", self.port, ssl_context=self._tls).start()
        listening.set()
        await stopped.wait()
        await runner.cleanup()

    async def _handle(self, request):
        headers = {name.lower(): value for name, value in request.headers.items()}
        try:
            message = self._verifier.verify(await request.read(), headers)
        except WebhookVerificationError:
            return web.Response(status=401)
        self.deliveries.append(Delivery(message, headers, request.raw_path))
        return await self.answer(request, message)
