"""A pool with an archiver, whose crowd works, reviews and changes things while the faults strike.

It counts tasks in place of rounds. One is lost if its places are never all approved, and so is an
acknowledged step that Redis, the stream or the archive lacks. An entry of the stream is doubled if
it repeats a step or breaks the pool's promise, and so is a second row in the archive. An input,
answer or reason is wrong if it has changed anywhere. So is a round that does not verify, and an
offer that its round's result does not hold, or that went to a blocked worker or a paused task.
"""

import contextlib
import json
import random
import signal
import sys
import threading
import time
import traceback
from collections import Counter, defaultdict

from sqlalchemy import select

from benchmarks.chaos import failover, faults
from benchmarks.chaos.arena import Arena
from benchmarks.chaos.contestants import Pipeline
from benchmarks.chaos.pool_crowd import WORKERS, Crowd, answer_to, final_overlap, task_numbered
from tam_pipeline import NotFound, PartlyRefused, Unavailable
from tam_pipeline.archive.sql import schema
from tam_pipeline.archive.sql.database import Database
from tam_pipeline.pools.records import NEXT_STATES
from tam_pipeline.timing import scaled
from tests.support.pools import Replay, item_named, read_entries
from tests.support.processes import TAM

_CAPACITIES = {worker["id"]: worker["capacity"] for worker in WORKERS}
_CROWDS = 3
_LOOK_UP_AFTER, _SURELY_KEPT = scaled(3), 40  # seconds from a reply; the retention is 45
_ROWS = select(*schema.assignments.c["id", "state", "input", "answer", "reason"])


def play(plan):
    schedule = plan.schedule([*faults.ALL, kill_archiver])
    yield from plan.play("a pool, counted in tasks", OnePool, schedule)
    on_replicas = plan.schedule(failover.KINDS, 0.04)
    yield from plan.play("a pool, with Sentinel", ReplicatedPool, on_replicas)


def kill_archiver(arena, dice):
    time.sleep(dice.uniform(0, 0.3))
    arena.archiver.kill()


class OnePool(Pipeline):
    """Its crowd and its auditors are threads, which go through the same faults."""

    def __init__(self, folder):
        Arena.__init__(self, folder)
        self._archive_url = f"sqlite:///{folder}/archive.db"
        self.deployment.settings["TAM_ARCHIVE_URL"] = self._archive_url
        self.archiver, self.wrong = None, 0
        self._pool = self.deployment.client.pool("chaos")
        self._pool.create(accept_within=5, complete_within=5, approve_after=1)
        self._over = threading.Event()
        self._crowd = Crowd(self._pool, self._over)
        self._replay, self._entries = Replay(), {}  # the latest for each id and state
        self._approvals = Counter()  # by task
        self._findings = []  # ("lost", "doubled" or "wrong", where, what)
        self._offered, self._assigned = set(), {}  # rounds, and the pairs of each
        self._last_entry, self._sent = "0", 0
        self._auditor = self.deployment.client._service.stream.consumer(
            "audit", stream="pool-rounds", reserved=True, takeover=5
        )
        jobs = [self._follow_stream, self._audit_rounds, self._audit_redis]
        jobs += [self._crowd.part(WORKERS[n::_CROWDS], random.Random(n)) for n in range(_CROWDS)]
        jobs.append(self._crowd.recall_workers)
        self._threads = [threading.Thread(target=self._repeat, args=(job,)) for job in jobs]
        for thread in self._threads:
            thread.start()

    def round_numbered(self, number):
        return task_numbered(number)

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
        if len(self.done) < tasks or self._crowd.to_look_up:
            return False
        unread = any(each.lag or each.pending for each in self.deployment.client.groups())
        return not unread and self._offered <= self._assigned.keys()

    def close(self):
        self._stop_threads()
        Arena.close(self)

    def _stop_threads(self):
        self._over.set()
        for thread in self._threads:
            thread.join(60)

    def _revive_workers(self):
        super()._revive_workers()
        if not (self.archiver and self.archiver.alive):
            dead = self.archiver
            assert not dead or dead.popen.returncode == -signal.SIGKILL, dead.log
            self.archiver = self.deployment.start([*TAM, "archive", "--takeover", 2])

    def _score(self, tasks, strikes):
        self._stop_threads()
        self._follow_stream()
        self._audit_replies()
        self._audit_offers()
        self._audit_archive()
        self._findings += [("doubled", *each) for each in self._replay.violations]
        score, counts = super()._score(tasks, strikes), Counter(each[0] for each in self._findings)
        score.lost += counts["lost"]
        score.doubled += counts["doubled"]
        score.wrong += counts["wrong"]
        states = Counter(each.state for each in self._replay.latest.values())
        print(f"{len(self._assigned):,} rounds; assignments: {dict(states)}", file=sys.stderr)
        for finding in self._findings[:20]:
            print(*finding, sep=": ", file=sys.stderr)
        return score

    def _repeat(self, job):
        while not self._over.is_set():
            try:
                job()
            except (Unavailable, PartlyRefused):
                time.sleep(0.05)
            except Exception:
                self._findings.append(("wrong", "a call", traceback.format_exc()))
                time.sleep(1)

    def _follow_stream(self):
        for entry_id, entry in read_entries(self.deployment, self._last_entry):
            self._last_entry, number = entry_id, int(entry.task)
            task, worker = task_numbered(number), entry.worker
            limits = _CAPACITIES[worker], task["max_per_worker"], self._crowd.quotas.get(worker)
            self._replay.add(entry, final_overlap(number, entry.item), *limits)
            self._entries[entry.id, entry.state] = entry
            self._offered.add(entry.round)
            self._check_texts("the stream", entry)
            if entry.state == "approved":
                self._approvals[number] += 1
                items = range(1, len(task["inputs"]) + 1)
                if self._approvals[number] >= sum(final_overlap(number, item) for item in items):
                    self.done[number].add(entry_id)
        self._over.wait(0.1)

    def _check_texts(self, where, work):
        is_handed_in = work.state in ("completed", "approved", "rejected")
        if _texts(work) != (
            task_numbered(int(work.task))["inputs"][work.item - 1],
            answer_to(work) if is_handed_in else None,
            f"not {work.id}" if work.state == "rejected" else None,
        ):
            self._findings.append(("wrong", where, work))

    def _audit_rounds(self):
        client = self.deployment.client
        for entry in self._auditor.read(20, wait=1):
            round_id, done = entry.fields["id"], entry.fields["state"] == "done"
            self.wrong += not (done and client._service.audit.verify(round_id).ok)
            pairs = client.result(round_id).assignments if done else []
            self._assigned[round_id] = {(*item_named(pair.task), pair.worker) for pair in pairs}
            self._auditor.acknowledge([entry])

    def _audit_redis(self):
        """Reads work back a while after it was handed in, so that a fault may come between."""
        waiting = self._crowd.to_look_up
        if not waiting or time.monotonic() < waiting[0][0] + _LOOK_UP_AFTER:
            self._over.wait(0.1)
            return
        when, reply = waiting[0]
        try:
            stored = self._pool.assignment(reply.id)
            self._check_texts("Redis", stored)
            is_kept = stored.state in (reply.state, *NEXT_STATES.get(reply.state, ()))
        except NotFound:
            is_kept = time.monotonic() > when + _SURELY_KEPT
        if not is_kept:
            self._findings.append(("lost", "Redis", reply))
        waiting.popleft()

    def _audit_replies(self):
        for reply in self._crowd.replies:
            self._check_texts("a reply", reply)
            entry = self._entries.get((reply.id, reply.state))
            if not entry or entry.worker != reply.worker:
                self._findings.append(("lost", "the stream", reply))

    def _audit_offers(self):
        for work in self._replay.latest.values():
            stops = self._crowd.stops[work.worker] + self._crowd.stops[work.task]
            if any(since < work.offered_at.timestamp() < until for since, until in stops):
                self._findings.append(("wrong", "a block or a pause", work))
            if (work.task, work.item, work.worker) not in self._assigned.get(work.round, ()):
                self._findings.append(("wrong", "its round", work))

    def _audit_archive(self):
        rows = defaultdict(list)
        with contextlib.closing(Database(self._archive_url)) as archive, archive.reading() as sql:
            for id_, state, *texts, reason in sql.execute(_ROWS):
                rows[id_].append((state, *(text and json.loads(text) for text in texts), reason))
        for work in self._replay.latest.values():
            own = rows.pop(work.id, [])
            if own != [(work.state, *_texts(work))]:
                kind = "doubled" if own[1:] else "wrong" if own else "lost"
                self._findings.append((kind, "the archive", (work, own)))
        self._findings += [("doubled", "only in the archive", row) for row in rows.items()]


class ReplicatedPool(OnePool, failover.Replicated):
    """The same behind three Sentinels."""


def _texts(work):
    return work.input, work.answer, work.reason
