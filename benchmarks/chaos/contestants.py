"""The pipeline, and a plain Celery task."""

import json
import sys
import threading
from itertools import count

from benchmarks.chaos.arena import CELERY_WORKERS, Arena
from benchmarks.stacks import PROCESSES, start_plain_worker
from tam_pipeline.solving import solve_as
from tam_pipeline.validation.validate import check_round
from tests.support.processes import TAM


class Pipeline(Arena):
    """Results are checked by a consumer, which goes through the same faults."""

    def __init__(self, folder):
        super().__init__(folder)
        self.wrong = 0
        self._checked = [check_round(template) for template in self.templates]
        self._over = threading.Event()
        self._consumer = threading.Thread(target=self._consume, daemon=True)
        self._consumer.start()

    def start_worker(self):
        # A short retention keeps restarts quick, and tries expiry under the same faults.
        return self.deployment.start_celery_worker(PROCESSES, wait=False, TAM_RETENTION=45)

    def ready(self):
        return all(" ready." in worker.log for worker in self.workers)

    def start_producer(self, path):
        return self.deployment.start([*TAM, "submit", path])

    def progress(self):
        return self.server.redis.hget("tam:stats", "accepted")

    def finish_producing(self, path):
        """As the manual says: run it again until every round has a receipt."""
        while self.producer.popen.wait() != 0:
            assert self.producer.popen.returncode in (3, -9), self.producer.log
            self.producer = self.start_producer(path)

    def settled(self, rounds):
        (group,) = self.deployment.client.groups()
        return len(self.done) == rounds and group.lag == group.pending == 0

    def close(self):
        self._over.set()
        self._consumer.join(30)
        super().close()

    def _consume(self):
        consumer = self.deployment.client._service.stream.consumer("chaos")
        while not self._over.is_set():
            for entry in consumer.read(50, wait=1):
                round_id, state, error = (entry.fields[name] for name in ("id", "state", "error"))
                if state == "done":
                    self.wrong += entry.result != self._expected(round_id, entry.result)
                    self.done[int(round_id)].add(entry.entry_id)
                else:
                    print(f"round {round_id} {state}: {error}", file=sys.stderr)
                consumer.acknowledge([entry])

    def _expected(self, round_id, result):
        round_ = self._checked[int(round_id) % len(self._checked)]
        seed = json.loads(result)["audit"]["seed"] if result else "none"
        return solve_as(round_, round_id, seed, seed and "drawn").json


class PlainCelery(Arena):
    """With late acknowledgement, and redelivery after ten seconds."""

    def __init__(self, folder):
        super().__init__(folder)
        self._names = count()

    def start_worker(self):
        return start_plain_worker(self.deployment, next(self._names), wait=False, CHAOS=1)

    def ready(self):
        return self._listening() >= CELERY_WORKERS

    def start_producer(self, path):
        command = [sys.executable, "-m", "benchmarks.plain_celery", "careful", path]
        return self.deployment.start(command, CHAOS=1)

    def progress(self):
        return self.server.redis.xlen("plain:results")

    def finish_producing(self, path):
        assert self.producer.popen.wait() == 0, self.producer.log

    def settled(self, rounds):
        for entry_id, fields in self.server.redis.xrange("plain:results"):
            self.done[int(fields[b"id"])].add(entry_id.decode())
        return len(self.done) == rounds and not self.server.redis.exists("celery", "unacked")

    def _listening(self):
        return sum(int(client["psub"]) > 0 for client in self.server.redis.client_list())
