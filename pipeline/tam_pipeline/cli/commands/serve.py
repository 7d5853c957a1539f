"""`tam serve`."""

import click

from tam_pipeline.cli.connection import redis_url_option
from tam_pipeline.settings import read_settings


@click.command()
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    help="The address to listen on. Any but loopback needs TAM_API_TOKEN.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    help="The port to listen on; 0 takes a free one.",
)
@redis_url_option
def serve(host: str, port: int, redis_url: str | None) -> None:
    """Serve the HTTP API, its metrics and the page.

    With TAM_API_TOKEN set, requests need `Authorization: Bearer TOKEN`.

    \b
    Example:
      tam serve --port 8000
      curl --data-binary @examples/sensing.json http://127.0.0.1:8000/rounds
    """
    from tam_pipeline.web.server import listen, run, url_of

    settings = read_settings(redis_url)
    with listen(host, port, settings) as listener:
        run(settings, listener, lambda: click.echo(f"Serving at {url_of(listener)}", err=True))
