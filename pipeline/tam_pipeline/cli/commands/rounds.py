"""Commands on rounds that are stored: `tam result`, `cancel`, `retry`, `purge`, `export`."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import click
import msgspec

from tam_pipeline.cli.batch import BatchRun, attempts, print_statuses
from tam_pipeline.cli.connection import service_option
from tam_pipeline.cli.options import (
    check_run,
    ids_argument,
    json_only_option,
    optional_ids_argument,
    run_option,
    timeout_option,
)
from tam_pipeline.cli.output.writers import (
    Form,
    RecordWriter,
    ResultWriter,
    format_option,
    write_json,
)
from tam_pipeline.cli.worker_warning import warning_if_no_celery_worker
from tam_pipeline.errors import PipelineError
from tam_pipeline.rounds.service import Party, party_of
from tam_pipeline.service import Service


@click.command()
@ids_argument
@click.option("--wait", is_flag=True, help="Wait for rounds that have not ended.")
@timeout_option
@click.option("--task", metavar="ID", help="Only this task's part.")
@click.option("--worker", metavar="ID", help="Only this worker's part.")
@click.option("--requester", metavar="ID", help="Only the part of this requester's tasks.")
@run_option
@format_option
@service_option
def result(
    round_ids: Sequence[str],
    wait: bool,
    timeout: float | None,
    task: str | None,
    worker: str | None,
    requester: str | None,
    run: str | None,
    form: Form,
    service: Service,
) -> None:
    """Print the results of rounds, or one party's part of them.

    \b
    Examples:
      tam result monday
      tam result monday --requester acme
      tam result monday tuesday --wait --timeout 30 --format csv
    """
    check_run(run, round_ids)
    party = party_of(task, worker, requester)
    seconds = 0 if timeout is None and not wait else timeout
    with (
        warning_if_no_celery_worker(service),
        BatchRun("Waiting for results") as batch,
        ResultWriter(form) as writer,
    ):
        batch.each(_results(service, round_ids, seconds, party, run), writer.write)


@click.command()
@ids_argument
@format_option
@service_option
def cancel(round_ids: Sequence[str], form: Form, service: Service) -> None:
    """Cancel rounds that have not ended.

    \b
    Example:
      tam cancel monday
    """
    print_statuses(attempts(service.rounds.cancel, round_ids), form, "Cancelling rounds")


@click.command()
@ids_argument
@format_option
@service_option
def retry(round_ids: Sequence[str], form: Form, service: Service) -> None:
    """Queue failed or cancelled rounds again, with the same seed.

    \b
    Examples:
      tam retry monday
      tam status --state failed | jq -r .id | xargs tam retry
    """
    print_statuses(attempts(service.rounds.retry, round_ids), form, "Queueing rounds")


@click.command()
@ids_argument
@format_option
@service_option
def purge(round_ids: Sequence[str], form: Form, service: Service) -> None:
    """Erase rounds that have ended, from the archive too.

    It erases every run of each id, and the copies that consumers have parked. A consumer that
    has not read such a round yet never gets it. This cannot be undone.

    \b
    Example:
      tam purge monday
    """

    def purge_one(round_id: str) -> dict[str, Any]:
        service.rounds.purge(round_id)
        return {"id": round_id, "purged": True}

    with BatchRun("Purging rounds") as run, RecordWriter(form, ("id", "purged")) as writer:
        run.batch(attempts(purge_one, round_ids), writer.write_all)


@click.command()
@optional_ids_argument
@click.option("--all", "everything", is_flag=True, help="Every round that is done.")
@run_option
@json_only_option
@service_option
def export(round_ids: Sequence[str], everything: bool, run: str | None, service: Service) -> None:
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
    check_run(run, round_ids)
    exports = service.rounds.export_all() if everything else _exports(service, round_ids, run)
    with BatchRun("Exporting rounds") as batch:
        batch.each(exports, lambda document: write_json(msgspec.json.encode(document)))


def _results(
    service: Service,
    round_ids: Iterable[str],
    seconds: float | None,
    party: Party | None,
    run: str | None,
) -> Iterator[bytes | PipelineError]:
    if run is None:
        return service.rounds.results(round_ids, seconds, party)
    return attempts(lambda id_: service.rounds.result(id_, seconds, party, run), round_ids)


def _exports(
    service: Service, round_ids: Iterable[str], run: str | None
) -> Iterator[dict[str, Any] | PipelineError]:
    for outcome in attempts(partial(service.rounds.export, run=run, unsolved_too=True), round_ids):
        yield outcome
        if isinstance(outcome, dict) and outcome["result"] is None:
            reasons = _results(service, [outcome["round"]["id"]], 0, None, run)
            yield from (reason for reason in reasons if isinstance(reason, PipelineError))
