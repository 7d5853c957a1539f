"""Pools: rounds at large backlogs, an offer's latency, an assignment's cost, and memory."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from benchmarks.measuring import Growth, Row, interleave, timed
from benchmarks.stacks import PROCESSES, fresh_deployment, paper_rounds
from tests.support.pools import ManualPool, unservable_tasks

REQUESTERS, SKILLS = 100, 20
SMALL_BACKLOG = 1000
FREE_WORKERS = 500


def measure(quick):
    scale = 10 if quick else 1
    yield from _backlogs(20_000 // scale, 1_000_000 // scale, 200_000 // scale, 3 if quick else 9)
    yield _latency(300 // scale)
    yield _beside_unservable(14_000 // scale, 80_000 // scale, 100 // scale)
    yield from (_life(10_000 // scale, way) for way in _WAYS_TO_ADD)
    yield _steady_load(8 if quick else 40)


def _workers(count, **fields):
    return (
        {"id": f"w{n}", "effort": 1 + n % 7, "attributes": {"skill": n % SKILLS}} | fields
        for n in range(count)
    )


def _tasks(first, number, **fields):
    """Every requester asks for every skill in turn, so 2,000 tasks make 2,000 queues."""
    return (
        {
            "id": f"t{n}",
            "requester": f"r{n % REQUESTERS}",
            "requires": {"skill": (n + n // REQUESTERS) % SKILLS},
        }
        | fields
        for n in range(first, first + number)
    )


class _Backlog:
    """A pool in which the same workers have room for each round, and as many items wait."""

    def __init__(self, deployment, name, workers, tasks, **fields):
        self._pool = ManualPool(deployment, name)
        self._tasks = tasks
        self._refills = not fields
        self._pool.add_workers(_workers(workers, available=False))
        self._pool.add_workers(_workers(FREE_WORKERS))
        self._pool.add_tasks(_tasks(0, tasks, **fields))
        self.stored_bytes = 0
        self._offers = self._pool.offers()

    def time_round(self):
        """Times all of a round: choosing, storing and solving it, and making its offers."""
        for offer in self._offers:
            self._pool.complete(offer)
        if self._refills:
            self._pool.add_tasks(_tasks(self._tasks, FREE_WORKERS))
            self._tasks += FREE_WORKERS
        seconds = timed(self._pool.run_round)()
        self._offers = self._pool.assignments(state="offered")
        assert len(self._offers) == FREE_WORKERS
        deployment, round_id = self._pool.deployment, self._offers[0].round
        run = deployment.client.status(round_id).run
        keys = f"tam:input:{run}", f"tam:result:{round_id}"
        self.stored_bytes = sum(map(deployment.redis.strlen, keys))
        return seconds


def _backlogs(workers, items, tasks, repeats):
    batches = REQUESTERS * SKILLS
    with fresh_deployment() as deployment:
        small = _Backlog(deployment, "small", workers, SMALL_BACKLOG)
        large = {
            f"{items:,} items in batches": _Backlog(
                deployment, "batches", workers, batches, count=items // batches
            ),
            f"{tasks:,} separate tasks": _Backlog(deployment, "tasks", workers, tasks),
        }
        trials = [each.time_round for each in (small, *large.values())]
        base, *times = interleave(*trials, repeats=repeats)
    smaller = f"{SMALL_BACKLOG:,} tasks"
    for (waiting, backlog), seconds in zip(large.items(), times, strict=True):
        work = f"round for {FREE_WORKERS} free workers of {workers:,}, with {waiting}"
        yield Growth(f"A pool's {work}", smaller, seconds, base, at_most=3)
        sizes = backlog.stored_bytes / 1e6, small.stored_bytes / 1e6
        yield Growth(f"Storing a pool's {work}", smaller, *sizes, unit="MB", at_most=3)


def _latency(count):
    """By turns, with a pause so that the Celery worker is idle and the pool's worker waits."""
    with fresh_deployment() as deployment, ThreadPoolExecutor(1) as thread:
        deployment.start_celery_worker(PROCESSES)
        client, pool = deployment.client, deployment.client.pool("latency")
        pool.create()
        pool.add_workers({"id": f"w{n}"} for n in range(100))
        rounds, numbers = iter(paper_rounds(count)), iter(range(count))

        def await_offer():
            (offer,) = pool.assignments(worker="w7", state="offered", wait=60)
            return offer, time.perf_counter()

        def offer_one():
            waiting = thread.submit(await_offer)
            time.sleep(0.01)
            start = time.perf_counter()
            pool.add_task({"id": next(numbers), "preferences": ["w7"]})
            offer, end = waiting.result()
            pool.complete(offer)
            return end - start

        def solve_one():
            round_ = next(rounds)
            time.sleep(0.01)
            return timed(lambda: client.result(client.submit(round_).id))()

        seconds = interleave(offer_one, solve_one, repeats=count)
    work = "From adding a task to its offer at a waiting worker"
    return Row(work, "a lone round, from submit to result", *seconds, at_most=3)


def _beside_unservable(queues, ids, count):
    """Between offers, the worker completes the last one and is sent again."""
    with fresh_deployment() as deployment:
        deployment.start_celery_worker(PROCESSES)
        pools = [deployment.client.pool(name) for name in ("crowded", "alone")]
        for pool in pools:
            pool.create()
            pool.add_workers(_workers(100))
        pools[0].add_tasks(unservable_tasks(queues, ids))
        numbers = iter(range(2 * count))

        def offer_one(pool):
            time.sleep(0.01)
            start = time.perf_counter()
            pool.add_task({"id": next(numbers), "preferences": ["w0"]})
            (offer,) = pool.assignments(worker="w0", state="offered", wait=60)
            seconds = time.perf_counter() - start
            pool.complete(offer)
            pool.add_workers(_workers(1))
            return seconds

        seconds = interleave(*(partial(offer_one, pool) for pool in pools), repeats=count)
    beside = f"{queues:,} queues and five lists of {ids:,} ids that nobody can serve"
    return Row(f"From a task to its offer, beside {beside}", "without them", *seconds, at_most=2)


def _start_busy_pool(deployment):
    deployment.start_celery_worker(PROCESSES)
    pool = deployment.client.pool("busy")
    pool.create()
    pool.add_workers(_workers(100, capacity=10))
    return pool


def _add_batch(pool, first, count):
    pool.add_task({"id": f"t{first}", "count": count, "preferences": "*"})


def _add_tasks(pool, first, count):
    pool.add_tasks(_tasks(first, count))


def _add_singly(pool, first, count):
    for task in _tasks(first, count):
        pool.add_task(task)


_WAYS_TO_ADD = {
    _add_batch: "items in batches of 500",
    _add_tasks: "unlike tasks, added 500 at a time",
    _add_singly: "unlike tasks, added one at a time",
}


def _live(pool, first, count, add=_add_tasks):
    """Takes items through their whole life. Each is accepted and completed by a call of its own."""
    add(pool, first, count)
    while count:
        offers = pool.assignments(state="offered", wait=60)
        assert offers, pool.status()
        for offer in offers:
            pool.accept(offer)
            pool.complete(offer)
        count -= len(offers)


def _life(count, add, step=500):
    with fresh_deployment("everysec") as deployment:
        pool = _start_busy_pool(deployment)
        _live(pool, count, step)

        def ping():
            for _ in range(step):
                deployment.redis.ping()

        ours = bare = 0
        for first in range(0, count, step):
            ours += timed(partial(_live, pool, first, step, add))()
            bare += timed(ping)()
    work = (
        f"An assignment's life (add, offer, accept, complete), over {count:,} {_WAYS_TO_ADD[add]}"
    )
    return Row(work, "a bare round trip to Redis", ours / count, bare / count, at_most=15)


def _steady_load(seconds, rate=200, retention=1):
    with fresh_deployment(TAM_RETENTION=retention) as deployment:
        pool = _start_busy_pool(deployment)
        start, levels = time.monotonic(), []
        for second in range(seconds):
            _live(pool, second * rate, rate)
            time.sleep(max(0, start + second + 1 - time.monotonic()))
            levels.append(_memory(deployment) / 1e6)
    half = seconds // 2
    work = f"Redis, after {seconds} s of {rate} assignments a second, kept for {retention} s"
    peaks = max(levels[half:]), max(levels[:half])
    return Growth(work, f"{half} s", *peaks, unit="MB", at_most=1.1)


def _memory(deployment):
    info = deployment.redis.info("memory")
    return info["used_memory"] - info["mem_not_counted_for_evict"]


def size_of_an_assignment(count=5000):
    """Yields lines for `python -m benchmarks.sizing`."""
    with fresh_deployment() as deployment:
        pool, before = deployment.client.pool("idle"), _memory(deployment)
        pool.create()
        pool.add_tasks(_tasks(0, count))
        yield f"a pool's waiting task: {(_memory(deployment) - before) / count:,.0f} bytes"
        before = _memory(deployment)
        pool.add_workers(_workers(count))
        yield f"a pool's worker: {(_memory(deployment) - before) / count:,.0f} bytes"
    for step, assignments in ((100, count), (1, count // 10)):
        with fresh_deployment() as deployment:
            pool = _start_busy_pool(deployment)
            _live(pool, assignments, step)
            before = _memory(deployment)
            for first in range(0, assignments, step):
                _live(pool, first, step)
            size = (_memory(deployment) - before) / assignments
            yield f"a completed task of a pool, with {step} in each round: {size:,.0f} bytes"
