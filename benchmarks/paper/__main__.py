"""Run the sweeps, draw the figures, and put the table of claims into docs/paper.md."""

import re
import time
from pathlib import Path

import click

from benchmarks.paper.claims import tables
from benchmarks.paper.figures import draw_times, draw_values
from benchmarks.paper.sweeps import SWEEPS, run_sweeps

ROOT = Path(__file__).parents[2]
_MEASURED = re.compile(r"(?<=<!-- measured -->\n).*(?=\n<!-- /measured -->)", re.DOTALL)


@click.command()
@click.option("--quick", is_flag=True, help="20 instances a point, into build/paper, not the docs.")
def main(quick: bool) -> None:
    """Reproduce Section VI of the paper, with 1,000 instances a point."""
    started, points = time.monotonic(), []
    for point in run_sweeps(20 if quick else 1000):
        points.append(point)
        progress = f"{len(points)}/{sum(map(len, SWEEPS.values()))}"
        click.echo(f"{progress}: {point.setting.at} {point.setting.sweep}", err=True)
    measured = tables(points, lie_instances=3 if quick else 100)

    folder = ROOT / ("build/paper" if quick else "docs/images")
    folder.mkdir(parents=True, exist_ok=True)
    draw_values(points, folder / "paper-value.png")
    draw_times(points, folder / "paper-time.png")
    if not quick:
        page = ROOT / "docs/paper.md"
        page.write_text(_MEASURED.sub(lambda _: measured, page.read_text("utf-8")), "utf-8")
    click.echo(measured)
    click.echo(
        f"\nThe figures are in {folder}. It took {time.monotonic() - started:.0f} s.", err=True
    )


if __name__ == "__main__":
    main()
