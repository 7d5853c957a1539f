"""The --redis-url option, and the service that it leads to."""

import functools
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from tam_pipeline.cli.output.writers import warn
from tam_pipeline.settings import DEFAULT_REDIS_URL, Settings, read_settings

if TYPE_CHECKING:
    from tam_pipeline.service import Service


def redis_url_option(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --redis-url, and pass it as `redis_url`: None leaves the choice to the settings."""
    return click.option(
        "--redis-url",
        metavar="URL",
        is_eager=True,
        callback=keep_out_of_sight("TAM_REDIS_URL"),
        help=f"Where Redis is.  [default: TAM_REDIS_URL, `tam up`'s, or {DEFAULT_REDIS_URL}]",
    )(command)


def service_option(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --redis-url, and pass a `service`, which is closed afterwards."""

    @functools.wraps(command)
    def with_service(*args: Any, redis_url: str | None, **options: Any) -> Any:
        with connected(read_settings(redis_url)) as service:
            return command(*args, service=service, **options)

    return redis_url_option(with_service)


@contextmanager
def connected(settings: Settings) -> "Iterator[Service]":
    """A service whose warnings, such as "Still waiting" in an outage, go to standard error."""
    from tam_pipeline.service import Service

    log, handler = logging.getLogger("tam_pipeline"), _Warner(logging.WARNING)
    log.addHandler(handler)
    try:
        with Service(settings) as service:
            yield service
    finally:
        log.removeHandler(handler)


class _Warner(logging.Handler):
    """Prints the library's log records as warnings."""

    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


def keep_out_of_sight(variable: str) -> Callable[..., str | None]:
    """Returns a callback that keeps a URL with a login or a query off the command line.

    Every user can read that, so the callback starts the command again with the URL in `variable`.
    """

    def callback(ctx: click.Context, parameter: click.Parameter, url: str | None) -> str | None:
        if url and ("@" in url or "?" in url) and not ctx.resilient_parsing:
            command = _without(sys.orig_argv, parameter.opts[0], url)
            # They are equal when another program calls `main`. Windows cannot replace a process.
            if command != sys.orig_argv and hasattr(os, "fork"):
                os.execve(sys.executable, command, os.environ | {variable: url})
        return url

    return callback


def _without(arguments: list[str], name: str, value: str) -> list[str]:
    """Drops each use of an option, or else the value of an argument."""
    if not name.startswith("--"):
        return [argument for argument in arguments if argument != value]
    kept, remaining = [], iter(arguments)
    for argument in remaining:
        if argument == name:
            next(remaining, None)
        elif not argument.startswith(f"{name}="):
            kept.append(argument)
    return kept
