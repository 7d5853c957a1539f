"""`tam compare`."""

from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import click

from tam_pipeline.audit.records import as_record
from tam_pipeline.cli.audit_inputs import Subject, stored_round_options
from tam_pipeline.cli.batch import BatchRun
from tam_pipeline.cli.inputs import plain_round_options
from tam_pipeline.cli.output.scores import flat, score_columns, score_lines
from tam_pipeline.cli.output.terminal import show
from tam_pipeline.cli.output.writers import Form, RecordWriter, format_option, warn
from tam_pipeline.errors import InvalidInput

if TYPE_CHECKING:
    from tam_pipeline.audit.compare.compare import Score


@click.command()
@click.argument("file", required=False)
@click.option("--lies", is_flag=True, help="Search for tasks that would gain by misreporting.")
@click.option(
    "--requester-lies",
    is_flag=True,
    help="Search for requesters who would gain by misreporting any of their tasks.",
)
@click.option("--plot", "picture", metavar="FILE", help="Draw the comparison: .png, .svg or .pdf.")
@click.option(
    "--time-limit",
    metavar="SECONDS",
    type=float,
    default=10,
    show_default=True,
    help="For the optimum of a round with workloads; and as much again for each search for lies.",
)
@format_option
@stored_round_options
@plain_round_options
def compare(
    file: str | None,
    lies: bool,
    requester_lies: bool,
    picture: str | None,
    time_limit: float,
    form: Form,
    **options: Any,
) -> None:
    """Run every mechanism that takes a round, beside the optimum.

    FILE holds rounds or exports. The optimum is a yardstick only: it rewards lying, so the queue
    never runs it. Needs the extra `compare`.

    \b
    Example:
      tam compare examples/translation.json
      tam compare --round monday --lies --plot monday.png
    """
    if not time_limit > 0:  # NaN too
        raise click.BadParameter("use seconds above 0.", param_hint="--time-limit")
    subject, draw = Subject.of(file, **options), _prepare_to_compare(picture)
    comparisons: list[list[Score]] = []
    searches = ["lies"] * lies + ["requester_lies"] * requester_lies
    columns = score_columns(searches)
    with BatchRun("Comparing mechanisms") as run, RecordWriter(form, columns) as writer:

        def write(scores: "list[Score]") -> None:
            if form == "table":
                show([*[""] * bool(comparisons), *score_lines(scores, searches)])
            else:
                writer.write_all([flat(s) if form == "csv" else as_record(s) for s in scores])
            comparisons.append(scores)

        run.each(_comparisons(subject, time_limit, lies, requester_lies), write)
        if draw and comparisons:
            draw(comparisons)


def _prepare_to_compare(picture: str | None) -> "Callable[[list[list[Score]]], None] | None":
    """Raises now whatever would fail at the end. Returns the function that draws, if any."""
    libraries = ["ortools"] if picture is None else ["ortools", "matplotlib"]
    if missing := [name for name in libraries if find_spec(name) is None]:
        raise InvalidInput(
            f"`tam compare` needs {' and '.join(missing)}: in a clone of tam-pipeline, "
            'run `pip install ".[compare]"`'
        )
    if picture is None:
        return None
    from tam_pipeline.audit.compare.plot import check_path, plot

    check_path(picture)
    return lambda comparisons: plot(comparisons, picture)


def _comparisons(
    subject: Subject, seconds: float, lies: bool, requester_lies: bool
) -> "Iterator[list[Score] | InvalidInput]":
    from tam_pipeline.audit.compare.compare import compare
    from tam_pipeline.results.export import Export
    from tam_pipeline.settings import read_limits

    for item in subject.rounds():
        if isinstance(item, InvalidInput):
            yield item
            continue
        round_ = item.round if isinstance(item, Export) else item
        seed = item.result.audit.seed if isinstance(item, Export) and item.result else round_.seed
        if seed is None and round_.priority == "lottery":
            warn("the round has no seed, so a fresh lottery is drawn: give --seed to repeat a run")
        yield compare(
            round_,
            seed,
            seconds=seconds,
            lies=lies,
            requester_lies=requester_lies,
            limits=read_limits(),
        )
