"""Commands on a pool's workers, tasks and requesters."""

from collections.abc import Sequence
from functools import partial

import click

from tam_pipeline.cli.batch import attempts, print_all, print_done
from tam_pipeline.cli.connection import service_option
from tam_pipeline.cli.options import NAME, files_argument, pool_argument
from tam_pipeline.cli.output.pools import task_writer, worker_writer
from tam_pipeline.cli.output.records import DataclassWriter
from tam_pipeline.cli.output.writers import Form, format_option
from tam_pipeline.cli.values import add_values, values_in
from tam_pipeline.paging import every
from tam_pipeline.pools.records import (
    TASK_STATES,
    RequesterStatus,
    TaskReceipt,
    TaskState,
    WorkerReceipt,
)
from tam_pipeline.service import Service


@click.command("add-workers")
@pool_argument
@files_argument
@format_option
@service_option
def add_workers(pool: str, files: Sequence[str], form: Form, service: Service) -> None:
    """Add workers, or replace those with the same ids.

    FILE holds a worker, an array of workers or JSON Lines. Each is accepted or refused on its own.

    \b
    Example:
      echo '{"id": "ada", "capacity": 2}' | tam pool add-workers labels -
    """
    add, writer = partial(service.pools.add_workers, pool), DataclassWriter(form, WorkerReceipt)
    add_values(add, values_in(files, service.limits), writer, "Adding workers")


@click.command()
@pool_argument
@click.argument("ids", metavar="[WORKER]...", nargs=-1, type=NAME)
@format_option
@service_option
def workers(pool: str, ids: Sequence[str], form: Form, service: Service) -> None:
    """Show these workers and their load, or all.

    \b
    Example:
      tam pool workers labels
    """
    one, pages = partial(service.pools.worker, pool), partial(service.pools.workers, pool)
    print_all(attempts(one, ids) if ids else every(pages), worker_writer(form), "Reading workers")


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


@click.command("add-tasks")
@pool_argument
@files_argument
@format_option
@service_option
def add_tasks(pool: str, files: Sequence[str], form: Form, service: Service) -> None:
    """Add tasks. Adding the same one again is harmless.

    FILE holds a task, an array of tasks or JSON Lines. Each is accepted or refused on its own.

    \b
    Example:
      echo '{"id": "cats", "count": 100, "preferences": "*"}' | tam pool add-tasks labels -
    """
    add, writer = partial(service.pools.add_tasks, pool), DataclassWriter(form, TaskReceipt)
    add_values(add, values_in(files, service.limits), writer, "Adding tasks")


@click.command()
@pool_argument
@click.argument("ids", metavar="[TASK]...", nargs=-1, type=NAME)
@click.option("--state", type=click.Choice(TASK_STATES), help="List the tasks in this state.")
@format_option
@service_option
def tasks(
    pool: str, ids: Sequence[str], state: TaskState | None, form: Form, service: Service
) -> None:
    """Show tasks and their progress. One that is named also says why it waits.

    \b
    Examples:
      tam pool tasks labels --state waiting
      tam pool tasks labels cats
    """
    if ids and state:
        raise click.UsageError("Give either TASKs or --state.")
    one, pages = partial(service.pools.task, pool), partial(service.pools.tasks, pool, state)
    print_all(attempts(one, ids) if ids else every(pages), task_writer(form), "Reading tasks")


@click.command()
@pool_argument
@click.argument("ids", metavar="TASK...", nargs=-1, required=True, type=NAME)
@format_option
@service_option
def withdraw(pool: str, ids: Sequence[str], form: Form, service: Service) -> None:
    """Withdraw tasks, and cancel their open assignments.

    \b
    Example:
      tam pool withdraw labels cats
    """
    print_done(
        partial(service.pools.withdraw, pool), ids, form, {"pool": pool}, "task", "withdrawn"
    )


@click.command()
@pool_argument
@format_option
@service_option
def requesters(pool: str, form: Form, service: Service) -> None:
    """Show each requester's backlog and turn.

    \b
    Example:
      tam pool requesters labels
    """
    found = every(partial(service.pools.requesters, pool))
    print_all(found, DataclassWriter(form, RequesterStatus), "Reading requesters")


COMMANDS = (add_workers, workers, remove_workers, add_tasks, tasks, withdraw, requesters)
