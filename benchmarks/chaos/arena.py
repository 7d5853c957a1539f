"""What both contestants go through: a slice of rounds is sent, and a fault strikes mid-flight."""

import time
from collections import defaultdict
from dataclasses import dataclass
from itertools import count

from benchmarks.stacks import paper_rounds, write_lines
from tests.support.deployment import Deployment
from tests.support.processes import wait_until
from tests.support.proxy import LossyProxy
from tests.support.servers import RedisServer

CELERY_WORKERS = 2


@dataclass
class Score:
    rounds: int
    faults: int
    lost: int  # had a receipt, and no result
    doubled: int  # were announced as done more than once
    wrong: int | None  # differ from the result of `solve`; None when not checked
    stalls: dict[str, float]  # by fault: the most seconds from it to its slice's last result


class Arena:
    """A contestant says how to start its parts, and fills `done`."""

    quiet_seconds = 60  # with no new result, after which what is missing counts as lost

    def __init__(self, folder):
        self.folder = folder
        self.proxy = None
        url = self.start_redis()
        self.deployment = Deployment(self.server, folder, url=url)
        self.templates = [r for model in ("II", "IN", "NN") for r in paper_rounds(67, model)]
        self.done = defaultdict(set)  # round number -> the ids of its entries in the stream
        self.wrong = None
        self.workers = []
        self.producer = None

    def start_redis(self):
        """Sets `server`, and returns the URL that every process uses."""
        self.server = RedisServer(self.folder, appendonly="yes", appendfsync="always").start()
        self.proxy = LossyProxy(self.server.port)
        return self.proxy.url

    def play(self, schedule, slice_size, pause=0):
        """Call `close` afterwards. With no pause, a fault may strike before the last has healed."""
        strikes, numbers = [], count()
        for fault, dice in schedule:
            slice_ = [next(numbers) for _ in range(slice_size)]
            path = write_lines(self.folder / "slice.jsonl", map(self.round_numbered, slice_))
            self._revive_workers()
            self._start_and_let_flow(path, dice.uniform(0, 0.05))
            strikes.append((fault.__name__, time.time(), slice_))
            fault(self, dice)
            self._revive_workers()
            self.finish_producing(path)
            time.sleep(pause)
        rounds = next(numbers)
        self._wait_for_quiet(rounds)
        return self._score(rounds, strikes)

    def round_numbered(self, number):
        return self.templates[number % len(self.templates)] | {"id": str(number)}

    def close(self):
        self.deployment.close()
        if self.proxy:
            self.proxy.close()
        self.server.kill()

    def _revive_workers(self):
        """As a supervisor would."""
        self.workers = [worker for worker in self.workers if worker.alive]
        self.workers += [self.start_worker() for _ in range(CELERY_WORKERS - len(self.workers))]

    def _start_and_let_flow(self, path, delay):
        wait_until(lambda: self._revive_workers() or self.ready(), "Celery workers", 300)
        before = self.progress()
        self.producer = self.start_producer(path)
        while self.progress() == before and self.producer.alive:
            time.sleep(0.002)
        time.sleep(delay)

    def _wait_for_quiet(self, rounds):
        seen, since = -1, time.monotonic()
        while not self.settled(rounds) and time.monotonic() < since + self.quiet_seconds:
            self._revive_workers()
            if len(self.done) > seen:
                seen, since = len(self.done), time.monotonic()
            time.sleep(0.1)

    def _score(self, rounds, strikes):
        stalls = defaultdict(float)
        for name, struck, slice_ in strikes:
            times = [min(map(_seconds, self.done[n])) for n in slice_ if n in self.done]
            stalls[name] = max(stalls[name], max(times, default=struck) - struck)
        doubled = sum(len(entries) > 1 for entries in self.done.values())
        return Score(rounds, len(strikes), rounds - len(self.done), doubled, self.wrong, stalls)


def _seconds(entry_id):
    return int(entry_id.partition("-")[0]) / 1000
