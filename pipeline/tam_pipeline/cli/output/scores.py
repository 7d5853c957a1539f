"""A comparison, as a table for people and as rows for a spreadsheet."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from tam_pipeline.audit.records import as_record
from tam_pipeline.cli.output.terminal import Columns, printable
from tam_pipeline.text import counted, figure, percent

if TYPE_CHECKING:
    from tam_pipeline.audit.compare.compare import Score
    from tam_pipeline.audit.compare.lie_search import LieSearch
    from tam_pipeline.audit.compare.lies import Lie
    from tam_pipeline.audit.compare.requester_lies import Report, RequesterLie

_SCORE_COLUMNS = (
    "id",
    "mechanism",
    "total_value",
    "share",
    "proven",
    "tasks_assigned",
    "seconds",
    "note",
)
_LIE_COLUMNS = ("liars", "reports_tried", "exhaustive", "example")

_HEADINGS = ("mechanism", "value", "share", "tasks assigned", "time")
# By the field of a score that holds a search: who lies, its heading, and the prefix of its columns.
_SEARCHES = {
    "lies": ("task", "profitable lies", ""),
    "requester_lies": ("requester", "requesters' profitable lies", "requester_"),
}


def score_columns(searches: Sequence[str]) -> tuple[str, ...]:
    return *_SCORE_COLUMNS, *(_SEARCHES[s][2] + name for s in searches for name in _LIE_COLUMNS)


def flat(score: "Score") -> dict[str, Any]:
    record: dict[str, Any] = as_record(score)
    for search, (_, _, prefix) in _SEARCHES.items():
        record |= {prefix + name: value for name, value in (record.get(search) or {}).items()}
    return record


def score_lines(scores: Sequence["Score"], searches: Sequence[str]) -> Iterator[str]:
    """One round's comparison."""
    if scores[0].id is not None:
        yield click.style(f"Round {scores[0].id}", bold=True)
    columns = Columns([*_HEADINGS, *(_SEARCHES[s][1] for s in searches)], numeric=_HEADINGS[1:])
    yield from columns.lines(
        [*_cells(score), *(_lies(getattr(score, s), _SEARCHES[s][0]) for s in searches)]
        for score in scores
    )
    for score in scores:
        if score.note:
            yield f"{score.mechanism}: {score.note}."
        if lie := score.lies and score.lies.example:
            yield printable(f"Under {score.mechanism}, {_lie(lie)}.")
        if joint := score.requester_lies and score.requester_lies.example:
            yield printable(f"Under {score.mechanism}, {_requester_lie(joint)}.")


def _lie(lie: "Lie") -> str:
    def gain(value: float, ranks: list[int] | None) -> str:
        if ranks is None:
            return figure(value)
        return " and ".join(f"rank {rank:,}" for rank in ranks) or "nobody"

    lying, honest = gain(lie.lying_value, lie.lying_ranks), gain(lie.honest_value, lie.honest_ranks)
    report = ", then ".join(", ".join(tied) for tied in lie.ranking or [lie.report])
    return f"{_liar(lie)} gets {lying} in place of {honest} if it reports {report}"


def _liar(report: "Lie | Report") -> str:
    return f"item {report.item:,} of task {report.task}" if report.item else f"task {report.task}"


def _requester_lie(lie: "RequesterLie") -> str:
    def told(report: "Report") -> str:
        return f"{_liar(report)} reports {', '.join(report.workers) or 'nobody'}"

    who = f"requester {lie.requester}" if lie.requester else f"task {lie.reports[0].task}"
    gain = f"{figure(lie.lying_value)} in place of {figure(lie.honest_value)}"
    return f"{who} gets {gain} if {' and '.join(map(told, lie.reports))}"


def _cells(score: "Score") -> list[str]:
    share = percent(score.share)
    if not score.proven:
        share = "-" if score.mechanism == "upper-bound" else f"at least {share}"
    assigned = "-" if score.tasks_assigned is None else figure(score.tasks_assigned)
    time = f"{score.seconds:,.2f} s" if score.seconds >= 1 else f"{score.seconds * 1000:.3g} ms"
    return [score.mechanism, figure(score.total_value), share, assigned, time]


def _lies(search: "LieSearch[Any] | None", liar: str) -> str:
    if search is None:
        return "not searched"
    found = f"found for {counted(search.liars, liar)}" if search.liars else "none found"
    extent = "exhaustive" if search.exhaustive else "not exhaustive"
    return f"{found} ({counted(search.reports_tried, 'report')} tried, {extent})"
