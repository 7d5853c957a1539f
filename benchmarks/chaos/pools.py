"""A pool, whose workers accept, complete, decline, forget and leave while the faults strike.

It counts tasks in place of rounds. One is lost if it is never completed. An entry of the stream is
doubled if it overbooks a worker, or gives an item too many workers or one worker twice. A round is
wrong if it does not verify, and so is an offer that its round's result does not hold.
"""

import contextlib
import random
import sys
import threading
import time
from collections import Counter, defaultdict

from benchmarks.chaos import failover, faults
from benchmarks.chaos.arena import Arena
from benchmarks.chaos.contestants import Pipeline
from tam_pipeline import Conflict, NotFound, PartlyRefused, Unavailable
from tests.support.pools import Replay, item_named, read_entries
from tests.support.processes import TAM

_WORKERS = [
    {"id": f"w{n}", "effort": 1 + n % 3, "capacity": 1 + n % 5, "attributes": {"skill": n % 4}}
    for n in range(120)
]
_CAPACITIES = {worker["id"]: worker["capacity"] for worker in _WORKERS}
_CROWDS = 3


def play(plan):
    yield from plan.play("a pool, counted in tasks", OnePool, plan.schedule(faults.ALL))
    on_replicas = plan.schedule(failover.KINDS, 0.04)
    yield from plan.play("a pool, with Sentinel", ReplicatedPool, on_replicas)


class OnePool(Pipeline):
    """Its workers and its auditor are threads, which go through the same faults."""

    def __init__(self, folder):
        Arena.__init__(self, folder)
        self.wrong = 0
        self._pool = self.deployment.client.pool("chaos")
        self._pool.create(every=0, accept_within=5, complete_within=5)
        self._pool.add_workers(_WORKERS)
        self._replay = Replay()
        self._completions = Counter()
        self._offered, self._assigned = defaultdict(set), {}  # pairs, by round
        self._last_entry, self._sent = "0", 0
        self._over = threading.Event()
        self._auditor = self.deployment.client._service.stream.consumer(
            "audit", stream="pool-rounds", reserved=True, takeover=5
        )
        jobs = [self._follow_stream, self._audit_rounds, self._recall_workers]
        jobs += [self._crowd(number) for number in range(_CROWDS)]
        self._threads = [threading.Thread(target=self._repeat, args=(job,)) for job in jobs]
        for thread in self._threads:
            thread.start()

    def round_numbered(self, number):
        accepts = [
            {"preferences": "*"},
            {"requires": {"skill": number % 4}},
            {"ranking": [[f"w{n}" for n in range(first, 120, 3)] for first in (2, 0)]},
        ]
        return {
            "id": str(number),
            "requester": f"r{number % 7}",
            "overlap": 2 if number % 10 == 0 else 1,
            "count": 3 if number % 25 == 0 else 1,
            **accepts[number % 3],
        }

    def start_producer(self, path):
        return self.deployment.start([*TAM, "pool", "add-tasks", "chaos", path])

    def progress(self):
        return self._pool.status().offers

    def finish_producing(self, path):
        """Then it lets the pool catch up with the slice before, so that faults span the run."""
        super().finish_producing(path)
        give_up_at = time.monotonic() + self.quiet_seconds
        while len(self.done) < 0.99 * self._sent and time.monotonic() < give_up_at:
            self._revive_workers()
            time.sleep(0.05)
        self._sent += len(path.read_text().splitlines())

    def settled(self, tasks):
        return len(self.done) == tasks and self._offered.keys() <= self._assigned.keys()

    def close(self):
        self._over.set()
        for thread in self._threads:
            thread.join(60)
        Arena.close(self)

    def _score(self, tasks, strikes):
        score = super()._score(tasks, strikes)
        score.doubled += len(self._replay.violations)
        for round_id, pairs in list(self._offered.items()):
            score.wrong += len(pairs - self._assigned.get(round_id, set()))
        states = Counter(each.state for each in list(self._replay.latest.values()))
        print(f"{len(self._assigned):,} rounds; assignments: {dict(states)}", file=sys.stderr)
        return score

    def _repeat(self, job):
        while not self._over.is_set():
            try:
                job()
            except (Unavailable, PartlyRefused):
                time.sleep(0.05)

    def _crowd(self, number):
        dice, pool = random.Random(number), self._pool
        workers, forgotten = {worker["id"] for worker in _WORKERS[number::_CROWDS]}, set()

        def answer(offer):
            chance = dice.random()
            if chance < 0.002:
                forgotten.add(offer.id)
            elif chance < 0.004:
                pool.remove_worker(offer.worker)
            elif chance < 0.05:
                pool.decline(offer)
            else:
                pool.complete(pool.accept(offer) if chance < 0.5 else offer)

        def work():
            offers = pool.assignments(state="offered", wait=1)
            own = [each for each in offers if each.worker in workers and each.id not in forgotten]
            for offer in own:
                with contextlib.suppress(Conflict, NotFound):  # it has expired, or they have left
                    answer(offer)
            time.sleep(0 if own else 0.02)

        return work

    def _recall_workers(self):
        self._pool.add_workers(_WORKERS)
        self._over.wait(1)

    def _follow_stream(self):
        for entry_id, entry in read_entries(self.deployment, self._last_entry):
            self._last_entry = entry_id
            task = self.round_numbered(int(entry.task))
            self._replay.add(entry, task["overlap"], _CAPACITIES[entry.worker])
            self._offered[entry.round].add((entry.task, entry.item, entry.worker))
            self._completions[entry.task] += entry.state == "completed"
            places = task["count"] * task["overlap"]
            if entry.state == "completed" and self._completions[entry.task] >= places:
                self.done[int(entry.task)].add(entry_id)
        self._over.wait(0.1)

    def _audit_rounds(self):
        client = self.deployment.client
        for entry in self._auditor.read(20, wait=1):
            round_id, done = entry.fields["id"], entry.fields["state"] == "done"
            self.wrong += not (done and client._service.audit.verify(round_id).ok)
            pairs = client.result(round_id).assignments if done else []
            self._assigned[round_id] = {(*item_named(pair.task), pair.worker) for pair in pairs}
            self._auditor.acknowledge([entry])


class ReplicatedPool(OnePool, failover.Replicated):
    """The same behind three Sentinels."""
