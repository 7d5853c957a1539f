"""`make bench`: prints tables of our figures beside each peer's. Run it on an idle machine."""

from importlib import import_module

import click

from benchmarks.measuring import tables
from benchmarks.plot import draw

SUITES = (
    "pipeline",
    "kernels",
    "commands",
    "delivery",
    "consumers",
    "tables",
    "pools",
    "requesters",
    "planned",
    "page",
)


@click.command()
@click.argument("suites", nargs=-1, type=click.Choice(SUITES))
@click.option("--quick", is_flag=True, help="Smaller and with fewer repeats: too rough to quote.")
@click.option("--plot", type=click.Path(dir_okay=False), help="Also draw the ratios in this file.")
def main(suites, quick, plot):
    """Run the SUITES, or all of them."""
    rows = []
    for suite in suites or SUITES:
        print(f"## {suite}\n", flush=True)
        measured = list(import_module(f"benchmarks.{suite}").measure(quick))
        print(*tables(measured), sep="\n\n", end="\n\n", flush=True)
        rows += measured
    if plot:
        draw(rows, plot)


main()
