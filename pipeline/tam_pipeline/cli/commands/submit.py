"""`tam submit`. Three things overlap: checking rounds, storing them, and printing results."""

import math
import time
from collections.abc import Callable, Iterator
from itertools import chain

import click

from tam_pipeline.cli.batch import BatchRun
from tam_pipeline.cli.connection import service_option
from tam_pipeline.cli.inputs import RoundSource, round_inputs
from tam_pipeline.cli.options import timeout_option
from tam_pipeline.cli.output.records import DataclassWriter
from tam_pipeline.cli.output.writers import Form, ResultWriter, format_option, warn
from tam_pipeline.cli.read_ahead import read_ahead
from tam_pipeline.cli.worker_warning import warning_if_no_celery_worker
from tam_pipeline.errors import PipelineError, Unavailable
from tam_pipeline.rounds.records import Receipt
from tam_pipeline.rounds.service import Submission, prepare
from tam_pipeline.service import Service

_BATCH_ROUNDS = 128
_BATCH_BYTES = 2**22

Prepared = Submission | PipelineError


@click.command()
@round_inputs
@click.option("--wait", is_flag=True, help="Print the results instead of the receipts.")
@click.option("--urgent", is_flag=True, help="Go ahead of the rounds that wait.")
@timeout_option
@format_option
@service_option
def submit(
    source: RoundSource,
    wait: bool,
    urgent: bool,
    timeout: float | None,
    form: Form,
    service: Service,
) -> None:
    """Queue rounds, and print a receipt for each.

    A round with a receipt is stored. Submitting it again under the same id changes nothing, so
    an interrupted command can simply be run again.

    \b
    Examples:
      tam submit rounds.jsonl
      tam submit --workers people.csv --tasks jobs.csv --id monday --wait
    """
    rounds = prepared(source, lasting=True, urgent=urgent)
    if wait or timeout is not None:
        with warning_if_no_celery_worker(service):
            print_results(service, rounds, timeout, form)
        return
    with BatchRun("Submitting rounds") as run, DataclassWriter(form, Receipt) as writer:
        for batch in read_ahead(rounds, _batch_fraction):
            run.batch(_store(service, batch), writer.write_many)


def prepared(source: RoundSource, *, lasting: bool, urgent: bool = False) -> Iterator[Prepared]:
    """Each round, ready to store. Only in a `lasting` Redis can a round be submitted twice."""
    warn_of_no_id = lasting
    for round_ in source:
        if isinstance(round_, PipelineError):
            yield round_
            continue
        if warn_of_no_id and round_.id is None:
            warn_of_no_id = False
            warn("a round with no id gets a random one, so a second run would submit it again")
        yield prepare(round_, urgent=urgent)


def print_results(
    service: Service,
    rounds: Iterator[Prepared],
    timeout: float | None,
    form: Form,
    before_waiting: Callable[[BatchRun], None] = lambda _: None,
) -> None:
    """Submit the rounds, and print their results in order. `timeout` counts from each receipt."""

    def accepted() -> Iterator[tuple[float, list[Receipt]]]:
        for batch in read_ahead(rounds, _batch_fraction):
            if receipts := list(run.sift(_store(service, batch))):
                yield time.monotonic() + (math.inf if timeout is None else timeout), receipts

    with BatchRun("Solving rounds") as run, ResultWriter(form) as writer:
        # These batches never fill, so a slow round holds up no submission.
        for deadline, receipts in chain.from_iterable(read_ahead(accepted(), lambda _: 0)):
            before_waiting(run)
            seconds = max(0, deadline - time.monotonic())
            run.each(service.rounds.results([r.id for r in receipts], seconds), writer.write)


def _store(service: Service, batch: list[Prepared]) -> Iterator[Receipt | PipelineError]:
    for item, outcome in zip(batch, service.rounds.submit_many(batch), strict=True):
        if isinstance(outcome, Unavailable) and isinstance(item, Submission):
            yield Unavailable(f"round {item.id!r} was not accepted: {outcome}")
        else:
            yield outcome


def _batch_fraction(item: Prepared) -> float:
    size = item.size if isinstance(item, Submission) else 0
    return max(1 / _BATCH_ROUNDS, size / _BATCH_BYTES)
