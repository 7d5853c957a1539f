"""Random steps on a real pool and on a plain model, which must agree after each one.

Set POOL_SEEDS for a longer search, here and in test_selection.py.
"""

import os
from types import SimpleNamespace
from typing import get_args

import pytest

from tam_pipeline.pools.records import PoolMechanism
from tests.integration.pools.walk import Walk
from tests.support.pools import Replay

MECHANISMS = [*get_args(PoolMechanism), "tam-share"]
SEEDS = range(int(os.environ.get("POOL_SEEDS", len(MECHANISMS))))
STEPS = 120


def test_the_replay_notices_each_broken_promise():
    replay = Replay()
    for number, (item, worker, state) in enumerate(
        [(1, "ada", "offered"), (1, "ada", "offered"), (1, "bo", "offered"), (2, "cy", "accepted")]
    ):
        entry = SimpleNamespace(id=number, task="t", item=item, worker=worker, state=state)
        replay.add(entry, overlap=1, capacity=1, cap=1, quota=1)
    assert [kind for kind, _ in replay.violations] == [
        *("the same worker again", "overbooked", "past the cap", "past the quota"),
        *("past the overlap", "out of order"),
    ]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_pool_follows_the_model_through_random_steps(deployment, seed):
    walk = Walk(deployment, seed, MECHANISMS[seed % len(MECHANISMS)])
    rounds = [walk.run_round] * 8 + [walk.run_overtaken_round] * 2 + [walk.run_paused_round]
    for step in [walk.send_worker] * 5 + [walk.add_task] * 3:
        step()
    for _ in range(STEPS):
        walk.step(*rounds, walk.time_out_offers, walk.time_out_work, walk.approve_by_itself)
        walk.check()
    assert len(walk.ids) >= 5

    while walk.run_round():
        pass
    assert not walk.pool.status().round_due

    # Once all is over and past its retention, only the pool's terms and workers are left.
    for name, task in walk.model.tasks.items():
        if walk.model.state(task) != "completed":
            walk.pool.withdraw(name)
    walk.pool.run_timers(retention=0, early=True)
    lasting = {"terms", "task-types", "workers", "worker-ids", "joined", "free", "rounds"}
    left = {key for key in walk.pool.keys() if not key.startswith("pace:")}  # noqa: SIM118
    assert left <= lasting | {"changes", "spent"}
    assert deployment.redis.hget(f"{deployment.prefix}:stats", "reserved") == b"0"
