"""Commands on a pool's workers."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import click

from tam_pipeline.cli.batch import attempts, print_all, print_done
from tam_pipeline.cli.commands.pool.inputs import (
    changes_argument,
    given_fields,
    member_inputs,
    members_in,
)
from tam_pipeline.cli.connection import service_option
from tam_pipeline.cli.options import NAME, pool_argument
from tam_pipeline.cli.output.pools import worker_writer
from tam_pipeline.cli.output.records import DataclassWriter
from tam_pipeline.cli.output.writers import Form, format_option
from tam_pipeline.cli.values import add_values
from tam_pipeline.paging import every
from tam_pipeline.pools.records import (
    WorkerReceipt,
)
from tam_pipeline.service import Service


@click.command("add-workers")
@pool_argument
@member_inputs
@format_option
@service_option
def add_workers(
    pool: str, files: Sequence[str], form: Form, service: Service, **flags: Any
) -> None:
    """Add workers, or replace those with the same ids.

    FILE holds a worker, an array of workers or JSON Lines, or it is a table of workers. Each is
    accepted or refused on its own.

    \b
    Example:
      echo '{"id": "ada", "capacity": 2}' | tam pool add-workers labels -
    """
    add, writer = partial(service.pools.add_workers, pool), DataclassWriter(form, WorkerReceipt)
    add_values(add, members_in("workers", pool, files, flags, service), writer, "Adding workers")


@click.command()
@pool_argument
@click.argument("ids", metavar="[WORKER]...", nargs=-1, type=NAME)
@click.option("--prefix", type=NAME, help="List the workers whose id starts so.")
@format_option
@service_option
def workers(
    pool: str, ids: Sequence[str], prefix: str | None, form: Form, service: Service
) -> None:
    """Show these workers with their load and record, or all.

    \b
    Example:
      tam pool workers labels
    """
    if ids and prefix:
        raise click.UsageError("Give either WORKERs or --prefix.")
    one, pages = (
        partial(service.pools.worker, pool),
        partial(service.pools.workers, pool, prefix=prefix),
    )
    print_all(attempts(one, ids) if ids else every(pages), worker_writer(form), "Reading workers")


@click.command("update-worker")
@pool_argument
@click.argument("worker", type=NAME)
@changes_argument
@click.option("--effort", metavar="NUMBER", help="What their work is worth.")
@click.option("--capacity", metavar="NUMBER", help="The load that they bear at once.")
@click.option("--quota", metavar="N", help="The most assignments that they may have in the pool.")
@click.option("--available/--unavailable", default=None, help="Whether they get new offers.")
@click.option("--blocked/--unblocked", default=None, help="Blocking cancels their open work.")
@format_option
@service_option
def update_worker(
    pool: str, worker: str, file: str | None, form: Form, service: Service, **flags: Any
) -> None:
    """Change some of a worker's fields, and keep the others.

    FILE holds changes as a JSON object. Its `attributes` are merged, and null removes a value.

    \b
    Examples:
      tam pool update-worker labels ada --effort 0.9 --quota 500
      echo '{"attributes": {"country": "HU"}}' | tam pool update-worker labels ada -
    """
    changed = service.pools.update_worker(pool, worker, given_fields(file, flags, service))
    print_all([changed], worker_writer(form), "Changing a worker")


@click.command("remove-workers")
@pool_argument
@click.argument("ids", metavar="WORKER...", nargs=-1, required=True, type=NAME)
@format_option
@service_option
def remove_workers(pool: str, ids: Sequence[str], form: Form, service: Service) -> None:
    """Remove workers, and cancel their open assignments.

    \b
    Example:
      tam pool remove-workers labels ada
    """
    remove = partial(service.pools.remove_worker, pool)
    print_done(remove, ids, form, {"pool": pool}, "worker", "removed")


COMMANDS = (add_workers, workers, update_worker, remove_workers)
