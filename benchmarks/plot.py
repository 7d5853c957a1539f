"""Our speed against each peer, as one picture."""

from matplotlib.figure import Figure

from benchmarks.measuring import Growth

_FASTER, _SLOWER = "#2a7f62", "#8a8f98"


def draw(rows, path):
    times = [row for row in rows if row.unit == "s" and not isinstance(row, Growth)]
    figure = Figure(figsize=(11, 1.2 + 0.46 * len(times)), layout="constrained")
    axes = figure.subplots()
    for place, row in enumerate(times):
        speed = 1 / row.cost
        axes.barh(place, speed - 1, left=1, height=0.55, color=_FASTER if speed >= 1 else _SLOWER)
        beside = {"xytext": (6, 0), "textcoords": "offset points", "va": "center"}
        axes.annotate(row.in_words(row.cost), (max(speed, 1), place), **beside)
    labels = [f"{row.work}\nagainst {row.peer}".replace("`", "") for row in times]
    axes.set_yticks(range(len(times)), labels, fontsize=9)
    axes.invert_yaxis()
    axes.axvline(1, color="grey", linewidth=0.8)
    axes.set(xscale="log", xlabel="times as long as the peer (left of 1), or times as fast (right)")
    axes.xaxis.set_major_formatter(lambda speed, _: f"{max(speed, 1 / speed):g}")
    axes.margins(x=0.2, y=0.02)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=90)
