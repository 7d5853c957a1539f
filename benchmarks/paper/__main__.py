"""Run the sweeps, draw the figures, and put the table of claims into docs/paper.md."""

import re
import time
from functools import partial
from pathlib import Path

import click

from benchmarks.paper.claims import tables
from benchmarks.paper.figures import draw_times, draw_values
from benchmarks.paper.sweeps import run_sweeps
from tam_pipeline.errors import PipelineError

ROOT = Path(__file__).parents[2]
_MEASURED = re.compile(r"(?<=<!-- measured -->\n).*(?=\n<!-- /measured -->)", re.DOTALL)


@click.command()
@click.option("--quick", is_flag=True, help="5 instances a point, and leave the docs alone.")
@click.option(
    "--figures",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the figures.  [default: docs/images, or build/paper with --quick]",
)
def main(quick: bool, figures: Path | None) -> None:
    """Reproduce Section VI of the paper, with 1,000 instances a point."""
    started, tell = time.monotonic(), partial(click.echo, err=True)
    folder = figures or ROOT / ("build/paper" if quick else "docs/images")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        points = run_sweeps(5 if quick else 1000, tell)
    except (OSError, PipelineError) as error:
        raise click.ClickException(str(error)) from None
    measured = tables(points, default_instances=2 if quick else 100)

    draw_values(points, folder / "paper-value.png")
    draw_times(points, folder / "paper-time.png")
    if not quick:
        page = ROOT / "docs/paper.md"
        page.write_text(_MEASURED.sub(lambda _: measured, page.read_text("utf-8")), "utf-8")
    click.echo(measured)
    tell(f"\nThe figures are in {folder}. It took {time.monotonic() - started:.0f} s.")


if __name__ == "__main__":
    main()
