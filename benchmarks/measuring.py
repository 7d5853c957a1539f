"""What every benchmark shares: interleaved repeats, and a row of the table."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One comparison. Give `at_least` for peer / ours, or `at_most` for ours / peer."""

    work: str
    peer: str
    ours: float
    theirs: float
    unit: str = "s"  # of both figures, where less is better: "s" or "MB"
    at_least: float | None = None
    at_most: float | None = None

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs if self.at_least is None else self.theirs / self.ours

    @property
    def headroom(self) -> float:
        """How far the ratio is from its target: 1 or more when the target is met."""
        if self.at_least is not None:
            return self.ratio / self.at_least
        assert self.at_most is not None
        return self.at_most / self.ratio

    def markdown(self) -> str:
        if self.at_least is not None:
            ratio, target = f"{self.ratio:.3g}x as fast", f"at least {self.at_least:g}"
        else:
            ratio, target = f"{self.ratio:.3g}x as much", f"at most {self.at_most:g}"
        cells = [self.work, self.peer, self._figure(self.ours), self._figure(self.theirs), ratio]
        cells.append(target if self.headroom >= 1 else f"{target}: **missed**")
        return f"| {' | '.join(cells)} |"

    def _figure(self, value: float) -> str:
        if self.unit != "s":
            return f"{value:,.0f} {self.unit}"
        return f"{value:.3g} s" if value >= 1 else f"{value * 1000:.3g} ms"


def interleave(*trials: Callable[[], float], repeats: int) -> list[float]:
    """Each trial's median. They take turns, so that a busy spell hits all of them alike."""
    laps = [[trial() for trial in trials] for _ in range(repeats)]
    return [statistics.median(figures) for figures in zip(*laps, strict=True)]


def timed(work: Callable[[], object]) -> Callable[[], float]:
    """A trial whose figure is the seconds that `work` takes."""

    def trial() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return trial
