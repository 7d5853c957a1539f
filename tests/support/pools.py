"""A pool whose rounds and timers the test runs itself, with a Celery worker's own code."""

import time

from tam_pipeline.ledger.leases import Solved
from tam_pipeline.ledger.round_record import new_token
from tam_pipeline.solving import solve_as
from tam_workers.pool_runner import PoolRunner

WEEK = 7 * 86400


class ManualPool:
    """Has the methods of a `Pool`, and those below."""

    def __init__(self, deployment, name="labels", **terms):
        self.deployment = deployment
        self.ledger = deployment.ledger
        self._pool = deployment.client.pool(name)
        self._pool.create(**{"every": 0} | terms)

    def __getattr__(self, name):
        return getattr(self._pool, name)

    def run_round(self, meanwhile=lambda: None):
        """Runs the round that is due, if any, and calls `meanwhile` before it makes offers."""

        def solve(token, claims):
            solved = self.solve(token, claims)
            meanwhile()
            return solved

        self.run_with(solve)

    def run_with(self, solve):
        PoolRunner(self.ledger, "test", solve).run_one(new_token())

    def solve(self, token, claims):
        (claim,) = claims
        round_ = self.ledger.leases.fetch(claim)()
        solution = solve_as(round_, claim.id, claim.seed, claim.seed_source)
        solved = [Solved(claim, solution, 0.0, len(round_.task_ids), len(round_.worker_ids))]
        return solved if self.ledger.leases.commit(token, solved)[0] else []

    def offers(self):
        """Runs a round, and returns the open offers."""
        self.run_round()
        return self.assignments(state="offered")

    def run_timers(self, retention=WEEK):
        while self.ledger.pool_rounds.run_timers(retention):
            pass
        while self.ledger.pool_rounds.sweep(retention):
            pass

    def pass_deadline(self, moment):
        """Runs the timers once that time has come. Redis shares this machine's clock."""
        time.sleep(max(0, moment.timestamp() - time.time()) + 0.001)
        self.run_timers()

    def keys(self):
        """The names of all pools' own keys, without the prefix and the run."""
        found = self.deployment.redis.scan_iter(f"{self.deployment.prefix}:pool:*", 1000)
        return sorted(key.decode().split(":", 3)[3] for key in found)


def places(assignments):
    return [(each.task, each.item, each.worker) for each in assignments]
