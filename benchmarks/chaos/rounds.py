"""Whole rounds on one Redis server, and plain Celery under the same kills."""

from benchmarks.chaos import faults
from benchmarks.chaos.contestants import Pipeline, PlainCelery


def play(plan):
    schedule = plan.schedule(faults.ALL)
    yield from plan.play("tam-pipeline", Pipeline, schedule)
    yield from plan.play("tam-pipeline, stalling", Pipeline, plan.schedule(faults.SLOW, 0.02))
    if plan.peer:
        kills = [each for each in schedule if each[0] in faults.KILLS]
        yield from plan.play("plain Celery", PlainCelery, kills)
