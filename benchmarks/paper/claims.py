"""Each claim of the paper's evaluation beside what was measured, as Markdown."""

from collections.abc import Callable, Iterator, Sequence
from statistics import fmean

import numpy as np

from benchmarks.paper import yardsticks
from benchmarks.paper.sweeps import SWEEPS, Point, instances
from tam_pipeline.validation.validate import check_round

Row = tuple[str, str, str]  # what, the paper, measured

_OURS = ("tam-ii", "tam-in", "tam-nn")
_GREEDIES = ("greedy-value", "greedy-density")


def tables(points: Sequence[Point], default_instances: int) -> str:
    claims = [*_values(points), *_shapes(points), *_times(points), *_defaults(default_instances)]
    return "\n\n".join(
        [
            _markdown(("Claim", "The paper", "Measured"), claims),
            _markdown(("For comparison", "Measured"), list(_explanations(points))),
        ]
    )


def _values(points: Sequence[Point]) -> Iterator[Row]:
    ratios = _by_sweep(points, _ratio("hungarian", "tam-in"), "{:.3f}")
    yield "Optimum / TAM-IN", "1.27, 1.28, 1.40", ratios
    worst = max((p.values["hungarian"] / p.values["tam-in"]).max() for p in points)
    yield "The same, on the worst instance", "at most 2", f"{worst:.3f}"
    for greedy, claimed in zip(
        _GREEDIES, ("+8.45%, +3.69%, +14.89%", "+12.38%, +4.24%, +18.17%"), strict=True
    ):
        gains = _by_sweep(points, _gain("tam-nn", greedy), "{:+z.2%}")
        yield f"TAM-NN over {greedy.upper()}", claimed, gains
    wins = sum(
        np.count_nonzero(p.values["tam-nn"] > np.maximum(*(p.values[name] for name in _GREEDIES)))
        for p in points
    )
    count = sum(len(p.values["tam-nn"]) for p in points)
    yield "TAM-NN beats both greedies", "in all cases", f"on {wins:,} of {count:,} instances"


def _shapes(points: Sequence[Point]) -> Iterator[Row]:
    by_tasks = {p.setting.at: p for p in points if p.setting.sweep == "tasks"}
    many, most = by_tasks[110], by_tasks[170]
    yield "TAM-II's value with 170 requesters", "approaches 100", f"{_value(most, 'tam-ii'):.1f}"
    growth = ", ".join(
        f"{name.upper()} {_value(most, name) / _value(many, name) - 1:+.0%}" for name in _OURS
    )
    yield "Value from 110 to 170 requesters", "stable, except for TAM-NN", growth
    for name in _OURS:
        growth = ", ".join(f"{_value(b, name) / _value(a, name):.2f}" for a, b in _ends(points))
        yield f"{name.upper()}'s value at a sweep's end / at its start", "above 1", growth


def _times(points: Sequence[Point]) -> Iterator[Row]:
    share = fmean(p.times["tam-in"] / p.times["hungarian"] for p in points)
    yield "TAM-IN's time, as a share of the Hungarian method's", "9.52%", f"{share:.1%}"
    times = {name: fmean(p.times[name] / p.times["tam-in"] for p in points) for name in _OURS}
    order = ", ".join(f"{name.upper()} {times[name]:.1f}" for name in sorted(times, key=times.get))
    yield "Fastest to slowest, with TAM-IN's time as 1", "TAM-IN, TAM-NN, TAM-II", order
    for name in _OURS:
        growth = ", ".join(f"{b.times[name] / a.times[name]:.1f}" for a, b in _ends(points))
        yield f"{name.upper()}'s time at a sweep's end / at its start", "above 1", growth


def _defaults(count: int) -> Iterator[Row]:
    markets = [check_round(document).market for document in instances("NN", count)]
    room = fmean(market.capacity.mean() / market.workload.mean() for market in markets)
    yield "Tasks that an average worker can hold", "10", f"{room:.1f}"
    markets = [check_round(document).market for document in instances("IN", count)]
    liars = fmean(yardsticks.share_of_liars(yardsticks.value_matrix(m)) for m in markets)
    measured = f"{liars:.0%} of requesters gain by hiding workers ({count} instances)"
    yield "The optimum rewards lying", "in its Figure 2", measured


def _explanations(points: Sequence[Point]) -> Iterator[tuple[str, str]]:
    def better_greedy(point: Point) -> float:
        by_value, by_density = (point.values[name] for name in _GREEDIES)
        return np.maximum(by_value, by_density).mean() / by_value.mean() - 1

    blind = _by_sweep(points, _ratio("hungarian", "blind"), "{:.3f}")
    yield "Optimum / a greedy that takes pairs unsorted", blind
    better = _by_sweep(points, better_greedy, "{:+.2%}")
    yield "The better greedy of each instance, over GREEDY-VALUE", better
    ceiling = _by_sweep(points, _gain("ceiling", "greedy-value"), "{:+.2%}")
    yield "Every task with its best worker who could hold it, over GREEDY-VALUE", ceiling


def _value(point: Point, name: str) -> float:
    return point.values[name].mean()


def _ratio(above: str, below: str) -> Callable[[Point], float]:
    return lambda point: _value(point, above) / _value(point, below)


def _gain(above: str, below: str) -> Callable[[Point], float]:
    return lambda point: _ratio(above, below)(point) - 1


def _by_sweep(points: Sequence[Point], figure: Callable[[Point], float], form: str) -> str:
    means = (fmean(figure(p) for p in points if p.setting.sweep == sweep) for sweep in SWEEPS)
    return ", ".join(map(form.format, means))


def _ends(points: Sequence[Point]) -> Iterator[tuple[Point, Point]]:
    """The first and the last point of each sweep."""
    for sweep in SWEEPS:
        first, *_, last = (point for point in points if point.setting.sweep == sweep)
        yield first, last


def _markdown(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))
