"""Commands on a pool's assignments: listing them, and each step of their life."""

import os
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

import click

from tam_pipeline.cli.batch import attempts, print_all
from tam_pipeline.cli.connection import service_option
from tam_pipeline.cli.options import DURATION, NAME, SECONDS, pool_argument
from tam_pipeline.cli.output.pools import assignment_writer
from tam_pipeline.cli.output.writers import Form, format_option
from tam_pipeline.errors import InvalidInput
from tam_pipeline.pools.records import ASSIGNMENT_STATES, Assignment, AssignmentState
from tam_pipeline.pools.service import Filters, page_size
from tam_pipeline.service import Service
from tam_pipeline.validation.json_text.strict_json import load_json


@click.command()
@pool_argument
@click.option("--worker", type=NAME, help="Only this worker's.")
@click.option("--task", type=NAME, help="Only this task's.")
@click.option(
    "--item", type=click.IntRange(min=1), metavar="N", help="Only this item's, with --task."
)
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


Step = Callable[[Service, str, str, Any], Assignment]  # of a pool, an id and the option's value


def _step(
    name: str, take: Step, summary: str, option: click.Option | None = None, example: str = ""
) -> click.Command:
    help_ = f"{summary}\n\n\b\nExample:\n  tam pool {name} labels 1-5e1f0c9a {example}"

    @click.command(name, help=help_, params=[option] if option else [])
    @pool_argument
    @click.argument("ids", metavar="ASSIGNMENT...", nargs=-1, required=True, type=NAME)
    @format_option
    @service_option
    def step(pool: str, ids: Sequence[str], form: Form, service: Service, **given: Any) -> None:
        value = next(iter(given.values()), None)
        changed = attempts(lambda each: take(service, pool, each, value), ids)
        print_all(changed, assignment_writer(form), "Changing assignments")

    return step


def _to(state: AssignmentState) -> Step:
    return lambda service, pool, id_, said: service.pools.respond(pool, id_, state, said)


def _complete(service: Service, pool: str, id_: str, text: str | None) -> Assignment:
    try:
        answer = None if text is None else load_json(os.fsencode(text), service.limits)
    except InvalidInput as error:
        raise click.UsageError(
            f"--answer takes JSON, so put text in double quotes: {error}"
        ) from None
    return service.pools.respond(pool, id_, "completed", answer)


COMMANDS = (
    assignments,
    _step("accept", _to("accepted"), "Accept offers."),
    _step("decline", _to("declined"), "Give assignments up. Each item goes to another worker."),
    _step(
        "complete",
        _complete,
        "Mark assignments as done, accepted or not.",
        click.Option(["--answer"], metavar="JSON", help="The worker's answer."),
        """--answer '{"label": "tabby"}'""",
    ),
    _step("approve", _to("approved"), "Approve completed work, for good."),
    _step(
        "reject",
        _to("rejected"),
        "Reject completed work, for good. Each item goes to another worker.",
        click.Option(["--reason"], metavar="TEXT", help="Why it is rejected."),
        "--reason 'This is a dog.'",
    ),
    _step("cancel", _to("cancelled"), "Take open assignments back. Each goes to another worker."),
    _step(
        "extend",
        lambda service, pool, id_, seconds: service.pools.extend(pool, id_, seconds),
        "Put the deadlines of open assignments off.",
        click.Option(["--seconds"], type=DURATION, required=True, help="The least time from now."),
        "--seconds 10m",
    ),
)
