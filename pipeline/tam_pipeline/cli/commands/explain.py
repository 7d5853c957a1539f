"""`tam explain`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, get_args

import click

from tam_pipeline.audit.records import as_record
from tam_pipeline.cli.audit_inputs import Subject, stored_round_options
from tam_pipeline.cli.inputs import plain_round_options
from tam_pipeline.cli.output.terminal import show
from tam_pipeline.cli.output.writers import Form, RecordWriter, printable

if TYPE_CHECKING:
    from tam_pipeline.audit.explain.explanation import Explanation


@click.command()
@click.argument("arguments", metavar="[FILE] TASK", nargs=-1)
@click.option(
    "--item",
    metavar="N",
    type=click.IntRange(min=1),
    help="Which item of a batch.  [default: the first that lacks a worker, or else the last]",
)
@click.option(
    "--everything",
    is_flag=True,
    help="For the operator: name the other tasks, and the real workers behind aliases.",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(get_args(Form)),
    default="table",
    help="json adds the facts behind the sentences.  [default: table, which is the sentences]",
)
@stored_round_options
@plain_round_options
def explain(
    arguments: Sequence[str], item: int | None, everything: bool, form: Form, **options: Any
) -> None:
    """Say why a task got what it got, in words fit to pass on.

    FILE is an export, or a plain round, which is solved on the spot. No other requester's task or
    preferences are named without --everything.

    \b
    Example:
      tam explain monday.jsonl t17
      tam explain --round monday t17 --everything --format json
    """
    needs_file = all(options[name] is None for name in ("round_id", "workers", "tasks", "pairs"))
    if not 1 + needs_file <= len(arguments) <= 2:
        raise click.UsageError("Give FILE and TASK, or --round ID and TASK.")
    subject = Subject.of(arguments[0] if len(arguments) == 2 else None, **options)
    explanation = _explanation(subject, arguments[-1], item, everything)
    if form == "table":
        show(map(printable, explanation.sentences))
        return
    with RecordWriter(form, ("id", "task", "position", "reason", "text")) as writer:
        text = {"text": " ".join(explanation.sentences)} if form == "csv" else {}
        writer.write(as_record(explanation) | text)


def _explanation(
    subject: Subject, task_id: str, item: int | None, everything: bool
) -> "Explanation":
    from tam_pipeline.audit.explain.explain import explain_export
    from tam_pipeline.results.export import Export
    from tam_pipeline.results.structs import read_result
    from tam_pipeline.solving import solve_round

    given = subject.only_round()
    if isinstance(given, Export):
        return explain_export(given, task_id, item=item, everything=everything)
    result = read_result(solve_round(given).json)
    explanation = explain_export(Export(given, result), task_id, item=item, everything=everything)
    if result.audit.seed_source != "drawn":
        return explanation
    caveat = (
        f"The round has no seed, so this is the outcome of a fresh one, {result.audit.seed}. "
        "To explain a result that was given out, use its export, or its seed with --seed."
    )
    return replace(explanation, sentences=[caveat, *explanation.sentences])
