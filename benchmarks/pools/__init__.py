"""Pools: their rounds at large backlogs, the wait for the next offer, and the steps after it."""

from benchmarks.pools import backlogs, next_offer, steps


def measure(quick):
    for part in (next_offer, backlogs, steps):
        yield from part.measure(quick)
