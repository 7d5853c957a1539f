import contextlib
import sys

import click

from benchmarks.chaos import faults
from benchmarks.chaos.contestants import Pipeline, PlainCelery
from benchmarks.stacks import scratch


@click.command()
@click.option("--faults", "count", default=200, show_default=True)
@click.option("--rounds-per-fault", default=500, show_default=True)
@click.option("--seed", default=1, show_default=True)
@click.option("--peer/--no-peer", default=True, help="Put plain Celery through the same kills.")
def main(count, rounds_per_fault, seed, peer):
    """Exits with 1 if the pipeline loses, doubles or spoils a round."""
    print("| | rounds | faults | lost | doubled | wrong | longest stall |")
    print("|---|--:|--:|--:|--:|--:|---|")
    ours = _play("tam-pipeline", Pipeline, faults.schedule(count, seed), rounds_per_fault)
    if peer:
        kills = [each for each in faults.schedule(count, seed) if each[0] in faults.KILLS]
        _play("plain Celery", PlainCelery, kills, rounds_per_fault)
    print("\nOur longest stall after each kind of fault:")
    for name, seconds in sorted(ours.stalls.items()):
        print(f"  {name.replace('_', ' '):<25}{seconds:5.1f} s")
    sys.exit(1 if ours.lost or ours.doubled or ours.wrong else 0)


def _play(name, contestant, schedule, rounds_per_fault):
    progress = click.progressbar(schedule, label=name, file=sys.stderr)
    with scratch() as folder, contextlib.closing(contestant(folder)) as arena, progress as steps:
        score = arena.play(steps, rounds_per_fault)
    counts = (score.rounds, score.faults, score.lost, score.doubled)
    wrong = "not checked" if score.wrong is None else score.wrong
    cells = [name, *(f"{n:,}" for n in counts), wrong, f"{max(score.stalls.values()):.1f} s"]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return score


main()
