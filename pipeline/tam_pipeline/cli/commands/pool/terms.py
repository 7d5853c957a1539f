"""Commands on a whole pool: create, update, status and delete."""

from collections.abc import Callable, Sequence
from typing import Any, get_args

import click

from tam_pipeline.cli.batch import attempts, print_all
from tam_pipeline.cli.commands.pool.inputs import changes_argument, given_fields
from tam_pipeline.cli.connection import service_option
from tam_pipeline.cli.options import DURATION, NAME, SECONDS, pool_argument
from tam_pipeline.cli.output.pools import pool_writer
from tam_pipeline.cli.output.writers import Form, RecordWriter, format_option
from tam_pipeline.paging import every
from tam_pipeline.pools.records import PoolMechanism
from tam_pipeline.service import Service

_TERMS = (
    changes_argument,
    click.option(
        "--mechanism",
        type=click.Choice(get_args(PoolMechanism)),
        help="A new pool has tam-share, or tam-tier under --priority first.",
    ),
    click.option(
        "--priority",
        type=click.Choice(["fair", "first"]),
        help="How ties are settled. A new pool has fair.",
    ),
    click.option("--every", type=SECONDS, help="The least time between rounds. A new pool has 0."),
    click.option("--accept-within", type=DURATION, help="An offer expires after this long."),
    click.option("--complete-within", type=DURATION, help="Accepted work expires after this long."),
    click.option(
        "--approve-after", type=DURATION, help="Completed work is approved after this long."
    ),
    click.option("--paused/--unpaused", default=None, help="A paused pool makes no offers."),
)


def _terms_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_TERMS):
        command = option(command)
    return command


@click.command()
@pool_argument
@_terms_options
@format_option
@service_option
def create(pool: str, file: str | None, form: Form, service: Service, **flags: Any) -> None:
    """Create a pool, or replace its terms.

    FILE holds terms as a JSON object, such as `requesters` and `task_types`. Flags override it.
    An existing pool keeps its mechanism, and whether it is paused, unless you give those.

    \b
    Examples:
      tam pool create labels --accept-within 5m --complete-within 1h
      echo '{"requesters": {"acme": {"share": 2}}}' | tam pool create labels -
    """
    created, _ = service.pools.set_terms(pool, given_fields(file, flags, service))
    pool_writer(form).write_many([created])


@click.command()
@pool_argument
@_terms_options
@format_option
@service_option
def update(pool: str, file: str | None, form: Form, service: Service, **flags: Any) -> None:
    """Change some of a pool's terms, and keep the others.

    In FILE, null restores a term's default.

    \b
    Example:
      tam pool update labels --every 10
    """
    pool_writer(form).write_many(
        [service.pools.update_terms(pool, given_fields(file, flags, service))]
    )


@click.command()
@click.argument("pools", metavar="[POOL]...", nargs=-1, type=NAME)
@format_option
@service_option
def status(pools: Sequence[str], form: Form, service: Service) -> None:
    """Show the counts of these pools, or of all. The JSON has their terms too.

    \b
    Example:
      tam pool status
    """
    found = attempts(service.pools.status, pools) if pools else every(service.pools.pools)
    print_all(found, pool_writer(form), "Reading pools")


@click.command()
@pool_argument
@format_option
@service_option
def delete(pool: str, form: Form, service: Service) -> None:
    """Delete a pool with its workers and tasks. No work may be open or await approve_after.

    \b
    Example:
      tam pool delete labels
    """
    service.pools.delete(pool)
    RecordWriter(form, ("pool", "deleted")).write({"pool": pool, "deleted": True})


COMMANDS = (create, update, status, delete)
