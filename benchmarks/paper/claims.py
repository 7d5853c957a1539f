"""Each claim of the paper's evaluation beside what was measured, as Markdown."""

from collections.abc import Callable, Iterator, Sequence
from statistics import fmean

import numpy as np

from benchmarks.paper import yardsticks
from benchmarks.paper.sweeps import SWEEPS, Point, instances
from tam_pipeline.rounds.checking import check_round

Row = tuple[str, str, str]  # what, the paper, measured

_OURS = ("tam-ii", "tam-in", "tam-nn")
_GREEDIES = ("greedy-value", "greedy-density")


def tables(points: Sequence[Point], lie_instances: int) -> str:
    claims = [*_values(points), *_shapes(points), *_times(points), *_defaults(lie_instances)]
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
        gains = _by_sweep(points, _gain("tam-nn", greedy), "{:+.3%}")
        yield f"TAM-NN over {greedy.upper()}", claimed, gains
    wins = sum(all(_gain("tam-nn", greedy)(p) > 0 for greedy in _GREEDIES) for p in points)
    yield (
        "TAM-NN beats both greedies",
        "in all cases",
        f"at {wins} of {len(points)} points, by luck",
    )


def _shapes(points: Sequence[Point]) -> Iterator[Row]:
    by_tasks = {p.setting.at: p for p in points if p.setting.sweep == "tasks"}
    most = by_tasks[170].values["tam-ii"].mean()
    yield "TAM-II's value with 170 requesters", "approaches 100", f"{most:.1f}"
    growth = ", ".join(
        f"{name.upper()} {by_tasks[170].values[name].mean() / by_tasks[110].values[name].mean() - 1:+.0%}"
        for name in _OURS
    )
    yield "Value from 110 to 170 requesters", "stable, but for TAM-NN", growth
    rises = _rises(points, lambda point, name: point.values[name].mean())
    yield "Value rises along each sweep", "always", rises


def _times(points: Sequence[Point]) -> Iterator[Row]:
    share = fmean(p.seconds["tam-in"] / p.seconds["hungarian"] for p in points)
    yield "TAM-IN's time, as a share of the Hungarian method's", "9.52%", f"{share:.2%}"
    times = {name: fmean(p.seconds[name] for p in points) for name in _OURS}
    order = ", ".join(f"{n.upper()} {times[n] * 1e6:.0f} µs" for n in sorted(times, key=times.get))
    yield "From fastest to slowest", "TAM-IN, TAM-NN, TAM-II", order
    yield "Time rises along each sweep", "always", _rises(points, lambda p, name: p.seconds[name])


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
    better = _by_sweep(points, better_greedy, "{:+.3%}")
    yield "The better greedy of each instance, over GREEDY-VALUE", better
    ceiling = _by_sweep(points, _gain("ceiling", "greedy-value"), "{:+.2%}")
    yield "Every task with its best worker who could hold it, over GREEDY-VALUE", ceiling


def _ratio(above: str, below: str) -> Callable[[Point], float]:
    return lambda point: point.values[above].mean() / point.values[below].mean()


def _gain(above: str, below: str) -> Callable[[Point], float]:
    return lambda point: _ratio(above, below)(point) - 1


def _by_sweep(points: Sequence[Point], figure: Callable[[Point], float], form: str) -> str:
    means = (fmean(figure(p) for p in points if p.setting.sweep == sweep) for sweep in SWEEPS)
    return ", ".join(map(form.format, means))


def _rises(points: Sequence[Point], figure: Callable[[Point, str], float]) -> str:
    """Judged from a sweep's first point to its last, for each of the three mechanisms."""
    exceptions = []
    for sweep in SWEEPS:
        first, *_, last = (point for point in points if point.setting.sweep == sweep)
        for name in _OURS:
            change = figure(last, name) / figure(first, name) - 1
            if change <= 0:
                exceptions.append(f"{name.upper()} over {sweep} ({change:+.1%})")
    return f"but for {', '.join(exceptions)}" if exceptions else "always"


def _markdown(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))
