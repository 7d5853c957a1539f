"""The paper's Figures 6 and 7."""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from benchmarks.paper.sweeps import SWEEPS, Point

_AXES = {
    "tasks": "(a) Number of requesters",
    "workers": "(b) Number of workers",
    "preferences": "(c) Size of preference set",
}
# The three curves of the NN model lie on one another, so only their markers tell them apart.
_CURVES = {
    "tam-ii": {"label": "TAM-II", "color": "#009e73", "marker": "D", "markersize": 4},
    "tam-in": {"label": "TAM-IN", "color": "#0072b2", "marker": "o", "markersize": 4},
    "hungarian": {"label": "Hungarian (optimum of IN)", "color": "#555", "linestyle": "--"},
    "tam-nn": {"label": "TAM-NN", "color": "#d55e00"},
    "greedy-value": {
        "label": "GREEDY-VALUE",
        "color": "#e69f00",
        "marker": "s",
        "fillstyle": "none",
        "markersize": 8,
        "linestyle": "",
    },
    "greedy-density": {
        "label": "GREEDY-DENSITY",
        "color": "#7b3294",
        "marker": "x",
        "markersize": 5,
        "linestyle": "",
    },
}


def draw_values(points: Sequence[Point], path: Path) -> None:
    figure = _panels(points, lambda point, name: point.values[name].mean(), "Total value")
    figure.axes[0].set_ylim(bottom=0)
    figure.savefig(path, dpi=110)


def draw_times(points: Sequence[Point], path: Path) -> None:
    label = "CPU time (TAM-IN at the default setting = 1)"
    figure = _panels(points, lambda point, name: point.times[name], label)
    axis = figure.axes[0].yaxis
    figure.axes[0].set_yscale("log")
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
    figure.savefig(path, dpi=110)


def _panels(points: Sequence[Point], height: Callable[[Point, str], float], label: str) -> Figure:
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    for axes, (sweep, stops) in zip(
        figure.subplots(1, 3, sharey=True), SWEEPS.items(), strict=True
    ):
        swept = [point for point in points if point.setting.sweep == sweep]
        for name, style in _CURVES.items():
            axes.plot(stops, [height(point, name) for point in swept], **style)
        axes.set(xlabel=_AXES[sweep], xticks=stops)
        axes.grid(color="#e6e6e6")
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel(label)
    legend = figure.axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=len(_CURVES), frameon=False)
    return figure
