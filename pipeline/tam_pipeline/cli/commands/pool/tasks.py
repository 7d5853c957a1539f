"""Commands on a pool's tasks and requesters."""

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
from tam_pipeline.cli.options import DURATION, NAME, pool_argument
from tam_pipeline.cli.output.pools import task_writer
from tam_pipeline.cli.output.records import DataclassWriter
from tam_pipeline.cli.output.writers import Form, format_option
from tam_pipeline.cli.values import add_values
from tam_pipeline.paging import every
from tam_pipeline.pools.records import (
    TASK_STATES,
    RequesterStatus,
    TaskReceipt,
    TaskState,
)
from tam_pipeline.service import Service


@click.command("add-tasks")
@pool_argument
@member_inputs
@format_option
@service_option
def add_tasks(pool: str, files: Sequence[str], form: Form, service: Service, **flags: Any) -> None:
    """Add tasks. Adding the same one again is harmless.

    FILE holds a task, an array of tasks or JSON Lines, or it is a table of tasks. Each is
    accepted or refused on its own.

    \b
    Example:
      echo '{"id": "cats", "count": 100, "preferences": "*"}' | tam pool add-tasks labels -
    """
    add, writer = partial(service.pools.add_tasks, pool), DataclassWriter(form, TaskReceipt)
    add_values(add, members_in("tasks", pool, files, flags, service), writer, "Adding tasks")


@click.command()
@pool_argument
@click.argument("ids", metavar="[TASK]...", nargs=-1, type=NAME)
@click.option("--state", type=click.Choice(TASK_STATES), help="List the tasks in this state.")
@click.option("--requester", type=NAME, help="List this requester's tasks.")
@click.option("--prefix", type=NAME, help="List the tasks whose id starts so.")
@format_option
@service_option
def tasks(
    pool: str,
    ids: Sequence[str],
    state: TaskState | None,
    form: Form,
    service: Service,
    **filters: Any,
) -> None:
    """Show tasks and their progress. One that is named also says why it waits.

    \b
    Examples:
      tam pool tasks labels --state waiting
      tam pool tasks labels cats
    """
    if ids and (state or any(filters.values())):
        raise click.UsageError("Give either TASKs, or --state, --requester and --prefix.")
    one, pages = (
        partial(service.pools.task, pool),
        partial(service.pools.tasks, pool, state, **filters),
    )
    print_all(attempts(one, ids) if ids else every(pages), task_writer(form), "Reading tasks")


@click.command("update-task")
@pool_argument
@click.argument("task", type=NAME)
@changes_argument
@click.option(
    "--priority", metavar="N", help="Its order among its requester's tasks, highest first."
)
@click.option("--paused/--unpaused", default=None, help="A paused task gets no offers.")
@click.option("--max-per-worker", metavar="N", help="The most items that one worker may get.")
@click.option("--overlap", metavar="N", help="How many workers each item wants.")
@click.option("--expires-in", type=DURATION, help="Its offers stop this long from now.")
@click.option("--complete-within", type=DURATION, help="It applies if shorter than the pool's.")
@format_option
@service_option
def update_task(
    pool: str, task: str, file: str | None, form: Form, service: Service, **flags: Any
) -> None:
    """Change some of a task's fields. It cancels nothing.

    FILE holds changes as a JSON object, in which null restores a default.

    \b
    Example:
      tam pool update-task labels cats --paused
    """
    changed = service.pools.update_task(pool, task, given_fields(file, flags, service))
    print_all([changed], task_writer(form), "Changing a task")


@click.command("update-item")
@pool_argument
@click.argument("task", type=NAME)
@click.argument("item")
@click.option("--overlap", metavar="N", required=True, help="How many workers it wants, from 0.")
@format_option
@service_option
def update_item(
    pool: str, task: str, item: str, overlap: str, form: Form, service: Service
) -> None:
    """Ask for more workers for one item, or for fewer.

    \b
    Example:
      tam pool update-item labels cats 17 --overlap 3
    """
    changed = service.pools.update_item(pool, task, item, overlap)
    print_all([changed], task_writer(form), "Changing an item")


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
    """Show each requester's backlog, and what they have got.

    \b
    Example:
      tam pool requesters labels
    """
    found = every(partial(service.pools.requesters, pool))
    print_all(found, DataclassWriter(form, RequesterStatus), "Reading requesters")


COMMANDS = (add_tasks, tasks, update_task, update_item, withdraw, requesters)
