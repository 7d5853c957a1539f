"""Commands on a pool's assignments: listing them, and a worker's three answers."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import click

from tam_pipeline.cli.batch import attempts, print_all
from tam_pipeline.cli.connection import service_option
from tam_pipeline.cli.options import NAME, SECONDS, pool_argument
from tam_pipeline.cli.output.pools import assignment_writer
from tam_pipeline.cli.output.writers import Form, format_option
from tam_pipeline.pools.records import ASSIGNMENT_STATES, AssignmentState
from tam_pipeline.pools.service import Filters, page_size
from tam_pipeline.service import Service


@click.command()
@pool_argument
@click.option("--worker", type=NAME, help="Only this worker's.")
@click.option("--task", type=NAME, help="Only this task's.")
@click.option("--requester", type=NAME, help="Only this requester's.")
@click.option("--state", type=click.Choice(ASSIGNMENT_STATES), help="Only those in this state.")
@click.option("--limit", type=click.IntRange(min=1), metavar="N", help="At most so many.")
@click.option("--wait", type=SECONDS, default=0, help="If none matches, wait so long for one.")
@format_option
@service_option
def assignments(
    pool: str, limit: int | None, wait: float, form: Form, service: Service, **filters: Any
) -> None:
    """List assignments, oldest first.

    \b
    Example:
      tam pool assignments labels --worker ada --state offered --wait 30
    """
    found = service.pools.all_assignments(pool, Filters(**filters), page_size(limit), wait)
    print_all(islice(found, limit), assignment_writer(form), "Listing assignments")


def _step(name: str, state: AssignmentState, summary: str) -> click.Command:
    @click.command(name, help=f"{summary}\n\n\b\nExample:\n  tam pool {name} labels 1-5e1f0c9a")
    @pool_argument
    @click.argument("ids", metavar="ASSIGNMENT...", nargs=-1, required=True, type=NAME)
    @format_option
    @service_option
    def step(pool: str, ids: Sequence[str], form: Form, service: Service) -> None:
        changed = attempts(lambda each: service.pools.respond(pool, each, state), ids)
        print_all(changed, assignment_writer(form), "Changing assignments")

    return step


COMMANDS = (
    assignments,
    _step("accept", "accepted", "Accept offers."),
    _step("decline", "declined", "Give assignments up. Each item goes to another worker."),
    _step("complete", "completed", "Mark assignments as done, accepted or not."),
)
