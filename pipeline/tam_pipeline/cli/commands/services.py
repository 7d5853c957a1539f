"""The commands that keep running: `tam up`, `worker`, `flower` and `serve`; and `token`."""

import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import click

from tam_pipeline.cli.api_token import kept_token, no_token_option, with_token
from tam_pipeline.cli.connection import keep_out_of_sight, redis_url_option
from tam_pipeline.cli.options import PORT
from tam_pipeline.cli.output.progress import Progress
from tam_pipeline.cli.output.terminal import printable, show
from tam_pipeline.cli.output.writers import warn
from tam_pipeline.cli.signals import terminated_like_ctrl_c
from tam_pipeline.local import programs
from tam_pipeline.local.ports import LOOPBACK, require_free
from tam_pipeline.local.up_stack import UpStack
from tam_pipeline.service import Service
from tam_pipeline.settings import (
    Settings,
    read_settings,
    usable_cores,
)

_FLOWER_PORT = 5555
_API_PORT = 8000


@click.command(context_settings={"show_default": True})
@click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    default=".tam",
    metavar="DIR",
    help="Where Redis keeps its data, and each part its log.",
)
@click.option("--flower-port", type=PORT, default=_FLOWER_PORT, metavar="N", help="Flower's port.")
@click.option("--api-port", type=PORT, default=_API_PORT, metavar="N", help="The HTTP API's port.")
@click.option(
    "--archive",
    is_flag=True,
    help="Run an archiver too, into TAM_ARCHIVE_URL or else SQLite in the data folder.",
)
@click.option(
    "--webhook",
    metavar="URL",
    envvar="TAM_WEBHOOK_URL",
    callback=keep_out_of_sight("TAM_WEBHOOK_URL"),
    help="Post each round's ending there, signed with TAM_WEBHOOK_SECRET.",
)
@no_token_option
@redis_url_option
def up(
    data: Path,
    flower_port: int,
    api_port: int,
    archive: bool,
    webhook: str | None,
    no_token: bool,
    redis_url: str | None,
) -> None:
    """Run Redis, a Celery worker, Flower and the HTTP API.

    All listen on loopback, a part that dies is restarted, and Ctrl-C stops them all. Rounds
    outlast a restart. If a Redis server that keeps its data already answers at the address, it
    is used instead.

    \b
    Examples:
      tam up --data ~/tam-data
      tam up --archive --webhook https://example.com/tam
    """
    page = f"http://{LOOPBACK}:{api_port}"
    settings, link = with_token(read_settings(redis_url), page, no_token=no_token)
    with (
        terminated_like_ctrl_c(),
        suppress(KeyboardInterrupt),
        UpStack(
            settings, data, flower_port, api_port, warn, archive=archive, webhook=webhook
        ) as stack,
    ):
        with Progress("Starting; the first start also compiles the mechanisms"):
            stack.start()
        _announce(stack, link or page, elsewhere=settings.redis_url_given)
        stack.supervise()


@click.command()
@click.option(
    "--concurrency",
    "-c",
    type=click.IntRange(1, 1024),
    default=usable_cores,
    metavar="N",
    help="Processes that solve rounds.  [default: the usable cores]",
)
@click.option(
    "--name",
    default=programs.new_celery_name,
    metavar="NAME",
    help="As `tam status` and Flower show it.  [default: a new one, such as tam-1f9c2e@HOST]",
)
@redis_url_option
def worker(concurrency: int, name: str, redis_url: str | None) -> None:
    """Run a Celery worker, which solves the queued rounds.

    Any number of them, on any machines, can share one Redis. On SIGTERM or Ctrl-C it finishes or
    hands back what it holds.

    \b
    Example:
      tam worker --concurrency 4
    """
    programs.require_fork()
    _become(programs.celery_worker(name, concurrency), read_settings(redis_url))


@click.command(context_settings={"show_default": True, "ignore_unknown_options": True})
@click.option("--host", "--address", default=LOOPBACK, metavar="HOST", help="Where to listen.")
@click.option("--port", type=PORT, default=_FLOWER_PORT, metavar="N", help="On which port.")
@click.argument("own_options", metavar="[--FLOWER_OPTION=VALUE]...", nargs=-1)
@redis_url_option
def flower(host: str, port: int, own_options: Sequence[str], redis_url: str | None) -> None:
    """Run Flower, where each round is a row.

    Flower's own options and FLOWER_* variables apply. Unless they give it a login, it listens
    only on loopback and answers only as localhost. Its Terminate button does not cancel a round:
    `tam cancel` does.

    \b
    Examples:
      tam flower
      FLOWER_BASIC_AUTH=ops:PASSWORD tam flower --host 0.0.0.0 --max_tasks=50000
    """
    settings = read_settings(redis_url)
    require_free(host, port, "--port")
    _become([*programs.flower(host, port), *own_options], settings)


@click.command()
@click.option(
    "--host",
    default=LOOPBACK,
    show_default=True,
    help="The address to listen on.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=_API_PORT,
    show_default=True,
    help="The port to listen on; 0 takes a free one.",
)
@no_token_option
@redis_url_option
def serve(host: str, port: int, no_token: bool, redis_url: str | None) -> None:
    """Serve the HTTP API, its metrics and the page.

    Requests need `Authorization: Bearer TOKEN`. Without TAM_API_TOKEN, the server makes a token,
    keeps it for the next start, and prints a link that signs the page in.

    \b
    Example:
      tam serve --port 8000
      curl --oauth2-bearer "$(tam token)" http://127.0.0.1:8000/rounds
    """
    from tam_pipeline.web.server import listen, run, url_of

    settings = read_settings(redis_url)
    with listen(host, port, loopback_only=no_token) as listener:
        url = url_of(listener)
        settings, link = with_token(settings, url, no_token=no_token)
        greeting = f"Serving at {url}" + (f"\nSign in at {link}" if link else "")
        run(settings, listener, lambda: click.echo(greeting, err=True))


@click.command()
def token() -> None:
    """Print the HTTP API's token.

    That is TAM_API_TOKEN, or else the one that `tam serve` and `tam up` keep for this user.

    \b
    Example:
      curl --oauth2-bearer "$(tam token)" http://127.0.0.1:8000/metrics
    """
    click.echo(read_settings().api_token or kept_token())


def _become(command: list[str], settings: Settings) -> NoReturn:
    Service(settings).close()  # a bad Redis URL is refused here, in our words
    if not hasattr(os, "fork"):  # Windows cannot replace a process
        sys.exit(subprocess.call(command, env=programs.environment(settings)))
    os.execve(command[0], command, programs.environment(settings))


def _announce(stack: UpStack, page: str, *, elsewhere: bool) -> None:
    origin = f"data in {stack.data}" if stack.owns_redis else "already running, and left as it is"
    places = {
        "Page and API": page,
        "Flower": stack.flower_url,
        "Redis": f"{stack.address} ({origin})",
        **stack.consumers,
        "Logs": str(stack.logs),
    }
    own = stack.own_archive_url
    where = ", with TAM_REDIS_URL set to this Redis" if elsewhere else ""
    show(
        [
            *(f"{click.style(k.ljust(13), bold=True)} {printable(v)}" for k, v in places.items()),
            "",
            f"Ready. Ctrl-C stops it. Try this in another terminal{where}:",
            *([f"  export TAM_ARCHIVE_URL={shlex.quote(own)}"] if own else []),
            "  tam generate --model in | tam submit - --wait",
        ]
    )
