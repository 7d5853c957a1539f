"""A pool whose rounds and timers the test runs itself, with a Celery worker's own code."""

import math
import time
from collections import Counter, defaultdict

from tam_pipeline.ledger.values import new_token
from tam_pipeline.pools.store.records import assignment_of
from tam_pipeline.rounds.store.leases import Solved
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
        round_ = self.ledger.rounds.leases.fetch(claim)()
        solution = solve_as(round_, claim.id, claim.seed, claim.seed_source)
        solved = [Solved(claim, solution, 0.0, len(round_.task_ids), len(round_.worker_ids))]
        return solved if self.ledger.rounds.leases.commit(token, solved)[0] else []

    def offers(self):
        """Runs a round, and returns the open offers."""
        self.run_round()
        return self.assignments(state="offered")

    def run_timers(self, retention=WEEK, early=False):
        """With `early`, they run although the pool has not asked for them yet."""
        if early:
            self.deployment.redis.zadd(f"{self.deployment.prefix}:pool-timers", {self.name: 0})
        while self.ledger.pool_rounds.run_timers(retention):
            pass
        while self.ledger.pool_rounds.sweep(retention):
            pass

    def wait_past(self, moment):
        """Redis shares this machine's clock."""
        time.sleep(max(0, moment.timestamp() - time.time()) + 0.001)

    def pass_deadline(self, moment):
        self.wait_past(moment)
        self.run_timers()

    def new_entries(self):
        """Yields, at each `next`, what the stream of assignments has gained since the last."""
        after = "0"
        while True:
            entries = read_entries(self.deployment, after)
            after = entries[-1][0] if entries else after
            yield [entry for _, entry in entries]

    def keys(self):
        """The names of all pools' own keys, without the prefix and the run."""
        found = self.deployment.redis.scan_iter(f"{self.deployment.prefix}:pool:*", 1000)
        return sorted(key.decode().split(":", 3)[3] for key in found)


def read_entries(deployment, after):
    """Returns (entry id, assignment) from the stream. No failover can take one back."""
    connection = deployment.ledger.pool_queries._connection
    stream = connection.key("assignments")
    entries = connection.call(lambda redis: redis.xrange(stream, f"({after}"), confirm=True)
    return [
        (entry_id.decode(), assignment_of({k.decode(): v.decode() for k, v in fields.items()}))
        for entry_id, fields in entries
    ]


class Replay:
    """Follows the stream of assignments, and notes each entry that breaks a promise."""

    _AFTER = {  # noqa: RUF012
        None: {"offered"},
        "offered": {"accepted", "completed", "declined", "expired", "cancelled"},
        "accepted": {"completed", "declined", "expired", "cancelled"},
    }

    def __init__(self):
        self.latest = {}  # by id
        self.violations = []
        self._loads = Counter()
        self._holders = defaultdict(set)  # by item, with those who completed it
        self._decliners = defaultdict(set)

    def add(self, entry, overlap, capacity=math.inf):
        before, item = self.latest.get(entry.id), (entry.task, entry.item)
        holders, worker = self._holders[item], entry.worker
        self.latest[entry.id] = entry
        if entry.state not in self._AFTER.get(before and before.state, ()):
            self.violations.append(("out of order", entry))
        elif entry.state == "offered":
            if worker in holders or worker in self._decliners[item]:
                self.violations.append(("the same worker again", entry))
            holders.add(worker)
            self._loads[worker] += 1
            if len(holders) > overlap:
                self.violations.append(("past the overlap", entry))
            if self._loads[worker] > capacity:
                self.violations.append(("overbooked", entry))
        elif entry.state != "accepted":
            self._loads[worker] -= 1
            if entry.state != "completed":
                holders.discard(worker)
            if entry.state == "declined":
                self._decliners[item].add(worker)


def unservable_tasks(queues, ids):
    """One requester's tasks, each in a queue of its own: five long lists, short ones, and rules."""
    kinds = [
        lambda n: {"preferences": [f"absent{n}", "busy"]},
        lambda n: {"requires": {"skill": f"rare{n}"}},
        lambda n: {"requires": {"skill": {"min": 1000 + n}}},
    ]
    long_lists = [{"preferences": [f"{n}-{k}" for k in range(ids)]} for n in range(5)]
    accepts = long_lists + [kinds[n % len(kinds)](n) for n in range(queues)]
    return [{"id": f"u{n}", "requester": "picky"} | each for n, each in enumerate(accepts)]


def places(assignments):
    return [(each.task, each.item, each.worker) for each in assignments]
