"""The comparisons with other programs, as one picture."""

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

_MET, _MISSED = "#2a7f62", "#c4452d"


def draw(rows, path):
    labelled = list(_against_peers(rows))
    figure = Figure(figsize=(11, 1.2 + 0.46 * len(labelled)), layout="constrained")
    axes = figure.subplots()
    for place, (_, row) in enumerate(labelled):
        speed, target = row.theirs / row.ours, row.at_least or 1 / row.at_most
        axes.barh(
            place, speed - 1, left=1, height=0.55, color=_MISSED if row.headroom < 1 else _MET
        )
        axes.plot([target] * 2, [place - 0.4, place + 0.4], color="black", linewidth=1.5)
        beside = {"xytext": (6, 0), "textcoords": "offset points", "va": "center"}
        axes.annotate(f"{speed:.3g}", (max(speed, target, 1), place), **beside)
    axes.set_yticks(range(len(labelled)), [label for label, _ in labelled], fontsize=9)
    axes.invert_yaxis()
    axes.axvline(1, color="grey", linewidth=0.8)
    axes.set(xscale="log", xlabel="times as fast as the peer (a black line is the least we accept)")
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.margins(x=0.08, y=0.02)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=90)


def _against_peers(rows):
    """Times only, and not those that hold a program against itself at a tenth of the size."""
    work = peer = ""
    for row in rows:
        work = work if row.work.startswith("the same") else row.work
        peer = peer if row.peer == "the same" else row.peer
        if row.unit == "s" and not peer.startswith("itself"):
            yield f"{work}\nagainst {peer}".replace("`", ""), row
