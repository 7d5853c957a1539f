"""A steady producer behind three Sentinels, at the pipeline's default settings."""

import json
import sys
import time
from pathlib import Path

from benchmarks.chaos.contestants import Pipeline
from benchmarks.chaos.faults import freeze
from tam_pipeline import Client, Unavailable
from tests.support.processes import wait_until
from tests.support.sentinel import ThreeHosts


class Replicated(Pipeline):
    """Lets the servers settle between faults, since Redis loses writes when two overlap."""

    def start_redis(self):
        directives = ["down-after-milliseconds main 3000", "failover-timeout main 10000"]
        durable = {"appendonly": "yes", "appendfsync": "always"}
        self.server = ThreeHosts(self.folder, directives, **durable).start()
        return self.server.url

    def ready(self):
        self.server.settle()
        return super().ready()

    def start_producer(self, path):
        return self.deployment.start([sys.executable, "-m", __name__, path])


def planned_failover(arena, dice):
    arena.server.fail_over()


def kill_primary(arena, dice):
    old = arena.server.primary
    old.kill()
    wait_until(lambda: arena.server.primary is not old, "the promotion", 120)
    arena.server.start_as_replica(old, arena.server.primary)


def kill_replica(arena, dice):
    replica = dice.choice(arena.server.replicas)
    replica.kill()
    time.sleep(dice.uniform(0, 3))
    arena.server.start_as_replica(replica, arena.server.primary)


def freeze_replica(arena, dice):
    freeze(dice.choice(arena.server.replicas).process, dice.uniform(1, 7))


def cut_off_primary(arena, dice):
    _cut_off_primary(arena, dice, pipeline="the others")


def cut_off_primary_with_us(arena, dice):
    _cut_off_primary(arena, dice, pipeline="it")


def cut_off_primary_from_peers(arena, dice):
    _cut_off_primary(arena, dice, pipeline="both")


def cut_off_replica(arena, dice):
    arena.server.cut_off(dice.choice(arena.server.replicas), "the others", dice.random() < 0.5)
    time.sleep(dice.uniform(1, 7))
    arena.server.mend()


def _cut_off_primary(arena, dice, pipeline):
    """It lasts until the Sentinel beside the old primary has given its replicas up."""
    old = arena.server.primary
    arena.server.cut_off(old, pipeline, silently=dice.random() < 0.5)
    arena.server.await_promotion(old)
    time.sleep(dice.uniform(3, 6))
    arena.server.mend()


KINDS = [
    planned_failover,
    kill_primary,
    kill_replica,
    freeze_replica,
    cut_off_primary,
    cut_off_primary_with_us,
    cut_off_primary_from_peers,
    cut_off_replica,
]


def play(plan):
    schedule = plan.schedule(KINDS, 0.08)
    yield from plan.play("tam-pipeline, with Sentinel", Replicated, schedule)


def _submit_steadily(path):
    """`tam submit` would be done before a failover had begun."""
    with Client() as client:
        for line in Path(path).read_text().splitlines():
            try:
                client.submit(json.loads(line))
            except Unavailable:
                sys.exit(3)
            time.sleep(0.005)


if __name__ == "__main__":
    _submit_steadily(sys.argv[1])
