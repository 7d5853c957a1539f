"""Keeps a Flower that has no login to this machine, since it shows rounds and controls workers.

It asks Flower for its options, which may come from a command line, variables or a file.
"""

import sys
from typing import Any

from flower.app import Flower
from flower.views.monitor import Metrics
from tornado.httputil import HTTPServerRequest
from tornado.web import Application, RequestHandler, authenticated

from tam_pipeline.settings import is_loopback

_REMEDY = "give it a login, such as FLOWER_BASIC_AUTH=USER:PASSWORD"
_start_http_server = Flower.start_http_server


def install() -> None:
    """Flower's command makes the application itself, and has no hook."""
    Flower.start_http_server = _start_unless_exposed
    Flower.find_handler = _find_handler
    Metrics.get = authenticated(Metrics.get)  # which Flower would serve without its login


def _has_login(options: Any) -> bool:
    passwords = [login.partition(":")[2] for login in options.basic_auth or ()]
    return bool(options.auth or (passwords and all(passwords)))


def _start_unless_exposed(flower: Flower) -> Any:
    options = flower.options
    if not (_has_login(options) or options.unix_socket or is_loopback(options.address)):
        print(
            f"error: anyone who reaches Flower at {options.address or 'any address'} could "
            f"control the Celery workers: {_REMEDY}, or use --address=127.0.0.1",
            file=sys.stderr,
        )
        sys.exit(2)
    return _start_http_server(flower)


def _find_handler(flower: Flower, request: HTTPServerRequest, **arguments: Any) -> Any:
    """A foreign name is a proxy's, or that of another site whose DNS now points here."""
    if _has_login(flower.options) or is_loopback(request.host_name.strip("[]")):
        return Application.find_handler(flower, request, **arguments)
    return flower.get_handler_delegate(request, _ForeignHost)


class _ForeignHost(RequestHandler):
    """Answers any request with 403."""

    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain")
        self.finish(f"Flower has no login, so it answers only as localhost: {_REMEDY}\n")
