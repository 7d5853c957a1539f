"""Results as a person reads them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import click

from tam_pipeline.cli.output.terminal import Columns, printable, show
from tam_pipeline.results.csv_rows import optional_columns
from tam_pipeline.text import counted, figure

# On a terminal, so that neither a huge result nor a flood of small ones buries the totals.
_ROWS_SHOWN = 40
_RESULTS_IN_DETAIL = 5
_RESULTS_SHOWN = 45

_EVERYTHING = "--format csv or json gives all"
_REASONS = {
    "too_few_accepted": "accepts fewer workers than it wants",
    "too_large": "too large for the workers it accepts",
    "outcompeted": "its workers went to other tasks",
}

Result = Mapping[str, Any]


class ResultView:
    """Shows results as they come. If `brief`, later ones get a line each, then only count."""

    def __init__(self, *, brief: bool) -> None:
        self._brief = brief
        self._count = self._assigned = self._unassigned = self._warned = 0
        self._value = 0.0
        self._list = Columns(
            ("round", "mechanism", "assigned", "unassigned", "warnings", "total value"),
            numeric=("assigned", "unassigned", "warnings", "total value"),
        )
        self._list.reserve("round", 20)
        self._list.reserve("mechanism", len("greedy-density"))

    def add(self, result: Result) -> None:
        self._count += 1
        self._assigned += len(result["assignments"])
        self._unassigned += len(result["unassigned"])
        self._warned += bool(result["warnings"])
        self._value += result["total_value"]
        gap = [""] if 1 < self._count <= _RESULTS_IN_DETAIL + 1 or not self._brief else []
        if self._count <= _RESULTS_IN_DETAIL or not self._brief:
            lines = _detail(result, _ROWS_SHOWN if self._brief else None)
            show([*gap, *lines] if self._count > 1 else lines)
        elif self._count <= _RESULTS_SHOWN:
            show([*gap, *self._list.lines([_summary(result)])])

    def finish(self) -> None:
        if self._brief and self._count > _RESULTS_SHOWN:
            show([_more(self._count - _RESULTS_SHOWN, "more round")])
        if self._count > 1:
            totals = _totals(self._assigned, self._unassigned, self._value)
            warned = f"; {self._warned:,} with warnings" if self._warned else ""
            show(["", f"{click.style(counted(self._count, 'round'), bold=True)}: {totals}{warned}"])


def _summary(result: Result) -> list[str]:
    counts = (f"{len(result[part]):,}" for part in ("assignments", "unassigned", "warnings"))
    return [result["id"] or "-", result["mechanism"], *counts, figure(result["total_value"])]


def _detail(result: Result, most: int | None) -> Iterator[str]:
    assignments, unassigned = result["assignments"], result["unassigned"]
    title = click.style(printable(f"Round {result['id'] or '(no id)'}"), bold=True)
    yield f"{title}: {printable(_method(result))}"
    if assignments:
        yield ""
        yield from _assignments(assignments, most)
    if unassigned:
        yield ""
        yield from _unassigned(unassigned, most and most // 2)
    yield ""
    yield _totals(len(assignments), len(unassigned), result["total_value"])
    for warning in result["warnings"]:
        yield f"{click.style('warning:', fg='yellow')} {printable(warning['message'])}"


def _assignments(pairs: Sequence[Mapping[str, Any]], most: int | None) -> Iterator[str]:
    shown = pairs[:most]
    decimals = max(len(figure(pair["value"]).partition(".")[2]) for pair in shown)
    numbers = optional_columns(shown)
    yield from Columns(("task", "worker", *numbers, "value"), numeric=(*numbers, "value")).lines(
        (
            pair["task"],
            pair["worker"],
            *(f"{pair[name]:,}" if name in pair else "-" for name in numbers),
            f"{pair['value']:,.{decimals}f}",
        )
        for pair in shown
    )
    if len(shown) < len(pairs):
        yield _more(len(pairs) - len(shown), "more assignment")


def _unassigned(tasks: Sequence[Mapping[str, Any]], most: int | None) -> Iterator[str]:
    shown = tasks[:most]
    yield from Columns(("unassigned", "missing", "reason"), numeric=("missing",)).lines(
        (task["task"], f"{task['missing']:,}", _reason(task["reason"])) for task in shown
    )
    if reasons := Counter(task["reason"] for task in tasks[len(shown) :]):
        parts = ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())
        yield _more(reasons.total(), "more task", f": {printable(parts)}")


def _reason(code: str) -> str:
    return f"{code} ({_REASONS[code]})" if code in _REASONS else code


def _method(result: Result) -> str:
    audit = result["audit"]
    method = f"{result['mechanism']}, model {result['model']}"
    if audit["branch"]:
        method += f", the coin chose {audit['branch']}"
    if audit["seed"] is not None:
        method += f", seed {audit['seed']} ({audit['seed_source']})"
    return method


def _totals(assigned: int, unassigned: int, value: float) -> str:
    return (
        f"{counted(assigned, 'assignment')}, {counted(unassigned, 'task')} short of workers, "
        f"total value {click.style(figure(value), bold=True)}"
    )


def _more(count: int, noun: str, detail: str = "") -> str:
    return click.style(f"... and {counted(count, noun)}{detail} ({_EVERYTHING})", dim=True)
