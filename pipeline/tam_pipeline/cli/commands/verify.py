"""`tam verify`."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from tam_pipeline.cli.audit_inputs import Subject, id_of, stored_round_options
from tam_pipeline.cli.batch import BatchRun
from tam_pipeline.cli.output.terminal import show
from tam_pipeline.cli.output.writers import Form, RecordWriter, format_option, printable
from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.limits import Limits

if TYPE_CHECKING:
    from tam_pipeline.audit.verify.verify import Verdict


@click.command()
@click.argument("file", required=False)
@click.option("--notice", metavar="FILE", help="The notice that was published at the opening.")
@format_option
@stored_round_options
def verify(file: str | None, notice: str | None, form: Form, **options: Any) -> None:
    """Check that an exported result is the right one for its round.

    Checks feasibility, the input hash, the coin, the lottery and any commitment, then solves the
    round again. Names the first thing that differs, and exits with 1 if anything does.

    \b
    Example:
      tam export monday > monday.jsonl && tam verify monday.jsonl
      tam verify --round monday --notice notice.json
    """
    if file == notice == "-":
        raise click.UsageError("Standard input ('-') can be read only once.")
    subject = Subject.of(file, **options)
    notices = [] if notice is None else _read_notices(notice, subject.source.limits)
    columns = ("id", "ok", "seed_source", "difference", "message")
    with BatchRun("Verifying rounds") as run, RecordWriter(form, columns) as writer:

        def write(verdict: "Verdict") -> None:
            if not verdict.ok:
                run.fail(1)
            if form == "table":
                show([click.style(printable(verdict.message), fg=None if verdict.ok else "red")])
            else:
                writer.write(asdict(verdict))

        run.each(_verdicts(subject, notices), write)


def _read_notices(path: str, limits: Limits) -> list[dict[str, Any]]:
    from tam_pipeline.errors import located
    from tam_pipeline.readers.files import read_values
    from tam_pipeline.results.export import read_notice

    notices = []
    for item in read_values(path, limits):
        if isinstance(item, InvalidInput):
            raise item
        try:
            read_notice(item[1])
        except InvalidInput as error:
            raise located(error, item[0]) from None
        notices.append(item[1])
    if not notices:
        raise InvalidInput(f"{path} holds no notice")
    return notices


def _verdicts(
    subject: Subject, notices: Sequence[dict[str, Any]]
) -> "Iterator[Verdict | InvalidInput]":
    from tam_pipeline.audit.verify.verify import verify
    from tam_pipeline.errors import located

    by_id = {notice["id"]: notice for notice in notices}
    for item in subject.values():
        if isinstance(item, InvalidInput):
            yield item
            continue
        where, export = item
        # A round without a notice of its own is held against another's, so it cannot pass.
        notice = by_id.get(id_of(export), notices[0]) if notices else None
        try:
            yield verify(export, notice, subject.source.limits)
        except InvalidInput as error:
            yield located(error, where)
