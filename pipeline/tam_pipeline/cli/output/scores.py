"""A comparison, as a table for people and as rows for a spreadsheet."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from tam_pipeline.cli.output.terminal import Columns, printable
from tam_pipeline.text import counted, figure, percent

if TYPE_CHECKING:
    from tam_pipeline.audit.compare.compare import Score

SCORE_COLUMNS = (
    "id",
    "mechanism",
    "total_value",
    "share",
    "proven",
    "tasks_assigned",
    "seconds",
    "note",
)
LIE_COLUMNS = ("liars", "reports_tried", "exhaustive", "example")

_HEADINGS = ("mechanism", "value", "share", "tasks assigned", "time")


def flat(score: "Score") -> dict[str, Any]:
    record = asdict(score)
    return {**record, **(record["lies"] or {})}


def score_lines(scores: Sequence["Score"], *, lies: bool) -> Iterator[str]:
    """One round's comparison."""
    if scores[0].id is not None:
        yield click.style(f"Round {scores[0].id}", bold=True)
    columns = Columns([*_HEADINGS, *["profitable lies"] * lies], numeric=_HEADINGS[1:])
    yield from columns.lines([*_cells(score), *[_lies(score)] * lies] for score in scores)
    for score in scores:
        if score.note:
            yield f"{score.mechanism}: {score.note}."
        if lie := score.lies and score.lies.example:
            yield printable(
                f"Under {score.mechanism}, task {lie.task} gets {figure(lie.lying_value)} in "
                f"place of {figure(lie.honest_value)} if it reports {', '.join(lie.report)}."
            )


def _cells(score: "Score") -> list[str]:
    share = percent(score.share)
    if not score.proven:
        share = "-" if score.mechanism == "upper-bound" else f"at least {share}"
    assigned = "-" if score.tasks_assigned is None else figure(score.tasks_assigned)
    time = f"{score.seconds:,.2f} s" if score.seconds >= 1 else f"{score.seconds * 1000:.3g} ms"
    return [score.mechanism, figure(score.total_value), share, assigned, time]


def _lies(score: "Score") -> str:
    if score.lies is None:
        return "not searched"
    found = f"found for {counted(score.lies.liars, 'task')}" if score.lies.liars else "none found"
    extent = "exhaustive" if score.lies.exhaustive else "not exhaustive"
    return f"{found} ({counted(score.lies.reports_tried, 'report')} tried, {extent})"
