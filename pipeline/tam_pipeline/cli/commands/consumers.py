"""The consumers that keep running: `tam archive` and `tam webhook`."""

import click

from tam_pipeline.cli.commands.stream import (
    group_option,
    start_option,
    stream_option,
    takeover_option,
)
from tam_pipeline.cli.connection import connected, keep_out_of_sight, redis_url_option
from tam_pipeline.cli.options import DURATION
from tam_pipeline.cli.signals import run_until_signalled
from tam_pipeline.settings import read_settings
from tam_pipeline.streams.records import Start


@click.command()
@click.option(
    "--move",
    is_flag=True,
    help="Make this database the deployment's archive, copy all that Redis holds, and exit.",
)
@takeover_option
@redis_url_option
def archive(move: bool, takeover: float, redis_url: str | None) -> None:
    """Copy ended rounds and pools' assignments into a SQL database.

    TAM_ARCHIVE_URL names it, as sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE.
    Wherever that is set, a round can still be read after it has left Redis. Several archivers can
    run at once, and each waits through outages. The first binds the deployment to its database,
    and any other database is then refused.

    \b
    Examples:
      TAM_ARCHIVE_URL=sqlite:////var/lib/tam/archive.db tam archive
      TAM_ARCHIVE_URL=postgresql://tam@db/tam tam archive --move
    """
    from tam_pipeline.archive.archiver import Archiver

    settings = read_settings(redis_url)
    with connected(settings) as service:
        archiver = Archiver(
            service.archiving(),
            service.stream,
            service.report,
            retention=settings.archive_retention,
            takeover=takeover,
        )
        if move:
            archiver.move()
            click.echo(f"Moved to {archiver.address}. Now run `tam archive` with it.", err=True)
        else:
            click.echo(f"Archiving to {archiver.address}", err=True)
            run_until_signalled(archiver.run)


@click.command(context_settings={"show_default": True})
@click.argument("url", envvar="TAM_WEBHOOK_URL", callback=keep_out_of_sight("TAM_WEBHOOK_URL"))
@group_option
@stream_option
@start_option
@takeover_option
@click.option(
    "--give-up-after",
    type=DURATION,
    default="1d",
    help="Park an entry that has kept failing for this long.",
)
@click.option("--timeout", type=DURATION, default="15s", help="The time allowed for one attempt.")
@click.option(
    "--concurrency",
    type=click.IntRange(1, 1000),
    default=64,
    metavar="N",
    help="Attempts at once, not counting those that have waited 2 s.",
)
@redis_url_option
def webhook(
    url: str,
    group: str,
    stream: str,
    start: Start,
    takeover: float,
    give_up_after: float,
    timeout: float,
    concurrency: int,
    redis_url: str | None,
) -> None:
    """Post each entry of a stream to a URL, as a signed webhook.

    Only a 2xx answer acknowledges an entry. One that fails is tried again, and holds up no other,
    but 429 and 502 to 504 slow the whole group down, and 410 stops it. TAM_WEBHOOK_SECRET signs
    each message. The URL can be given as TAM_WEBHOOK_URL instead.

    \b
    Example:
      export TAM_WEBHOOK_SECRET="whsec_$(openssl rand -base64 32)"
      tam webhook https://example.com/tam --group platform
    """
    from tam_pipeline.webhooks.endpoint import Endpoint
    from tam_pipeline.webhooks.sender import Sender

    settings = read_settings(redis_url)
    endpoint = Endpoint(url, settings.webhook_secret, timeout=timeout)
    with connected(settings) as service:
        consumer = service.stream.consumer(
            group, stream=stream, start=start, takeover=takeover, receiver=endpoint.digest
        )
        click.echo(f"Posting {stream} to {endpoint}", err=True)
        sender = Sender(consumer, endpoint, concurrency=concurrency, give_up_after=give_up_after)
        run_until_signalled(sender.run)
