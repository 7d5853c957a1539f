"""A comparison as a picture."""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tam_pipeline.audit.compare.compare import Score
from tam_pipeline.errors import InvalidInput
from tam_pipeline.text import percent

_KINDS = ("png", "svg", "pdf")
_TRUTHFUL, _YARDSTICK = "#2b6cb0", "#a0a7b1"

_ByMechanism = dict[str, list[Score]]


def check_path(path: str) -> None:
    """Before the comparison, which may take a while."""
    if Path(path).suffix[1:].lower() not in _KINDS:
        raise InvalidInput(f"{path}: a plot's name ends in .png, .svg or .pdf")
    if not Path(path).parent.is_dir():
        raise InvalidInput(f"{path}: there is no folder {Path(path).parent} to put the plot in")


def plot(comparisons: Sequence[Sequence[Score]], path: str) -> None:
    """A bar for each mechanism: its mean, if there are several rounds."""
    rows: _ByMechanism = {}
    for score in sorted((s for scores in comparisons for s in scores), key=_is_yardstick):
        rows.setdefault(score.mechanism, []).append(score)
    figure = Figure(figsize=(9, 1.4 + 0.4 * len(rows)), layout="constrained")
    shares, times = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    _draw_shares(shares, rows)
    _draw_times(times, rows)
    shares.invert_yaxis()
    name = comparisons[0][0].id
    one = f"Round {name}" if name else "One round"
    figure.suptitle(one if len(comparisons) == 1 else f"The mean of {len(comparisons):,} rounds")
    try:
        figure.savefig(path, dpi=130)
    except OSError as error:
        raise InvalidInput(f"{path}: the plot cannot be written: {error.strerror}") from None


def _draw_shares(axes: Axes, rows: _ByMechanism) -> None:
    shares = [100 * fmean(score.share for score in scores) for scores in rows.values()]
    labels = [
        percent(share / 100) + _liars(scores)
        for share, scores in zip(shares, rows.values(), strict=True)
    ]
    _draw_bars(axes, rows, shares, labels)
    proven = all(score.proven for scores in rows.values() for score in scores)
    axes.set_xlabel("Share of the optimum" if proven else "Share of an upper bound on the optimum")
    axes.set_xlim(0, 160 if any(map(_liars, rows.values())) else 115)
    axes.set_xticks(range(0, 101, 25), [f"{tick}%" for tick in range(0, 101, 25)])


def _draw_times(axes: Axes, rows: _ByMechanism) -> None:
    times = [1000 * fmean(score.seconds for score in scores) for scores in rows.values()]
    _draw_bars(axes, rows, times, [f"{ms:,.0f}" if ms >= 100 else f"{ms:.2g}" for ms in times])
    axes.set(xscale="log", xlim=(min(times) / 3, max(times) * 8), xlabel="Milliseconds")
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.tick_params(axis="x", which="minor", labelbottom=False)


def _draw_bars(axes: Axes, rows: _ByMechanism, widths: list[float], labels: list[str]) -> None:
    colours = [_YARDSTICK if _is_yardstick(scores[0]) else _TRUTHFUL for scores in rows.values()]
    axes.bar_label(axes.barh(list(rows), widths, color=colours), labels, padding=4)
    axes.spines[["top", "right"]].set_visible(False)


def _liars(scores: Sequence[Score]) -> str:
    searches = (search for score in scores for search in (score.lies, score.requester_lies))
    found = [search.liars for search in searches if search]
    return f", lies found: {sum(found):,}" if found else ""


def _is_yardstick(score: Score) -> bool:
    return score.mechanism in ("optimum", "upper-bound")
