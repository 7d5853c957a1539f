import sys
from importlib import import_module

import click

from benchmarks.chaos.plan import Plan

# Each is a module here, whose `play(plan)` yields a name and a `Score` for each of its arenas.
SCENARIOS = [
    "rounds",
    "consumers",
    "failover",
    "pools",
]


@click.command()
@click.argument("scenarios", nargs=-1, type=click.Choice(SCENARIOS))
@click.option("--faults", default=200, show_default=True, help="Other scenarios take a share.")
@click.option("--rounds-per-fault", default=500, show_default=True)
@click.option("--seed", default=1, show_default=True)
@click.option("--only", metavar="FAULT", help="Strike with this kind alone, such as restart_redis.")
@click.option("--pause", default=0.0, help="Seconds between faults, to keep them from overlapping.")
@click.option("--peer/--no-peer", default=True, help="Put plain Celery through the same kills.")
def main(scenarios, **options):
    """Plays the scenarios named, or all. Exits with 1 if we lose, double or spoil anything."""
    print("| | rounds | faults | lost | doubled | wrong | longest stall |")
    print("|---|--:|--:|--:|--:|--:|---|")
    ours = {}
    for scenario in scenarios or SCENARIOS:
        for name, score in import_module(f"{__package__}.{scenario}").play(Plan(**options)):
            _print_row(name, score)
            ours |= {} if score.wrong is None else {name: score}  # a peer's are not checked
    if not ours:
        raise click.UsageError(f"no scenario has a fault called {options['only']!r}")

    print("\nThe longest stall after each kind of fault, with any later faults that fell into it:")
    for name, score in ours.items():
        print(name)
        for fault, seconds in sorted(score.stalls.items()):
            print(f"  {fault.replace('_', ' '):<28}{seconds:5.1f} s")
    sys.exit(any(score.lost or score.doubled or score.wrong for score in ours.values()))


def _print_row(name, score):
    counts = (score.rounds, score.faults, score.lost, score.doubled)
    wrong = "not checked" if score.wrong is None else score.wrong
    stall = max(score.stalls.values(), default=0)
    cells = [name, *(f"{n:,}" for n in counts), wrong, f"{stall:.1f} s"]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


main()
