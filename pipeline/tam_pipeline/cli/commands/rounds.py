"""Commands on rounds that are stored: `tam result`, `cancel`, `retry` and `export`."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import click
import msgspec

from tam_pipeline.cli.batch import BatchRun, attempts
from tam_pipeline.cli.connection import ledger_option
from tam_pipeline.cli.options import (
    ids_argument,
    json_only_option,
    optional_ids_argument,
    timeout_option,
)
from tam_pipeline.cli.output.records import print_statuses
from tam_pipeline.cli.output.writers import Form, ResultWriter, format_option, write_json
from tam_pipeline.cli.worker_warning import warning_if_no_celery_worker
from tam_pipeline.errors import NotFound, PipelineError
from tam_pipeline.ledger import Ledger


@click.command()
@ids_argument
@click.option("--wait", is_flag=True, help="Wait for rounds that have not ended.")
@timeout_option
@format_option
@ledger_option
def result(
    round_ids: Sequence[str], wait: bool, timeout: float | None, form: Form, ledger: Ledger
) -> None:
    """Print the results of rounds.

    \b
    Examples:
      tam result monday
      tam result monday tuesday --wait --timeout 30 --format csv
    """
    seconds = 0 if timeout is None and not wait else timeout
    with (
        warning_if_no_celery_worker(ledger),
        BatchRun("Waiting for results") as run,
        ResultWriter(form) as writer,
    ):
        run.each(ledger.waiting.results(round_ids, seconds), writer.write)


@click.command()
@ids_argument
@format_option
@ledger_option
def cancel(round_ids: Sequence[str], form: Form, ledger: Ledger) -> None:
    """Cancel rounds that have not ended.

    \b
    Example:
      tam cancel monday
    """
    print_statuses(attempts(ledger.submissions.cancel, round_ids), form, "Cancelling rounds")


@click.command()
@ids_argument
@format_option
@ledger_option
def retry(round_ids: Sequence[str], form: Form, ledger: Ledger) -> None:
    """Queue failed or cancelled rounds again, with the same seed.

    \b
    Examples:
      tam retry monday
      tam status --state failed | jq -r .id | xargs tam retry
    """
    print_statuses(attempts(ledger.submissions.retry, round_ids), form, "Queueing rounds")


@click.command()
@optional_ids_argument
@click.option("--all", "everything", is_flag=True, help="Every round that is done.")
@json_only_option
@ledger_option
def export(round_ids: Sequence[str], everything: bool, ledger: Ledger) -> None:
    """Print rounds with their results, for an audit offline.

    Each line of JSON holds all that `tam verify` needs. A failed or cancelled round is printed
    with a null result, and the exit status is 1.

    \b
    Examples:
      tam export monday > monday.json
      tam export --all | tam verify -
    """
    if bool(round_ids) == everything:
        raise click.UsageError("Give either IDs or --all.")
    exports = _all_exports(ledger) if everything else _exports(ledger, round_ids)
    with BatchRun("Exporting rounds") as run:
        run.each(exports, lambda document: write_json(msgspec.json.encode(document)))


def _exports(ledger: Ledger, round_ids: Iterable[str]) -> Iterator[dict[str, Any] | PipelineError]:
    for outcome in attempts(lambda id_: ledger.queries.export(id_, unsolved_too=True), round_ids):
        yield outcome
        if isinstance(outcome, dict) and outcome["result"] is None:
            reasons = ledger.queries.results([outcome["round"]["id"]])
            yield from (reason for reason in reasons if isinstance(reason, PipelineError))


def _all_exports(ledger: Ledger) -> Iterator[dict[str, Any]]:
    # Only as many as are done now, or a busy deployment would keep this going for ever.
    done = islice(ledger.queries.in_state("done"), ledger.monitor.health().rounds["done"])
    for status in done:
        with suppress(NotFound):  # it has just expired
            yield ledger.queries.export(status.id)
