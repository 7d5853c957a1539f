"""A pool whose rounds and timers the test runs itself, with a Celery worker's own code."""

import copy
import math
import time
from collections import Counter, defaultdict

import msgspec

from tam_pipeline.pools.records import NEXT_STATES, OPEN_STATES
from tam_pipeline.pools.store.records import assignment_of
from tam_workers.pool_runner import PoolRunner
from tests.support.processes import wait_until

WEEK = 7 * 86400


class ManualPool:
    """Has the methods of a `Pool`, and those below."""

    def __init__(self, deployment, name="labels", **terms):
        self.deployment = deployment
        self.ledger = deployment.ledger
        self._pool = deployment.client.pool(name)
        self._pool.create(**terms)

    def __getattr__(self, name):
        return getattr(self._pool, name)

    def run_round(self, meanwhile=None):
        """Runs the round that is due, if any, and calls `meanwhile` before it makes offers."""
        runner = PoolRunner(self.ledger, "test", lambda solved: None)
        if meanwhile:
            finish = runner.rounds.finish
            runner.rounds = copy.copy(runner.rounds)
            runner.rounds.finish = lambda *a, **named: (meanwhile(), finish(*a, **named))[1]
        runner.run_one()

    def offers(self):
        """Runs a round, and returns the open offers."""
        self.run_round()
        return self.assignments(state="offered")

    def run_timers(self, retention=WEEK, early=False):
        """With `early`, they run although the pool has not asked for them yet."""
        if early:
            self.deployment.redis.zadd(f"{self.deployment.prefix}:pool-timers", {self.name: 0})
        while self.ledger.pool_timers.run(retention):
            pass
        while self.ledger.pool_timers.sweep(retention):
            pass
        # They do not go on running, and the pools' clock would take that for an outage.
        self.deployment.redis.hdel(f"{self.deployment.prefix}:pool-clock", "seen")

    def wait_past(self, moment):
        """Redis shares this machine's clock."""
        time.sleep(max(0, moment.timestamp() - time.time()) + 0.001)

    def pass_deadline(self, moment):
        self.wait_past(moment)
        self.run_timers()

    def invent_history(self, completions):
        """Gives each requester {minutes ago: offers that were completed}, in a pool a day old.

        Returns the start of this minute, which has some seconds left to run.
        """
        redis, prefix = self.deployment.redis, self.deployment.prefix
        wait_until(lambda: redis.time()[0] % 60 < 57)
        minute = redis.time()[0] // 60
        record = self._backdate("pools", self.name, "created", 86400)
        with redis.pipeline() as writes:
            for requester, counts in completions.items():
                for age, count in counts.items():
                    key = f"{prefix}:pool:{record['run']}:pace:{minute - age}"
                    for state in ("offered", "completed"):
                        writes.hincrby(key, state, count)
                        writes.hincrby(key, f"{state}:{requester}", count)
            writes.execute()
        return 60 * minute

    def backdate_task(self, number, seconds):
        run = self._backdate("pools", self.name, "created", seconds)["run"]
        self._backdate(f"pool:{run}:tasks", number, "added", seconds)

    def _backdate(self, hash_name, name, field, seconds):
        redis, key = self.deployment.redis, f"{self.deployment.prefix}:{hash_name}"
        record = msgspec.msgpack.decode(redis.hget(key, name))
        record[field] -= seconds * 10**6
        redis.hset(key, name, msgspec.msgpack.encode(record))
        return record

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

    def __init__(self):
        self.latest = {}  # by id
        self.violations = []
        self._loads = Counter()
        self._taken = Counter()  # by worker, and by worker and task
        self._holders = defaultdict(set)  # by item, with those who completed it
        self._barred = defaultdict(set)  # those who declined it, or whose work was rejected

    def add(self, entry, overlap, capacity=math.inf, cap=None, quota=None):
        """The limits are those that held when the entry was made."""
        before, item = self.latest.get(entry.id), (entry.task, entry.item)
        holders, worker, state = self._holders[item], entry.worker, entry.state
        self.latest[entry.id] = entry
        is_same = before and state == before.state and state in OPEN_STATES
        if is_same and entry.expires_at and entry.expires_at > before.expires_at:
            return  # it was extended
        if state not in (NEXT_STATES.get(before.state, ()) if before else ["offered"]):
            self.violations.append(("out of order", entry))
        elif state == "offered":
            again = worker in holders or worker in self._barred[item]
            holders.add(worker)
            self._loads[worker] += 1
            self._taken.update([worker, (worker, entry.task)])
            broken = {
                "the same worker again": again,
                "past the overlap": len(holders) > overlap,
                "overbooked": self._loads[worker] > capacity,
                "past the cap": cap is not None and self._taken[worker, entry.task] > cap,
                "past the quota": quota is not None and self._taken[worker] > quota,
            }
            self.violations += [(promise, entry) for promise, found in broken.items() if found]
        elif state not in ("accepted", "approved"):
            self._loads[worker] -= state != "rejected"
            if state != "completed":
                holders.discard(worker)
            if state not in ("completed", "rejected"):
                self._taken.subtract([worker, (worker, entry.task)])
            if state in ("declined", "rejected"):
                self._barred[item].add(worker)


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


def item_named(name):
    """Returns the task and the item that a pool's round calls so."""
    task, separator, item = name.rpartition("#")
    return (task, int(item)) if separator else (name, 1)
