"""`tam run`."""

import click

from tam_pipeline.cli.batch import BatchRun
from tam_pipeline.cli.commands.submit import prepared, print_results
from tam_pipeline.cli.connection import connected, redis_url_option
from tam_pipeline.cli.inputs import RoundSource, round_inputs
from tam_pipeline.cli.options import timeout_option
from tam_pipeline.cli.output.writers import Form, format_option, warn
from tam_pipeline.cli.worker_warning import warning_if_no_celery_worker
from tam_pipeline.local.run_stack import run_stack
from tam_pipeline.settings import read_settings


@click.command()
@round_inputs
@timeout_option
@format_option
@redis_url_option
def run(source: RoundSource, timeout: float | None, form: Form, redis_url: str | None) -> None:
    """Put rounds through the pipeline, and print their results.

    With no --redis-url and no TAM_REDIS_URL, this starts a private Redis server and Celery worker,
    and removes them afterwards. Otherwise it is `tam submit --wait`.

    \b
    Examples:
      tam run round.json
      tam run projects.xlsx --format csv > assignments.csv
    """
    settings = read_settings(redis_url)
    if settings.redis_url_given:
        with connected(settings) as service, warning_if_no_celery_worker(service):
            print_results(service, prepared(source, lasting=True), timeout, form)
        return

    with run_stack(settings, warn) as stack, connected(stack.settings) as service:

        def wait_for_celery_worker(batch: BatchRun) -> None:
            activity, batch.activity = batch.activity, "Starting a Celery worker"
            stack.supervisor.wait_until_ready()
            batch.activity = activity

        print_results(
            service, prepared(source, lasting=False), timeout, form, wait_for_celery_worker
        )
