"""What answers, review, changes, caps and quotas cost in a pool."""

from functools import partial
from itertools import count

from benchmarks.measuring import Growth, Row, interleave, timed
from benchmarks.stacks import PROCESSES, fresh_deployment
from tests.support.pools import ManualPool

ANSWER = {"label": "tabby", "note": "x" * 170}  # 200 bytes as JSON


def measure(quick):
    repeats = 5 if quick else 21
    yield _life_with_an_answer(repeats)
    yield from _changes(10 * repeats)
    yield from (_with_caps_and_quotas(cap, repeats) for cap in (1000, 1))


def _life_with_an_answer(repeats, items=500):
    with fresh_deployment() as deployment:
        deployment.start_celery_worker(PROCESSES)
        pool, ids = deployment.client.pool("answered"), count()
        pool.create()
        pool.add_workers({"id": n, "capacity": 10} for n in range(100))

        def live(answer):
            pool.add_task({"id": next(ids), "count": items, "preferences": "*"})
            for offer in pool.assignments(state="offered", wait=60):
                pool.complete(pool.accept(offer), answer)

        seconds = interleave(
            *(timed(partial(live, each)) for each in (ANSWER, None)), repeats=repeats
        )
    work = "An assignment's life with an answer of 200 bytes"
    return Row(work, "one without", *(each / items for each in seconds), at_most=1.2)


class _Batch:
    """One item is done and rejected again and again, by a new worker each time."""

    def __init__(self, deployment, items):
        self._pool, self._items, self._turns = ManualPool(deployment, f"of-{items}"), items, count()
        self._pool.add_task({"id": "t", "count": items, "preferences": "*"})
        if started := items // 100:
            self._pool.add_worker({"id": "first", "capacity": started})
            self._pool.run_round()

    def reject(self):
        pool, name = self._pool, next(self._turns)
        pool.add_worker({"id": name})
        while not (offers := pool.assignments(worker=name)):  # the other pool may be due first
            pool.run_round()
        done = pool.complete(*offers)
        pool.remove_worker(name)
        seconds = timed(lambda: pool.reject(done))()
        pool.update_item("t", done.item, overlap=0)  # so that its history does not grow
        pool.update_item("t", done.item % self._items + 1, overlap=1)
        return seconds

    def change_item(self):
        overlap = 2 + next(self._turns) % 2
        return timed(lambda: self._pool.update_item("t", self._items - 1, overlap=overlap))()

    def pause(self):
        seconds = timed(lambda: self._pool.update_task("t", paused=True))()
        self._pool.update_task("t", paused=False)
        return seconds


def _changes(repeats, items=10**6):
    steps = {
        "Rejecting work": _Batch.reject,
        "Changing an item": _Batch.change_item,
        "Pausing a task": _Batch.pause,
    }
    with fresh_deployment() as deployment:
        batches = _Batch(deployment, items), _Batch(deployment, 10)
        for work, step in steps.items():
            seconds = interleave(*(partial(step, batch) for batch in batches), repeats=repeats)
            yield Growth(f"{work} in a batch of {items:,}", "ten items", *seconds, at_most=1.2)


def _with_caps_and_quotas(cap, repeats, workers=250):
    """A cap of 1 is the worst case: each worker reaches it, and goes on with another task."""
    with fresh_deployment() as deployment:
        ids = count()

        def trial(name, task_fields, worker_fields):
            pool = ManualPool(deployment, name)
            pool.add_workers({"id": n, "capacity": 2} | worker_fields for n in range(workers))

            def make_offers():
                while pool.status().free_workers:
                    pool.run_round()

            def time_offers():
                batch = {"count": 1000, "preferences": "*"} | task_fields
                added = pool.add_tasks({"id": next(ids), "requester": n} | batch for n in range(4))
                seconds = timed(make_offers)()
                for receipt in added:
                    pool.withdraw(receipt.task)
                return seconds

            return time_offers

        limited = trial("limited", {"max_per_worker": cap}, {"quota": 1000})
        seconds = interleave(limited, trial("plain", {}, {}), repeats=repeats)
    work = f"{2 * workers} offers, with quotas and a `max_per_worker` of {cap:,}"
    return Row(work, "without either", *seconds, at_most=2)
