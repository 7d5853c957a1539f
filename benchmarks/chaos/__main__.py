import contextlib
import sys

import click

from benchmarks.chaos import faults
from benchmarks.chaos.contestants import Pipeline, PlainCelery
from benchmarks.stacks import scratch

KINDS = {fault.__name__: fault for fault in faults.ALL}


@click.command()
@click.option("--faults", "count", default=200, show_default=True)
@click.option("--rounds-per-fault", default=500, show_default=True)
@click.option("--seed", default=1, show_default=True)
@click.option(
    "--only", type=click.Choice(list(KINDS)), help="Strike with this kind of fault alone."
)
@click.option("--pause", default=0.0, help="Seconds between faults, to keep them from overlapping.")
@click.option("--peer/--no-peer", default=True, help="Put plain Celery through the same kills.")
def main(count, rounds_per_fault, seed, only, pause, peer):
    """Exits with 1 if the pipeline loses, doubles or spoils a round."""
    kinds = [KINDS[only]] if only else faults.ALL
    pace = (rounds_per_fault, pause)
    print("| | rounds | faults | lost | doubled | wrong | longest stall |")
    print("|---|--:|--:|--:|--:|--:|---|")
    ours = _play("tam-pipeline", Pipeline, faults.schedule(count, seed, kinds), pace)
    kills = [each for each in faults.schedule(count, seed, kinds) if each[0] in faults.KILLS]
    if peer and kills:
        _play("plain Celery", PlainCelery, kills, pace)
    print("\nOur longest stall after each kind of fault, with any later faults that fell into it:")
    for name, seconds in sorted(ours.stalls.items()):
        print(f"  {name.replace('_', ' '):<25}{seconds:5.1f} s")
    sys.exit(1 if ours.lost or ours.doubled or ours.wrong else 0)


def _play(name, contestant, schedule, pace):
    progress = click.progressbar(schedule, label=name, file=sys.stderr)
    with scratch() as folder, contextlib.closing(contestant(folder)) as arena, progress as steps:
        score = arena.play(steps, *pace)
    counts = (score.rounds, score.faults, score.lost, score.doubled)
    wrong = "not checked" if score.wrong is None else score.wrong
    cells = [name, *(f"{n:,}" for n in counts), wrong, f"{max(score.stalls.values()):.1f} s"]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return score


main()
