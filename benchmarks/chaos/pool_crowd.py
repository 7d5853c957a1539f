"""The users of the pool in `pools.py`: its tasks, and a crowd that takes every step there is."""

import contextlib
import threading
import time
from collections import defaultdict, deque

from tam_pipeline import Conflict, NotFound, Unavailable

WORKERS = [
    {"id": f"w{n}", "effort": 1 + n % 3, "capacity": 1 + n % 5, "attributes": {"skill": n % 4}}
    for n in range(120)
]
_QUOTA_STEP = 3
_STOPPED_SECONDS = 0.1  # of a block or a pause
_RAISED_ITEM, _RAISED_TASK = 7, 13  # of every 20 tasks, these two get a further worker


def task_numbered(number):
    accepts = [
        {"preferences": "*"},
        {"requires": {"skill": number % 4}},
        {"preferences": [f"w{n}" for n in range(120) if n % 3]},
    ]
    count = 3 if number % 9 < 2 else 1
    return {
        "id": str(number),
        "requester": f"r{number % 7}",
        "overlap": 2 if number % 10 == 0 else 1,
        "priority": number % 2,
        "inputs": [{"text": f"é {number}/{item}"} for item in range(1, count + 1)],
        "max_per_worker": 1 if number % 9 == 0 else None,
        **accepts[number % 3],
    }


def final_overlap(number, item):
    """The crowd raises some, always before it hands in any work on them."""
    is_raised = number % 20 == _RAISED_TASK or (number % 20, item) == (_RAISED_ITEM, 1)
    return task_numbered(number)["overlap"] + is_raised


def answer_to(assignment):
    return {"label": assignment.id, "by": assignment.worker}


class Crowd:
    """It repeats each step until that is acknowledged, and keeps the replies for the audit."""

    def __init__(self, pool, over):
        self.replies = []
        self.to_look_up = deque()  # (when, the last reply about an assignment)
        self.quotas = {worker["id"]: _QUOTA_STEP for worker in WORKERS[::11]}
        self.stops = defaultdict(list)  # by worker or task: (from, until) that it may get no offer
        self._pool = pool
        self._over = over
        self._pausing = threading.Lock()
        pool.add_workers(each | {"quota": self.quotas.get(each["id"])} for each in WORKERS)

    def part(self, workers, dice):
        """Returns a job that answers the present offers to these workers."""
        names, forgotten = {worker["id"] for worker in workers}, set()

        def work():
            offers = self._pool.assignments(state="offered", wait=1)
            own = [each for each in offers if each.worker in names and each.id not in forgotten]
            for offer in own:
                if offer.expires_at.timestamp() < time.time():
                    continue  # or a crowd that has fallen behind would never catch up
                if dice.random() < 0.002:
                    forgotten.add(offer.id)
                    continue
                with contextlib.suppress(Conflict, NotFound):  # it has expired, or they have left
                    self._answer(offer, dice)
            time.sleep(0 if own else 0.02)

        return work

    def recall_workers(self):
        """Sending them again must lift no block and no quota."""
        self._pool.add_workers(WORKERS)
        for name in self.quotas:
            with contextlib.suppress(NotFound):
                if self._pool.worker(name).taken == self.quotas[name]:
                    self.quotas[name] += _QUOTA_STEP
                self._pool.update_worker(name, quota=self.quotas[name])
        self._over.wait(1)

    def _answer(self, offer, dice):
        pool, chance = self._pool, dice.random()
        if chance < 0.002:
            self._surely(pool.remove_worker, offer.worker)
        elif chance < 0.006:
            with self._stopped(pool.update_worker, offer.worker, "blocked"):
                pass
        elif chance < 0.01:
            with self._pausing, self._stopped(pool.update_task, offer.task, "paused"):
                self._step(pool.cancel, offer)
        elif chance < 0.06:
            self._step(dice.choice([pool.decline, pool.cancel]), offer)
        else:
            self._do(offer, dice)

    def _do(self, offer, dice):
        pool, number = self._pool, int(offer.task)
        overlap = final_overlap(number, offer.item)
        if number % 20 == _RAISED_ITEM:
            self._surely(pool.update_item, offer.task, offer.item, overlap=overlap)
        elif number % 20 == _RAISED_TASK:
            self._surely(pool.update_task, offer.task, overlap=overlap, priority=5)
        if dice.random() < 0.3:
            self._step(pool.accept, offer)
        if dice.random() < 0.05:
            self._step(pool.extend, offer, 10)
        if dice.random() < 0.05:
            self._surely(pool.update_worker, offer.worker, effort=2, attributes={"seen": number})
        last, chance = self._step(pool.complete, offer, answer_to(offer)), dice.random()
        with contextlib.suppress(Conflict):  # approve_after came first
            if chance < 0.05:
                last = self._step(pool.reject, offer, f"not {offer.id}")
            elif chance < 0.9:
                last = self._step(pool.approve, offer)
        self.to_look_up.append((time.monotonic(), last))

    @contextlib.contextmanager
    def _stopped(self, update, name, field):
        self._surely(update, name, **{field: True})
        since = time.time()
        try:
            yield
            time.sleep(_STOPPED_SECONDS)
        finally:
            self.stops[name].append((since, time.time()))
            self._surely(update, name, **{field: False})

    def _step(self, step, *arguments):
        self.replies.append(reply := self._surely(step, *arguments))
        return reply

    def _surely(self, step, *arguments, **named):
        while not self._over.is_set():
            with contextlib.suppress(Unavailable):
                return step(*arguments, **named)
            time.sleep(0.05)
        raise Unavailable("the run is over")
