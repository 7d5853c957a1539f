"""What every benchmark shares: interleaved repeats, and the tables that report them.

A suite is a module, named in `SUITES`, whose `measure(quick)` yields a `Row` for each comparison
with a peer and a `Growth` for each comparison with itself on a smaller input.
"""

import statistics
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """Our time or memory for one piece of work, beside a peer's.

    A target is optional. `at_least` bounds peer / ours, and `at_most` bounds ours / peer.
    """

    work: str
    peer: str
    ours: float
    theirs: float
    unit: str = "s"  # of both figures: "s" or "MB"
    at_least: float | None = None
    at_most: float | None = None

    @property
    def header(self) -> str:
        noun = "time" if self.unit == "s" else "memory"
        return f"| Work | Peer | Our {noun} | Peer's {noun} | Ratio |"

    @property
    def cost(self) -> float:
        """Returns our figure as a multiple of the peer's."""
        return self.ours / self.theirs

    @property
    def max_cost(self) -> float | None:
        return 1 / self.at_least if self.at_least else self.at_most

    def in_words(self, cost: float) -> str:
        if self.unit == "s":
            return f"{_rounded(max(cost, 1 / cost))} times as {'fast' if cost <= 1 else 'long'}"
        return f"{_rounded(cost)} times the memory"

    def markdown(self) -> str:
        figures = self._figure(self.ours), self._figure(self.theirs)
        return f"| {' | '.join([self.work, self.peer, *figures, self.in_words(self.cost)])} |"

    def _figure(self, value: float) -> str:
        if self.unit != "s":
            return f"{_rounded(value)} {self.unit}"
        return f"{_rounded(value)} s" if value >= 1 else f"{_rounded(value * 1000)} ms"


class Growth(Row):
    """Our figure beside our own on a smaller input, whose size `peer` gives."""

    @property
    def header(self) -> str:
        noun = "Time" if self.unit == "s" else "Memory"
        return f"| Work | Smaller size | {noun} | {noun} at the smaller size | Growth |"

    def in_words(self, cost: float) -> str:
        return f"{_rounded(cost)} times the {'time' if self.unit == 's' else 'memory'}"


def tables(rows: Iterable[Row]) -> Iterator[str]:
    """Yields a Markdown table for each kind of row, with a line below it on its targets."""
    by_header: dict[str, list[Row]] = {}
    for row in rows:
        by_header.setdefault(row.header, []).append(row)
    for header, alike in by_header.items():
        yield "\n".join([header, "|---|---|--:|--:|--:|", *(row.markdown() for row in alike)])
        if targeted := [row for row in alike if row.max_cost]:
            yield _verdict(targeted)


def _verdict(rows: list[Row]) -> str:
    missed = [
        f"Missed: {row.work}, against {row.peer} (the target is {row.in_words(row.max_cost)})."
        for row in rows
        if row.cost > row.max_cost
    ]
    return " ".join([f"Targets met: {len(rows) - len(missed)} of {len(rows)}.", *missed])


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def interleave(*trials: Callable[[], float], repeats: int) -> list[float]:
    """Returns each trial's median. The trials take turns, so a busy spell hits them all alike."""
    laps = [[trial() for trial in trials] for _ in range(repeats)]
    return [statistics.median(figures) for figures in zip(*laps, strict=True)]


def timed(work: Callable[[], object]) -> Callable[[], float]:
    """Returns a trial whose figure is the seconds that `work` takes."""

    def trial() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return trial
