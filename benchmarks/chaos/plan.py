"""What the command line asked for, and how a scenario plays it."""

import contextlib
import sys
from dataclasses import dataclass

import click

from benchmarks.chaos import faults
from benchmarks.stacks import scratch


@dataclass
class Plan:
    """The options of one run, which every scenario shares."""

    faults: int
    rounds_per_fault: int
    seed: int
    only: str | None
    pause: float
    peer: bool

    def schedule(self, kinds, share=1):
        """Returns (fault, dice) pairs: `share` of the plan's faults, each kind at least once."""
        kinds = [kind for kind in kinds if self.only in (None, kind.__name__)]
        count = max(len(kinds), round(self.faults * share)) if kinds else 0
        return faults.schedule(count, self.seed, kinds)

    def play(self, name, arena_class, schedule):
        """Yields the name and the score of one arena, unless the schedule is empty."""
        if not schedule:
            return
        progress = click.progressbar(schedule, label=name, file=sys.stderr)
        with scratch() as folder, contextlib.closing(arena_class(folder)) as arena, progress:
            score = arena.play(progress, self.rounds_per_fault, self.pause)
        yield name, score
